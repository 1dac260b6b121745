"""A fitted Poisson process: its bands, forecasts and fit test."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cpgen.models.base import fit_given
from cpgen.models.curves import CurveProcess, saved_parameters
from cpgen.models.fit_test import rescaling_test
from cpgen.models.intensities import FAMILIES, Family, Gamma, Intensity, family_of
from cpgen.models.nhpp.compiling import PARAMETERS, compile_fit
from cpgen.models.nhpp.posterior import Sample, parameter_intervals
from cpgen.results.process import Events, FitTest, Forecast, Process
from cpgen.support.arrays import Floats, Steps
from cpgen.support.fields import integer, number, text

_DEMANDED = 2  # nats of likelihood


def _predict(expected: float, doubt: float, tail: float, trials: int | None) -> Forecast:
    """A count whose mean is itself uncertain, with squared relative error `doubt`."""
    from scipy import stats

    if expected < 1e-9:
        return Forecast(expected, 0, 0)
    quantiles = np.array([tail, 1 - tail])
    if trials is None or trials > 100_000:
        ends = stats.nbinom.ppf(quantiles, 1 / doubt, 1 / (1 + expected * doubt))
        ends = np.minimum(ends, trials or np.inf)
    else:
        chance = min(expected / trials, 1 / (1 + doubt / 2))  # a rate of 1 is never certain
        successes = 1 / doubt  # the events that would leave a Poisson rate this much in doubt
        failures = successes * (1 - chance) / chance
        masses = stats.betabinom.pmf(np.arange(trials + 1), trials, successes, failures)
        ends = np.minimum(np.searchsorted(masses.cumsum(), quantiles), trials)
    return Forecast(min(expected, float(trials or np.inf)), int(ends[0]), int(ends[1]))


def _absent_curve(*_: Any) -> Floats:
    raise ValueError("this needs the result's own intensity: pass it to from_json as intensity=")


def _saved_family(name: str, parameters: tuple[str, ...], intensity: Intensity | None) -> Family:
    if name not in FAMILIES and intensity is None:
        return Family(name, parameters, _absent_curve, _absent_curve)
    family = family_of(name if name in FAMILIES or intensity is None else intensity)
    if family.parameters != parameters:
        raise ValueError(f"the saved parameters are {parameters}, not {family.parameters}")
    return family


class PoissonProcess(CurveProcess, model="nhpp"):
    def __init__(
        self,
        events: Events,
        change_points: Steps,
        family: Family,
        parameters: Floats,
        priors: Sequence[Gamma],
    ) -> None:
        super().__init__(events, change_points, family, parameters)
        self.priors = priors

    @classmethod
    def restore(
        cls, events: Events, change_points: Steps, saved: dict[str, Any], intensity: Any
    ) -> Process:
        names = tuple(saved["regimes"][0]["parameters"])
        family = _saved_family(text(events.settings, "intensity"), names, intensity)
        integer(events.settings, "decluster")
        priors = [
            Gamma(number(prior, "shape", 0), number(prior, "rate", 0)) for prior in saved["priors"]
        ]
        if len(priors) != len(names) or not saved_parameters(saved).min() > 0:
            raise ValueError("its priors and parameters disagree")
        return cls(events, change_points, family, saved_parameters(saved), priors)

    def own_fields(self) -> dict[str, Any]:
        return {"priors": [prior._asdict() for prior in self.priors]}

    @property
    def title(self) -> str:
        return self.family.name

    @property
    def noun(self) -> str:
        return "cluster" if self.events.settings["decluster"] else "event"

    def step_rates(self, t: Floats, parameters: Floats) -> Floats:
        if not self._shares_steps:
            return super().step_rates(t, parameters)
        return self.family.cumulative(t, *parameters) - self.family.cumulative(t - 1, *parameters)

    @property
    def step_offset(self) -> float:
        return 0 if self._shares_steps else 0.5

    @cached_property
    def _shares_steps(self) -> bool:
        """Counts lie anywhere within their steps, so a step's rate is its mean over it."""
        return self.events.threshold is None and bool(np.nanmax(self.counts) > 1)

    def parameter_intervals(self, tail: float) -> list[dict[str, tuple[float, float]]]:
        samples = (Sample.of(self.counts[a:b], a, self._shares_steps) for a, b, _ in self.spans())
        return [parameter_intervals(self.family, self.priors, each, tail) for each in samples]

    def fit_test(self, n_simulations: int, random_state: Any) -> FitTest:
        return rescaling_test(self.counts, self.expected, self._refit, n_simulations, random_state)

    def _refit(self, counts: Floats) -> Floats:
        """The expected counts, had these been the events."""
        points, intensity = self.bounds[1:-1], self.family.custom or self.family.name
        totals = int(self.observed.sum()), int(np.nansum(counts))
        fit = compile_fit(counts, None, "above", intensity, dict(enumerate(self.priors)), *totals)
        parameters = fit_given(fit, points).rows[:, PARAMETERS:]
        return PoissonProcess(self.events, points, self.family, parameters, self.priors).expected

    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        from scipy import stats

        mean = self.cumulative(t)
        return stats.poisson.ppf(tail, mean), stats.poisson.ppf(1 - tail, mean)

    def _means_and_slopes(self, times: Floats) -> tuple[Floats, Floats]:
        """The last regime's expected counts between the times, and their elasticities."""

        def log_means(parameters: Floats) -> Floats:
            return np.log(np.maximum(np.diff(self.family.cumulative(times, *parameters)), 1e-300))

        last, step = self.parameters[-1], 1e-4
        nudges = np.exp(step * np.eye(last.size))
        slopes = [
            (log_means(last * nudge) - log_means(last / nudge)) / (2 * step) for nudge in nudges
        ]
        return np.exp(log_means(last)), np.array(slopes)

    def forecast(self, horizon: int, tail: float) -> Forecast:
        start, stop = self.bounds[-2:]
        edges = np.unique(np.linspace(start, stop, 257).round().astype(np.int64))
        seen = np.add.reduceat(self.observed, edges[:-1], dtype=np.int64) / np.diff(edges)
        means, slopes = self._means_and_slopes(edges.astype(np.float64))
        stiffness = [prior.rate for prior in self.priors] * self.parameters[-1]
        information = (slopes * means * seen) @ slopes.T + np.diag(stiffness + 1e-9)
        ahead, slope = self._means_and_slopes(np.array([stop, stop + horizon], np.float64))
        doubt = float(slope[:, 0] @ np.linalg.solve(information, slope[:, 0]))
        trials = horizon if np.nanmax(self.counts) <= 1 else None
        fitted = _predict(float(ahead[0]), max(doubt, 1e-12), tail, trials)

        # A slope that the data do not demand is the prior's doing, so cover a level rate as well.
        counts = np.add.reduceat(np.nan_to_num(self.counts), edges[:-1])
        exposure, weight = seen * np.diff(edges), counts.sum() + 0.2
        level = weight / exposure.sum()
        gain = counts @ np.log(means / np.diff(edges) / level) - (means @ seen - weight)
        if gain > _DEMANDED:
            return fitted
        flat = _predict(level * horizon, 1 / weight, tail, trials)
        return Forecast(
            fitted.expected, min(fitted.lower, flat.lower), max(fitted.upper, flat.upper)
        )
