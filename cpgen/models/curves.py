"""A process whose rate follows one formula, with its own parameters in each regime."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cpgen.models.intensities import Family
from cpgen.results.process import Events, Process, Regime
from cpgen.support.arrays import Floats, Steps

_SUMMED = 2000  # steps


def saved_parameters(saved: dict[str, Any]) -> Floats:
    return np.array([list(regime["parameters"].values()) for regime in saved["regimes"]], float)


class CurveProcess(Process):
    def __init__(
        self, events: Events, change_points: Steps, family: Family, parameters: Floats
    ) -> None:
        super().__init__(events, change_points)
        self.family, self.parameters = family, parameters

    def named_parameters(self, j: int) -> dict[str, float]:
        return dict(zip(self.family.parameters, self.parameters[j].tolist(), strict=True))

    def _by_regime(self, formula: Callable[..., Floats], t: Floats) -> Floats:
        """Apply formula(times, *parameters) under the regime that holds each time."""
        flat = t.ravel()
        order = np.argsort(flat, kind="stable")
        groups = np.split(order, np.searchsorted(flat[order], self.bounds[1:-1], side="right"))
        out = np.empty(flat.size)
        for places, parameters in zip(groups, self.parameters, strict=True):
            if places.size:
                out[places] = formula(flat[places], *parameters)
        return out.reshape(t.shape)

    def rate(self, t: Floats) -> Floats:
        return self._by_regime(self.family.rate, t)

    @cached_property
    def expected(self) -> Floats:
        """The expected count in each step; 0 in a missing one."""
        pieces = [
            np.diff(self.family.cumulative(np.arange(start, stop + 1.0), *parameters))
            for start, stop, parameters in self.spans()
        ]
        return np.where(self.observed, np.concatenate(pieces), 0)

    def spans(self) -> list[tuple[int, int, Floats]]:
        bounds = self.bounds.tolist()
        return list(zip(bounds[:-1], bounds[1:], self.parameters, strict=True))

    def cumulative(self, t: Floats) -> Floats:
        n_steps, cumulative = self.counts.size, self.family.cumulative

        def whole_steps(times: Floats) -> Floats:
            return np.floor(np.minimum(times, n_steps))

        rest = self._by_regime(lambda u, *p: cumulative(u, *p) - cumulative(whole_steps(u), *p), t)
        whole = whole_steps(t).astype(np.int64)
        totals = np.concatenate([[0], self.expected.cumsum()])
        return totals[whole] + rest * np.append(self.observed, True)[whole]

    def step_rates(self, t: Floats, parameters: Floats) -> Floats:
        return self.family.rate(t, *parameters)

    def _rate_range(self, start: int, stop: int, parameters: Floats) -> tuple[float, float, float]:
        """The lowest, mean and highest rate. Far from 0, a smooth curve's sum is its integral."""
        smooth = self.family.custom is None and stop - start > 2 * _SUMMED
        if not smooth:
            rates = self.step_rates(np.arange(start + 1.0, stop + 1), parameters)
            mean = rates.mean()
        else:
            middle = max(start, _SUMMED)
            times = np.append(
                np.arange(start + 1.0, middle + 1), np.linspace(middle + 1, stop, 257)
            )
            rates = self.step_rates(times.round(), parameters)
            ends = self.family.cumulative(np.array([middle, stop]) + self.step_offset, *parameters)
            mean = (rates[: middle - start].sum() + ends[1] - ends[0]) / (stop - start)
        lowest, highest = float(rates.min()), float(rates.max())
        return lowest, min(max(float(mean), lowest), highest), highest

    @property
    def step_offset(self) -> float:
        """How far past its step the stretch lies that a step's rate stands for."""
        return 0.5

    def _describe_regimes(self) -> list[Regime]:
        starts, sizes, counts = self.bounds[:-1], np.diff(self.bounds), self.counts
        events = np.add.reduceat(counts, starts)
        if np.isnan(events).any():
            events = np.add.reduceat(np.nan_to_num(counts), starts)
            sizes = np.add.reduceat(self.observed, starts, dtype=np.int64)
        return [
            Regime(
                *span[:2],
                int(sizes[j]),
                int(events[j]),
                self.named_parameters(j),
                *self._rate_range(*span),
            )
            for j, span in enumerate(self.spans())
        ]
