"""A fitted rate: its curves, ratios and forecasts."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cpgen.models.baseline.record import Noise
from cpgen.models.rate.fit_test import block_test
from cpgen.models.rate.levels import Levels
from cpgen.models.rate.saving import open_levels, save_levels
from cpgen.results.process import Events, FitTest, Forecast, Process, Regime
from cpgen.support.arrays import Floats, Steps

_MOST_AHEAD = 100_000  # steps that a forecast is summed over; a longer one is sampled
_OUTWARD_BIAS = 3.0  # in standard errors, over the ratio's own z


def count_interval(mean: Any, variance: Any, tail: float) -> tuple[Floats, Floats]:
    """Quantiles of a count: negative binomial, or normal if it varies less than a Poisson's."""
    from scipy import special, stats

    mean = np.asarray(mean, float)
    excess = np.maximum(variance / np.maximum(mean, 1e-300) - 1, 1e-6)
    skewed = (mean > 1e-12) & (mean < 1e9) & (variance > 0.9 * mean)
    size = np.where(skewed, mean / excess, 1)
    lower, upper = (
        np.where(
            skewed,
            stats.nbinom.ppf(share, size, np.where(skewed, 1 / (1 + excess), 1)),
            np.maximum(np.round(mean + special.ndtri(share) * np.sqrt(variance)), 0),
        )[()]
        for share in (tail, 1 - tail)
    )
    return lower, upper


