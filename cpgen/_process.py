"""A fitted process: rates, expected counts and forecasts from each regime's parameters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ._series import Floats, Steps
from .intensities import FAMILIES, Family, Gamma

_DEMANDED = 2  # nats of likelihood


class Regime(NamedTuple):
    """The slice `x[start:stop]`. Rates are events a step, over t = start + 1..stop."""

    start: int
    stop: int
    n_observed: int
    n_events: int
    parameters: dict[str, float]
    min_rate: float
    mean_rate: float
    max_rate: float


class Forecast(NamedTuple):
    """Exceedances in the coming steps, with the bounds of a prediction interval."""

    expected: float
    lower: int
    upper: int


class Process(ABC):
    def __init__(
        self, family: Family, change_points: Steps, parameters: Floats, counts: Floats
    ) -> None:
        self.family, self.parameters, self.counts = family, parameters, counts
        self.bounds = np.concatenate([[0], change_points, [counts.size]])
        self.observed = ~np.isnan(counts)

    @abstractmethod
    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        """Quantiles of the count up to each time."""

    @abstractmethod
    def forecast(self, horizon: int, tail: float, rung: int | None) -> Forecast: ...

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

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        found = []
        for j, (start, stop, parameters) in enumerate(self.spans()):
            rates = self.family.rate(np.arange(start + 1.0, stop + 1), *parameters)
            lowest, highest = float(rates.min()), float(rates.max())
            found.append(
                Regime(
                    start,
                    stop,
                    int(self.observed[start:stop].sum()),
                    int(np.nansum(self.counts[start:stop])),
                    self.named_parameters(j),
                    lowest,
                    min(max(float(rates.mean()), lowest), highest),
                    highest,
                )
            )
        return tuple(found)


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


class PoissonProcess(Process):
    def __init__(
        self,
        family: Family,
        change_points: Steps,
        parameters: Floats,
        counts: Floats,
        priors: Sequence[Gamma],
    ) -> None:
        super().__init__(family, change_points, parameters, counts)
        self.priors = priors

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

    def forecast(self, horizon: int, tail: float, rung: int | None) -> Forecast:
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


def variance_inflation(correlation: float) -> float:
    """How many steps of an AR(1) series are worth one independent step."""
    return (1 + correlation) / (1 - correlation)


class LadderProcess(Process):
    """Each step's count is its rung: how many of the thresholds it exceeds."""

    def __init__(
        self, change_points: Steps, counts: Floats, shares: Floats, correlation: float
    ) -> None:
        """`shares` has each regime's chance of exceeding each threshold."""
        rates = shares.sum(axis=1)
        super().__init__(FAMILIES["constant"], change_points, rates[:, None], counts)
        self.shares, self.inflation = shares, variance_inflation(correlation)
        mean_squares = shares @ (2 * np.arange(shares.shape[1]) + 1.0)
        self.variances = self.inflation * np.maximum(mean_squares - rates**2, 0)

    def named_parameters(self, j: int) -> dict[str, float]:
        return {f"rate_{k + 1}": share for k, share in enumerate(self.shares[j].tolist())}

    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        per_step = np.repeat(self.variances, np.diff(self.bounds)) * self.observed
        variance = np.interp(t, np.arange(per_step.size + 1), np.append(0, per_step.cumsum()))
        variance += np.maximum(t - per_step.size, 0) * self.variances[-1]
        return _normal_interval(self.cumulative(t), variance, tail)

    def forecast(self, horizon: int, tail: float, rung: int | None) -> Forecast:
        if rung is None:
            rate, variance, most = self.parameters[-1, 0], self.variances[-1], self.shares.shape[1]
        else:
            rate = self.shares[-1, rung]
            variance, most = self.inflation * rate * (1 - rate), 1
        spread = variance * horizon * (1 + horizon / self.regimes[-1].n_observed)
        lower, upper = _normal_interval(horizon * rate, spread, tail)
        return Forecast(float(horizon * rate), int(lower), int(min(upper, most * horizon)))


def _normal_interval(mean: Any, variance: Any, tail: float) -> tuple[Floats, Floats]:
    from scipy.special import ndtri

    reach = -ndtri(tail) * np.sqrt(variance)
    return np.maximum(np.floor(mean - reach), 0), np.ceil(mean + reach)
