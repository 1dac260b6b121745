"""Deals a ladder's rungs out again, as they would be without cycles, a trend and covariates."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from cpgen.models.baseline.levels import Levels
from cpgen.models.ladder.bound import rungs_of
from cpgen.models.ladder.ranks import autocorrelation_within, excerpts, tie_breakers
from cpgen.support.arrays import Floats, Rungs, Steps, scattered

_MOST_RESIDUALS = 2000  # that stand for all
_MOST_RANKED = 100_000  # values, likewise
_EXCERPTS, _EXCERPT_STEPS = 16, 256  # tell a correlation to 0.015
_KNOTS = np.linspace(0, 1, 9)  # of a regime, between which its tilt is straight


def _in_order(each_step: Floats) -> Floats:
    """A sample of what the observed steps have."""
    seen = each_step[~np.isnan(each_step)]
    return np.sort(seen[scattered(seen.size, _MOST_RANKED)])


class Adjustment:
    def __init__(self, values: Floats, learnt: Levels) -> None:
        own = learnt.baseline
        self.baseline = replace(own, curves=(), slope=None if own.has_turned else own.slope)
        self.values, self.scale, self.ordered = values, learnt.scale, _in_order(values)

    @cached_property
    def residuals(self) -> Floats:
        return self.scale.even(self.values) - self.baseline.within()

    def _parting(self) -> Floats | None:
        """Ranking a heap of equal values by the baseline alone would put its cycles back.

        One that is smaller than chance moves a band by can be left as it is.
        """
        ordered = self.ordered
        heap = max(int(ordered.size / (4 * self.values.size**0.5)), 1)
        if not (ordered[heap:] == ordered[:-heap]).any():
            return None
        return tie_breakers(self.values, ordered) * self.scale.even(ordered).std()

    def adjusted(self, thresholds: Floats) -> tuple[Rungs, float]:
        """The series' own rungs in the order of the residuals, and the correlation that is left."""
        if self.baseline.is_flat:
            rows = excerpts(self.values, _EXCERPTS, _EXCERPT_STEPS)
            return rungs_of(self.values, thresholds), autocorrelation_within(rows)
        parting = self._parting()
        residuals = self.residuals if parting is None else self.residuals + parting
        rows, ranked = excerpts(residuals, _EXCERPTS, _EXCERPT_STEPS), _in_order(residuals)
        if parting is not None:  # the heaps are dealt out again
            places = ranked.searchsorted(rows).clip(max=self.ordered.size - 1)
            rows = np.where(np.isnan(rows), np.nan, self.ordered[places])
        n_below = self.ordered.searchsorted(thresholds, "right")
        cuts = np.where(n_below, ranked[n_below - 1], -np.inf)
        return rungs_of(residuals, cuts), autocorrelation_within(rows)

    def tilt(self, fitted: Levels, bounds: Steps, shares: Floats) -> Floats:
        """Two rows: times, and the rate of exceedances there over its regime's mean.

        `shares` are those of all steps above each threshold. The last slope goes on for as long
        again as the series.
        """
        times = bounds[:-1, None] + 1e-6 + (np.diff(bounds)[:, None] - 1e-6) * _KNOTS
        times = np.vstack([times, bounds[-1] * (1 + _KNOTS) + 1e-6])
        levels = np.append(fitted.levels, fitted.levels[-1])[:, None]
        slopes = fitted.baseline.slopes(times.ravel()) - self.baseline.slopes(times.ravel())
        cuts = np.nanquantile(self.residuals, 1 - shares)
        steps = np.flatnonzero(~np.isnan(self.values))
        steps = steps[scattered(steps.size, _MOST_RESIDUALS)]
        noise = np.sort(self.scale.even(self.values[steps]) - fitted.at(steps, bounds))
        below = noise.searchsorted(cuts - (levels + slopes.reshape(times.shape))[..., None])
        rates = (1 - below / (noise.size + 1)).sum(axis=-1)
        means = (rates[:-1, 1:] + rates[:-1, :-1]).mean(axis=1) / 2
        return np.array([times.ravel(), (rates / np.append(means, means[-1])[:, None]).ravel()])
