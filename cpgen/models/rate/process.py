"""A fitted rate: its curves, ratios and forecasts."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from cpgen._native.intervals import selection_bias
from cpgen._native.totals import UNKNOWN_ERROR, ratio_within
from cpgen.models.baseline.claims import qualified
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.fit_test import checked_simulations
from cpgen.models.rate.fit_test import block_test
from cpgen.models.rate.saving import open_levels, save_levels
from cpgen.results.findings import Claims, Size
from cpgen.results.process import Events, FitTest, Forecast, Process, Regime
from cpgen.results.sentences import Voice
from cpgen.results.uncertainty import Uncertainty
from cpgen.support.arrays import Floats, Steps, golden_shares
from cpgen.support.text import figure

_MOST_AHEAD = 100_000  # steps that a forecast is summed over; a longer one is sampled
_FEW_EVENTS = 0.5  # the error of a log ratio from four events, beyond which it is far from normal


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


class Source(Protocol):
    """The fit that a process came from."""

    def claims(self, change_points: Steps, uncertainty: Uncertainty) -> Claims: ...

    def qualified(self, claims: Claims, fitted: Levels) -> Claims: ...


class RateProcess(Process, model="rate"):
    format_version = 4
    shows_rate = tells_findings = True

    def __init__(
        self, events: Events, change_points: Steps, levels: Levels, source: Source | None = None
    ) -> None:
        super().__init__(events, change_points)
        self.fitted, self.baseline, self.remarks = levels, levels.baseline, levels.remarks
        self.source, self.noise = source, levels.baseline.noise
        if events.threshold is None:
            self.fitted_level = self._usual_counts

    def _usual_counts(self, steps: Steps) -> Floats:
        """At the exposure or the trials of the cycle around each step."""
        baseline, usual = self.baseline, self.fitted.usual(steps, self.bounds, self.noise.mean)
        sizes = baseline.trials if baseline.log_exposure is None else np.exp(baseline.log_exposure)
        if sizes is None:
            return usual
        width = min(round(baseline.longest_period or 1), sizes.size)
        first = (steps - width // 2).clip(0, sizes.size - width)
        totals, seen = (
            np.append(0, np.where(self.observed, each, 0).cumsum()) for each in (sizes, 1)
        )
        seen = seen[first + width] - seen[first]
        return usual * (totals[first + width] - totals[first]) / np.where(seen, seen, np.nan)

    @classmethod
    def restore(
        cls, events: Events, change_points: Steps, saved: dict[str, Any], intensity: Any
    ) -> Process:
        process = cls(events, change_points, open_levels(saved, events.n_steps))
        process.format_version = max(saved["format_version"], 2)
        return process

    def claims(self, uncertainty: Uncertainty) -> Claims:
        if self.source:
            return self.source.claims(self.bounds[1:-1], uncertainty)
        # A file from before findings were saved has its ratios, for the same baseline.
        logs, found = self._log_ratios, []
        for claim in self.claims_at(uncertainty, logs[0]).findings:
            j = int(self.bounds.searchsorted(claim.start)) - 1
            ratio, events = float(np.exp(logs[0, j].clip(-69, 69))), 2 / float(logs[1, j]) ** 2
            extra = float(self.expected[claim.start : claim.until].sum()) * (1 - 1 / ratio)
            each = extra / self.regimes[j + 1].n_observed
            found.append(claim._replace(size=Size(ratio, events, events, extra, each), level=None))
        return Claims(tuple(found), freedom=self.fitted.spread.freedom)

    def qualified(self, claims: Claims, index: Any) -> Claims:
        if self.source:
            return self.source.qualified(claims, self.fitted)
        return qualified(claims, self.fitted, index)

    def voice(self, index: Any) -> Voice:
        voice = super().voice(index)
        return voice if self.baseline.trials is None else voice._replace(events="successes")

    def tally(self, n_events: int) -> str:
        if self.baseline.trials is None:
            return super().tally(n_events)
        return f"{n_events:,} of {self.baseline.trials.sum():,.0f} trials"

    def regime_cells(self, regime: Regime) -> list[str]:
        if self.baseline.trials is None:
            return super().regime_cells(regime)
        trials = max(self.baseline.trials[regime.start : regime.stop].sum(), 1)
        return [f"{regime.n_events:,}", figure(regime.n_events / trials)]

    def own_fields(self) -> dict[str, Any]:
        return {"baseline": save_levels(self.fitted, self.format_version)}

    @property
    def title(self) -> str:
        return "rate"

    @property
    def _trials(self) -> Any:
        return 1.0 if self.baseline.trials is None else self.baseline.trials

    @cached_property
    def _trials_ahead(self) -> float:
        """They stay at their recent mean, as exposure does."""
        trials = self.baseline.trials
        return 1.0 if trials is None else float(trials[self.observed][-12:].mean())

    @cached_property
    def means(self) -> Floats:
        """The rate at each step, observed or not."""
        levels = np.repeat(self.fitted.levels, np.diff(self.bounds))
        return self.noise.mean(levels + self.fitted.predictor) * self._trials

    @cached_property
    def expected(self) -> Floats:
        return self.means * self.observed

    def _describe_regimes(self) -> list[Regime]:
        fitted, starts = self.fitted, self.bounds[:-1]
        middles = self.baseline.curve_effects((starts + self.bounds[1:] - 1) / 2)
        levels = lowest = mean = highest = self.noise.mean(fitted.levels + middles)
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
        bias = np.array([selection_bias(*each) for each in zip(logs, errors, strict=True)])
        lower = logs - quantile * errors - np.maximum(bias, 0)
        upper = logs + quantile * errors - np.minimum(bias, 0)
        if fitted.other_slope:
            apart = (self.bounds[2:] - self.bounds[:-2]) / (2 * self.events.n_steps)
            apart *= fitted.rate_share
            sloped = logs - fitted.other_slope * apart
            reach = quantile * np.hypot(errors, fitted.other_slope_error * apart)
            lower, upper = np.minimum(lower, sloped - reach), np.maximum(upper, sloped + reach)
        furthest = np.log1p((quantile * UNKNOWN_ERROR) ** 2)  # as for a total
        lower, upper = np.maximum(lower, logs - furthest), np.minimum(upper, logs + furthest)
        ratios = np.exp(np.clip(np.column_stack([logs, lower, upper]), -690, 690))
        for j in np.flatnonzero(errors > _FEW_EVENTS).tolist():
            ratios[j, 1:] = self._sparse_interval(j, ratios[j, 0], errors[j], quantile)
        return ratios

    def _sparse_interval(self, j: int, ratio: float, error: float, z: float) -> tuple[float, float]:
        """From as many independent events as would give this error, on each side of a change."""
        tallies = self.fitted.n_events[j : j + 2].clip(0.5)
        before, after = (tallies * (1 / tallies).sum() / min(error, UNKNOWN_ERROR) ** 2).tolist()
        return ratio_within(ratio, after, before, z)

    def _means_ahead(self, positions: Any) -> Floats:
        predictor = self.baseline.ahead(positions, self.observed) + self.fitted.levels[-1]
        return self.noise.mean(predictor).mean(axis=0) * self._trials_ahead

    def rate(self, t: Floats) -> Floats:
        positions = np.ceil(t.ravel()) - 1
        inside = positions < self.events.n_steps
        rates = np.empty(positions.size)
        rates[inside] = self.means[positions[inside].astype(np.int64)]
        rates[~inside] = self._means_ahead(positions[~inside])
        return rates.reshape(t.shape)

    def _sample_ahead(self, horizon: float) -> tuple[Floats, float]:
        """Positions past the end, and the steps that each stands for."""
        each = max(horizon / _MOST_AHEAD, 1)
        size = int(min(np.ceil(horizon), _MOST_AHEAD))
        scatter = golden_shares(size)
        return self.events.n_steps + np.floor(each * (np.arange(size) + scatter)), each

    def _running(self, t: Floats, of_means: Any) -> Floats:
        """The sum of some function of each observed step's mean, up to each time."""
        n_steps = self.events.n_steps
        positions, each = self._sample_ahead(max(t.max(initial=0) - n_steps, 0))
        ahead = of_means(self._means_ahead(positions), self._trials_ahead)
        steps = np.append(of_means(self.expected, self._trials), each * ahead)
        times = np.append(np.arange(n_steps + 1), n_steps + each * np.arange(1, positions.size + 1))
        return np.asarray(np.interp(t, times, np.append(0, steps.cumsum())))

    def _variance(self, means: Floats, trials: Any) -> Floats:
        return self.baseline.variance(means, self.fitted.spread, np.maximum(trials, 1))

    def cumulative(self, t: Floats) -> Floats:
        return self._running(t, lambda means, _: means)

    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        return count_interval(self.cumulative(t), self._running(t, self._variance), tail)

    def forecast(self, horizon: int, tail: float) -> Forecast:
        from scipy.special import ndtr

        fitted, (positions, each) = self.fitted, self._sample_ahead(horizon)
        means = self._means_ahead(positions)
        trials, n_terms = self._trials_ahead, len(fitted.covariance)
        pulls = each * trials * self.noise.slope_of(means / trials)
        first, last = self.baseline.columns(positions), self.baseline.curve_columns(positions)
        terms = [*range(len(first)), *range(n_terms - len(last), n_terms)]
        apart = np.vstack([first, last]) @ pulls - pulls.sum() * fitted.centres[-1, terms]
        doubt = (
            pulls.sum() ** 2 / fitted.information[-1]
            + apart @ fitted.covariance[np.ix_(terms, terms)] @ apart
        )
        variance = each * self._variance(means, trials).sum() + fitted.spread.inflation * doubt
        if self.baseline.effects is not None:  # the weather to come is unknown too
            years = self.baseline.ahead(positions, self.observed) + fitted.levels[-1]
            variance += np.var(each * trials * self.noise.mean(years).sum(axis=1))
        expected = float(each * means.sum())
        lower, upper = count_interval(
            expected, variance, max(ndtr(-fitted.spread.quantile(tail)), 1e-12)
        )
        binary = self.baseline.noise == Noise.BINARY or self.events.threshold is not None
        most = int(np.ceil(horizon * trials)) if binary else 2**62
        return Forecast(min(expected, float(most)), min(int(lower), most), min(int(upper), most))

    def fit_test(self, n_simulations: int, random_state: Any) -> FitTest:
        expected, counts, baseline = self.expected, self.counts.copy(), self.baseline
        spikes, steps = list(self.fitted.spikes), np.arange(self.events.n_steps)
        n_simulations = checked_simulations(counts, n_simulations)
        counts[spikes] = expected[spikes].round()
        slopes = [*([steps] if baseline.slope is not None else []), *baseline.curve_columns(steps)]
        variances = self._variance(expected, self._trials)
        return block_test(
            counts, expected, variances, self.bounds, slopes, n_simulations, random_state
        )
