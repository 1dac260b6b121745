"""The regimes' levels fitted together with the baseline, and how well they are known."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native.rate_fits import RateFit
from cpgen.models.baseline.account import Account
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.words import allowances, remarks
from cpgen.results.sentences import name_pace
from cpgen.support.arrays import Floats, Steps, scattered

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
    groups: Steps | None = None  # for each regime, the first with the same level
    spikes: tuple[int, ...] = ()  # the steps that were set aside

    @cached_property
    def level_steps(self) -> Any:
        """The observed steps behind each regime's level."""
        if self.groups is None:
            return self.n_observed
        return np.bincount(self.groups, self.n_observed)[self.groups]

    @cached_property
    def predictor(self) -> Floats:
        return self.baseline.within()

    @property
    def rate_share(self) -> float:
        """How much of a move in the predictor shows in the log rate: odds outrun their chance."""
        if self.baseline.noise != Noise.BINARY:
            return 1.0
        return min(
            float(self.information @ (self.n_observed / self.level_steps))
            * (1 + self.spread.dispersion)
            / max(int(self.n_events.sum()), 1),
            1,
        )

    def log_ratio(self, j: int, bounds: Steps, over: slice) -> tuple[float, float]:
        """ln(rate after change j / rate before), under the baseline of some regimes; its error."""
        predictor: Any = np.zeros(1)
        if self.groups is not None and self.groups[j] == self.groups[j + 1]:
            return self._ramp_ratio(j, bounds)
        if self.baseline.noise == Noise.BINARY and not self.baseline.is_flat:
            first, stop = bounds[over.start], bounds[over.stop]
            predictor = self.baseline.at(first + scattered(stop - first, _MOST_AVERAGED))
        pair = slice(j, j + 2)
        if self.baseline.noise == Noise.NORMAL:  # scores have only a difference
            apart = np.diff(self.centres[pair], axis=0)[0]
            variance = np.sum(1 / self.information[pair]) + apart @ self.covariance @ apart
            return np.diff(self.levels[pair])[0], np.sqrt(self.spread.inflation * variance)
        means = self.baseline.noise.mean(self.levels[pair, None] + predictor)
        totals, information = means.sum(axis=1), self.information[pair]
        pulls = self.baseline.noise.slope_of(means).sum(axis=1) / totals
        centres = self.centres[pair] - np.average(self.centres[over], 0, self.information[over])
        apart = pulls[1] * centres[1] - pulls[0] * centres[0]
        variance = np.sum(pulls**2 / information) + apart @ self.covariance @ apart
        return float(np.log(totals[1] / totals[0])), float(
            np.sqrt(self.spread.inflation * variance)
        )

    def _ramp_ratio(self, j: int, bounds: Steps) -> tuple[float, float]:
        """Where the level does not jump, the ratio is between the two regimes' middles."""
        baseline, n_ramps = self.baseline, len(self.baseline.ramps)
        middles = (bounds[j : j + 2] + bounds[j + 1 : j + 3] - 1) / 2
        steps = bounds[j] + scattered(bounds[j + 2] - bounds[j], 2000)
        others = self.levels[j] + baseline.at(steps) - baseline.ramp_effects(steps)
        means = baseline.noise.mean(others + baseline.ramp_effects(middles)[:, None])
        totals, apart = means.sum(axis=1), np.diff(baseline.ramp_columns(middles))[:, 0]
        pull = (baseline.noise.slope_of(means).sum(axis=1) / totals).mean()
        variance = self.spread.inflation * apart @ self.covariance[-n_ramps:, -n_ramps:] @ apart
        return float(np.log(totals[1] / totals[0])), float(pull * np.sqrt(variance) + 1e-12)

    def log_ratios(self, bounds: Steps) -> Floats:
        """Two rows: each change's log ratio, and its error."""
        if not self.baseline.is_flat:
            pairs = [self.log_ratio(j, bounds, slice(j, j + 2)) for j in range(bounds.size - 2)]
            return np.array(pairs).reshape(-1, 2).T
        means = self.baseline.noise.mean(self.levels)
        variances = self.baseline.variance(means, self.spread) / (means**2 * self.level_steps)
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


def tallies_of(record: Record, change_points: Steps) -> tuple[Steps, Steps]:
    """Each regime's observed steps and events."""
    starts = np.append(0, change_points)
    if record.noise == Noise.NORMAL and record.n_observed == record.n_steps:
        return np.append(change_points, record.n_steps) - starts, 0 * starts
    counts = record.counts()
    events = np.zeros(counts.size) if record.noise == Noise.NORMAL else np.nan_to_num(counts)
    observed = np.add.reduceat(~np.isnan(counts), starts, dtype=np.int64)
    return observed, np.add.reduceat(events, starts).astype(np.int64)


def _groups(twins: list[int]) -> Steps:
    groups = np.arange(len(twins))
    for j, twin in enumerate(twins):
        groups[twin or j] = groups[j]
    return groups


def fit_levels(
    record: Record,
    change_points: Steps,
    index: Any,
    account: Account | None = None,
    tallies: tuple[Steps, Steps] | None = None,
) -> Levels:
    """Under the record's calibration, and with the account's slopes if there is one."""
    fit, (observed, events) = record.compile(), tallies or tallies_of(record, change_points)
    sloped = fit.terms[0] is not None if account is None else account.sloped
    ramps, twins = ([], []) if account is None else (account.ramps, account.twins())
    groups = _groups(twins) if any(twins) else None
    is_plain = not (sloped or ramps or fit.spikes or record.noise == Noise.NORMAL)
    if is_plain and Baseline.fitted(record, fit).is_flat:
        pooled = (
            x if groups is None else np.bincount(groups, x)[groups] for x in (events, observed)
        )
        estimates = _flat_levels(record.noise, Spread.fitted(fit), *pooled)
    else:
        points = change_points.astype(np.intc)
        estimates = fit.regress(points, sloped, ramps, twins, record.n_threads)
    levels, information, centres, covariance = estimates
    baseline, spread = Baseline.fitted(record, fit, index, ramps), Spread.fitted(fit)
    found = Levels(baseline, spread, levels, information, centres, covariance, observed, events)
    found.groups = groups
    return _described(record, fit, found, index)


def _described(record: Record, fit: RateFit, found: Levels, index: Any) -> Levels:
    baseline, trend = found.baseline, None
    found.unit_exposure, found.spikes = record.unit_exposure, tuple(s[0] for s in fit.spikes)
    if baseline.slope is None:
        found.other_slope, found.other_slope_error = fit.other_trend
    elif record.noise != Noise.NORMAL and not baseline.has_turned:
        trend = f"a {name_pace(baseline.slope * found.rate_share, record.n_steps, index)}"
    found.remarks = tuple(remarks(record, allowances(record, fit, trend)))
    return found