class RateProcess(Process, model="rate"):
    format_version = 2
    shows_rate = True

    def __init__(self, events: Events, change_points: Steps, levels: Levels) -> None:
        super().__init__(events, change_points)
        self.fitted, self.baseline, self.remarks = levels, levels.baseline, levels.remarks

    @classmethod
    def restore(
        cls, events: Events, change_points: Steps, saved: dict[str, Any], intensity: Any
    ) -> Process:
        return cls(
            events, change_points, open_levels(saved["baseline"], events.n_steps, saved["regimes"])
        )

    def own_fields(self) -> dict[str, Any]:
        return {"baseline": save_levels(self.fitted)}

    @property
    def title(self) -> str:
        return "rate"

    @cached_property
    def means(self) -> Floats:
        """The rate at each step, observed or not."""
        levels = np.repeat(self.fitted.levels, np.diff(self.bounds))
        return self.baseline.mean(levels + self.fitted.predictor)

    @cached_property
    def expected(self) -> Floats:
        return self.means * self.observed

    def _describe_regimes(self) -> list[Regime]:
        fitted, starts = self.fitted, self.bounds[:-1]
        levels = lowest = mean = highest = self.baseline.mean(fitted.levels)
        if not self.baseline.is_flat:
            lowest, highest = (f.reduceat(self.means, starts) for f in (np.minimum, np.maximum))
            mean = np.add.reduceat(self.expected, starts) / fitted.n_observed
        columns = starts, self.bounds[1:], fitted.n_observed, fitted.n_events
        rates = levels / fitted.unit_exposure, lowest, np.clip(mean, lowest, highest), highest
        return [
            Regime(start, stop, observed, events, {"level": level}, *rest)
            for start, stop, observed, events, level, *rest in zip(
                *(column.tolist() for column in (*columns, *rates)), strict=True
            )
        ]

    @cached_property
    def _log_ratios(self) -> Floats:
        return self.fitted.log_ratios(self.bounds)

    def rate_ratios(self, tail: float) -> Floats:
        """The interval also holds the ratio under a trend that is plausible but was not kept."""
        fitted, (logs, errors) = self.fitted, self._log_ratios
        quantile = fitted.spread.quantile(tail)
        # A search picks the date that flatters a ratio, so the inner end reaches further.
        bias = np.sign(logs) * errors * _OUTWARD_BIAS / np.maximum(np.abs(logs) / errors, 3)
        lower = logs - quantile * errors - np.maximum(bias, 0)
        upper = logs + quantile * errors - np.minimum(bias, 0)
        if fitted.other_slope:
            apart = (self.bounds[2:] - self.bounds[:-2]) / (2 * self.events.n_steps)
            apart *= fitted.rate_share
            sloped = logs - fitted.other_slope * apart
            reach = quantile * np.hypot(errors, fitted.other_slope_error * apart)
            lower, upper = np.minimum(lower, sloped - reach), np.maximum(upper, sloped + reach)
        return np.exp(np.clip(np.column_stack([logs, lower, upper]), -690, 690))

    def _means_ahead(self, positions: Any) -> Floats:
        predictor = self.baseline.ahead(positions, self.observed) + self.fitted.levels[-1]
        return self.baseline.mean(predictor).mean(axis=0)

    def rate(self, t: Floats) -> Floats:
        positions = np.ceil(t.ravel()) - 1
        inside = positions < self.events.n_steps
        rates = np.empty(positions.size)
        rates[inside] = self.means[positions[inside].astype(np.int64)]
        rates[~inside] = self._means_ahead(positions[~inside])
        return rates.reshape(t.shape)

    def _sample_ahead(self, horizon: float) -> tuple[Floats, float]:
        """Positions past the end, and the steps that each stands for."""
        size = int(min(np.ceil(horizon), _MOST_AHEAD))
        each = max(horizon / _MOST_AHEAD, 1)
        scatter = np.arange(size) * 0.6180339887498949 % 1  # an even stride could follow a cycle
        return self.events.n_steps + np.floor(each * (np.arange(size) + scatter)), each

    def _running(self, t: Floats, of_means: Any) -> Floats:
        """The sum of some function of each observed step's mean, up to each time."""
        n_steps = self.events.n_steps
        positions, each = self._sample_ahead(max(t.max(initial=0) - n_steps, 0))
        steps = np.append(of_means(self.expected), each * of_means(self._means_ahead(positions)))
        times = np.append(np.arange(n_steps + 1), n_steps + each * np.arange(1, positions.size + 1))
        return np.asarray(np.interp(t, times, np.append(0, steps.cumsum())))

    def _variance(self, means: Floats) -> Floats:
        return self.baseline.variance(means, self.fitted.spread)

    def cumulative(self, t: Floats) -> Floats:
        return self._running(t, lambda means: means)

    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        return count_interval(self.cumulative(t), self._running(t, self._variance), tail)

    def forecast(self, horizon: int, tail: float) -> Forecast:
        from scipy.special import ndtr

        fitted, (positions, each) = self.fitted, self._sample_ahead(horizon)
        means = self._means_ahead(positions)
        pulls = each * self.baseline.slope_of(means)
        columns = self.baseline.columns(positions)
        size = len(columns)
        apart = columns @ pulls - pulls.sum() * fitted.centres[-1, :size]
        doubt = (
            pulls.sum() ** 2 / fitted.information[-1]
            + apart @ fitted.covariance[:size, :size] @ apart
        )
        variance = each * self._variance(means).sum() + fitted.spread.inflation * doubt
        if self.baseline.effects is not None:  # the weather to come is unknown too
            years = self.baseline.ahead(positions, self.observed) + fitted.levels[-1]
            variance += np.var(each * self.baseline.mean(years).sum(axis=1))
        expected = float(each * means.sum())
        lower, upper = count_interval(
            expected, variance, max(ndtr(-fitted.spread.quantile(tail)), 1e-12)
        )
        binary = self.baseline.noise == Noise.BINARY or self.events.threshold is not None
        most = horizon if binary else 2**62
        return Forecast(min(expected, float(most)), min(int(lower), most), min(int(upper), most))

    def fit_test(self, n_simulations: int, random_state: Any) -> FitTest:
        expected, sloped = self.expected, self.baseline.slope is not None
        return block_test(
            self.counts,
            expected,
            self._variance(expected),
            self.bounds,
            sloped,
            n_simulations,
            random_state,
        )
