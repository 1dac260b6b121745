"""The regimes' levels fitted together with the baseline, and how well they are known."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native.rate_fits import RateFit
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.record import Noise, Record
from cpgen.models.baseline.words import allowances, name_trend, remarks
from cpgen.series.calendar import CYCLE_SECONDS, step_seconds
from cpgen.support.arrays import Floats, Steps

_EVENTS, _OBSERVED = 2, 3  # columns of the core's regime rows
_PLAUSIBLE = 1.8  # standard errors
_MOST_AVERAGED = 20_000  # steps that a rate ratio holds the baseline equal over


@dataclass(eq=False)
class Levels:
    baseline: Baseline
    spread: Spread
    levels: Floats  # on the baseline's scale
    # As if steps were independent:
    information: Floats  # on each level, were the baseline known
    centres: Floats  # each regime's weighted mean of each of the baseline's columns
    covariance: Floats  # of the baseline's coefficients
    n_observed: Steps
    n_events: Steps
    unit_exposure: float = 1.0
    remarks: tuple[str, ...] = ()
    other_slope: float = 0.0  # of a trend that fell short of its price, but may be there
    other_slope_error: float = 0.0

    @cached_property
    def predictor(self) -> Floats:
        return self.baseline.within()

    @property
    def rate_share(self) -> float:
        """How much of a move in the predictor shows in the log rate: odds outrun their chance."""
        if self.baseline.noise != Noise.BINARY:
            return 1.0
        return min(float(self.information.sum()) / max(int(self.n_events.sum()), 1), 1)

    def log_ratio(self, j: int, bounds: Steps, over: slice) -> tuple[float, float]:
        """ln(rate after change j / rate before), under the baseline of some regimes; its error."""
        predictor: Any = np.zeros(1)
        if self.baseline.noise == Noise.BINARY and not self.baseline.is_flat:
            predictor = self.predictor[bounds[over.start] : bounds[over.stop]]
            if predictor.size > _MOST_AVERAGED:  # an even stride could keep time with a cycle
                golden = np.arange(_MOST_AVERAGED) * 0.6180339887498949 % 1
                predictor = predictor[(golden * predictor.size).astype(np.int64)]
        pair = slice(j, j + 2)
        means = self.baseline.mean(self.levels[pair, None] + predictor)
        totals, information = means.sum(axis=1), self.information[pair]
        pulls = self.baseline.slope_of(means).sum(axis=1) / totals
        centres = self.centres[pair] - np.average(self.centres[over], 0, self.information[over])
        apart = pulls[1] * centres[1] - pulls[0] * centres[0]
        variance = np.sum(pulls**2 / information) + apart @ self.covariance @ apart
        return float(np.log(totals[1] / totals[0])), float(
            np.sqrt(self.spread.inflation * variance)
        )

    def log_ratios(self, bounds: Steps) -> Floats:
        """Two rows: each change's log ratio, and its error."""
        if not self.baseline.is_flat:
            pairs = [self.log_ratio(j, bounds, slice(j, j + 2)) for j in range(bounds.size - 2)]
            return np.array(pairs).reshape(-1, 2).T
        means = self.baseline.mean(self.levels)
        variances = self.baseline.variance(means, self.spread) / (means**2 * self.n_observed)
        return np.array([np.diff(np.log(means)), np.sqrt(variances[1:] + variances[:-1])])


def _flat_levels(noise: Noise, spread: Spread, events: Any, observed: Any) -> tuple[Floats, ...]:
    """What the core's regression would find, without its pass over the series."""
    if noise == Noise.BINARY:
        means = np.clip(events, 0.5, observed - 0.5) / observed
        levels, information = np.log(means / (1 - means)), observed * means * (1 - means)
    else:
        means = np.maximum(events, 0.5) / observed
        levels, information = np.log(means), observed * means / (1 + spread.dispersion * means)
    return levels, information, np.empty((means.size, 0)), np.empty((0, 0))


def years_in(index: Any) -> float | None:
    seconds = None if index is None else step_seconds(index)
    return seconds and seconds * len(index) / CYCLE_SECONDS["year"]


def fit_levels(record: Record, change_points: Steps, rows: Floats, index: Any) -> Levels:
    """Under the record's calibration, for regimes that the core has described."""
    fit = record.compile()
    events, observed = rows[:, _EVENTS].astype(np.int64), rows[:, _OBSERVED].astype(np.int64)
    if Baseline.fitted(record, fit).is_flat:
        estimates = _flat_levels(record.noise, Spread(*fit.noise), events, observed)
    else:
        estimates = fit.regress(change_points.astype(np.intc))
    return _described(record, fit, estimates, observed, events, index)


def settle_levels(record: Record, change_points: Steps, index: Any) -> Levels:
    """With the baseline and the noise learnt afresh, around changes that are taken as known."""
    record = replace(record, calibration=None)
    fit, counts, starts = record.compile(), record.counts(), np.append(0, change_points)
    estimates = fit.regress(change_points.astype(np.intc), True)
    observed, events = (
        np.add.reduceat(each, starts).astype(np.int64)
        for each in (~np.isnan(counts) * 1, np.nan_to_num(counts))
    )
    return _described(record, fit, estimates, observed, events, index)


def _described(
    record: Record,
    fit: RateFit,
    estimates: tuple[Floats, ...],
    observed: Steps,
    events: Steps,
    index: Any,
) -> Levels:
    spread, baseline = Spread(*fit.noise), Baseline.fitted(record, fit)
    levels, information, centres, covariance = estimates
    found = Levels(
        baseline,
        spread,
        levels,
        information,
        centres,
        covariance,
        observed,
        events,
        record.unit_exposure,
    )
    slope, slope_information = fit.other_trend
    if slope**2 * slope_information > _PLAUSIBLE**2 * spread.inflation:
        found.other_slope = slope
        found.other_slope_error = float(np.sqrt(spread.inflation / slope_information))
    trend = None
    if baseline.slope is not None:
        trend = name_trend(baseline.slope * found.rate_share, years_in(index))
    overdispersion = 1 + spread.dispersion * record.n_events / record.n_observed
    phrases = allowances(record, fit, trend, spread.inflation, overdispersion)
    found.remarks = tuple(remarks(record, fit, phrases, index, events.size - 1))
    return found
