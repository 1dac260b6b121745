"""The rate ratio at a date that the user gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.base import Context
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.record import ALWAYS, NEVER
from cpgen.models.rate.model import BoundRate, Rate
from cpgen.results.process import describe_condition
from cpgen.results.segmentation import Segmentation
from cpgen.series.exposure import with_values
from cpgen.series.labels import labeller
from cpgen.series.values import as_series
from cpgen.studies.changes import Unset, as_steps, search_rate
from cpgen.studies.effect.periods import Periods, cut_at, find_periods
from cpgen.studies.effect.result import Curves, Effect
from cpgen.support.arrays import Steps
from cpgen.support.exceptions import warn_all
from cpgen.support.settings import tail_probability

_FEWEST_EVENTS = 5
_CLEAR_TREND, _PLAUSIBLE_TREND = 2.3, 1.5  # standard errors
_PLAUSIBLE_AMONG_SPELLS = 0.4  # which hide a trend large enough to spoil the ratio
_WORTH_BESIDE_TREND = 3.6  # standard errors that another change needs
_NO_WORSE = 1.5  # a factor in the inflation
_MOST_REPLACED = 25


class Account(NamedTuple):
    """One model of the series, with a change at the date."""

    fitted: Levels
    points: list[int]
    at: int

    @property
    def bounds(self) -> Steps:
        return np.array([0, *self.points, self.fitted.baseline.n_steps])

    def log_ratio(self) -> tuple[float, float]:
        j = self.points.index(self.at)
        return self.fitted.log_ratio(j, self.bounds, slice(j + 1, len(self.points) + 1))

    def trend_z(self) -> float:
        variance = self.fitted.covariance[0, 0] * self.fitted.spread.inflation
        return abs(self.fitted.baseline.slope or 0) / math.sqrt(variance)

    def test(self, tail: float) -> tuple[float, float, float]:
        """The ends of the interval for the log ratio, and the p-value."""
        from scipy.special import stdtr

        log_ratio, error = self.log_ratio()
        reach = self.fitted.spread.quantile(tail) * error
        p_value = 2 * stdtr(max(self.fitted.spread.freedom, 3), -abs(log_ratio) / error)
        return log_ratio - reach, log_ratio + reach, float(p_value)


def _with_date(bound: BoundRate, found: list[int], at: int) -> list[int]:
    """The date, and those changes that are still worth their price beside it."""
    seen = np.append(0, np.cumsum(~np.isnan(bound.counts())))
    points, fit = sorted([at, *(p for p in found if seen[p] != seen[at])]), bound.compile()
    while len(points) > 1:
        bounds = np.array([0, *points, bound.n_steps])
        spans = np.column_stack([bounds[:-2], bounds[2:]])
        rises = fit.rises(spans, np.ones(len(points), np.int64), bounds[1:-1], 0)
        rises[points.index(at)] = -np.inf
        if rises.max() < 0:
            break
        del points[rises.argmax()]
    return points


def _sloped(account_of: Callable[[list[int], bool], Account], points: list[int]) -> Account:
    """With a trend, and without the other changes that it does just as well as."""
    account = account_of(points, True)
    while 1 < len(account.points) <= _MOST_REPLACED:
        logs, errors = account.fitted.log_ratios(account.bounds)
        worth = np.where(np.array(account.points) == account.at, np.inf, np.abs(logs) / errors)
        if worth.min() > _WORTH_BESIDE_TREND:
            break
        fewer = account_of(np.delete(account.points, worth.argmin()).tolist(), True)
        if fewer.fitted.spread.inflation > _NO_WORSE * account.fitted.spread.inflation:
            break
        account = fewer
    return account


def _accounts(bound: BoundRate, points: list[int], at: int) -> list[Account]:
    """The model to report, and then any other that the interval must cover as well."""
    record = bound.record
    # A season too weak to keep evens out over whole cycles, but not over a part of one.
    shorter = min(at, record.n_steps - at)
    keeps_cycle = any(shorter < 0.75 * period for period in record.covered_periods[:1])

    def account_of(points: list[int], sloped: bool) -> Account:
        return Account(bound.settle(np.array(points), sloped, keeps_cycle), points, at)

    if record.allowance.trend == NEVER:
        return [account_of(points, False)]
    sloped = _sloped(account_of, points)
    if record.allowance.trend == ALWAYS or sloped.trend_z() > _CLEAR_TREND:
        return [sloped]
    level = account_of(points, False)
    plausible = _PLAUSIBLE_AMONG_SPELLS if level.fitted.spread.has_spells else _PLAUSIBLE_TREND
    return [level, sloped] if sloped.trend_z() > plausible else [level]


def _elsewhere(found: Segmentation, periods: Periods, is_clear: bool) -> int | None:
    """The nearest change that the search found, unless one of them could be at the date."""
    ranges = found.intervals(0.99).tolist()
    if not ranges or any(first <= periods.start and periods.at <= last for first, last in ranges):
        return None
    nearest = int(found.change_points[np.abs(found.change_points - periods.at).argmin()])
    return nearest if not is_clear or abs(nearest - periods.at) < found.n_steps / 10 else None


def _assumptions(
    accounts: list[Account], periods: Periods, elsewhere: int | None, index: Any
) -> tuple[str, ...]:
    account, label = accounts[0], labeller(index)
    others = [label(point) for point in account.points if point != account.at]
    sentences = list(account.fitted.remarks)
    if account.fitted.baseline.slope is not None:
        sentences.append("The trend is taken to have been under way, and to continue.")
    elif len(accounts) > 1:
        sentences.append(
            "No trend is assumed, but one is plausible, so the interval covers both cases."
        )
    else:
        sentences.append("No trend is assumed.")
    if others:
        listed = ", ".join(others[:6]) + (f" and {len(others) - 6} more" if len(others) > 6 else "")
        sentences.append(f"Other changes in the rate are allowed for, at {listed}.")
    if periods.start > periods.at:
        sentences.append(
            f"The transition from {label(periods.at)} to {label(periods.start - 1)} is left out."
        )
    if elsewhere is not None:
        sentences.append(f"The data put the change elsewhere, at {label(elsewhere)}.")
    return tuple(sentences)


def _avoided(account: Account, total: float, ends: tuple[float, float], tail: float) -> list[float]:
    """Expected less fitted events, and its interval from the two totals' own."""
    fitted, (log_ratio, _) = account.fitted, account.log_ratio()
    after = fitted.information[account.points.index(account.at) + 1]
    own = (
        fitted.spread.quantile(tail)
        * fitted.rate_share
        * math.sqrt(fitted.spread.inflation / after)
    )
    expected = total * math.exp(-log_ratio)
    up, down = (math.sqrt(max((end - log_ratio) ** 2 - own**2, 0)) for end in ends)
    lower = math.hypot(expected * -math.expm1(-down), total * math.expm1(min(own, 30)))
    upper = math.hypot(expected * math.expm1(min(up, 30)), total * -math.expm1(-own))
    return [expected, lower, upper]


def _curves(account: Account, counts: Any, periods: Periods) -> tuple[Curves, float]:
    """With the fitted events after the date."""
    fitted, j = account.fitted, account.points.index(account.at)
    predictor = fitted.predictor + np.repeat(fitted.levels, np.diff(account.bounds))
    predictor[np.isnan(counts)] = np.nan
    mean = fitted.baseline.noise.mean
    trials = 1 if fitted.baseline.trials is None else fitted.baseline.trials
    total = float(np.nansum((trials * mean(predictor))[periods.at :]))
    predictor[periods.at :] -= fitted.levels[j + 1] - fitted.levels[j]
    return Curves(counts, trials * mean(predictor)), total


def effect(
    x: Any,
    at: Any,
    threshold: Any = Unset.THRESHOLD,
    exposure: Any = None,
    covariates: Any = None,
    level: float = 0.9,
    *,
    transition: Any = None,
    end: Any = None,
    holidays: Any = None,
    trials: Any = None,
    step: Any = None,
    side: str = "above",
    cycles: Any = "auto",
    trend: bool | str = "auto",
) -> Effect:
    """How the rate of events from a date on compares with what the baseline would have brought.

    Parameters
    ----------
    x, threshold, exposure, covariates, holidays, trials, step, side, cycles, trend
        As for `find_changes`, but values need a threshold. A control site is a covariate.
    at
        A date; a label of a numeric index; or else a position. It starts the time after.
    transition
        Leave out the steps from `at` up to this date, or for this long: steps, or such as "30D".
    end
        The last date to use.
    """
    tail, (x, threshold) = tail_probability(level), as_steps(x, threshold, step)
    if threshold is Unset.THRESHOLD:
        raise TypeError("effect needs a threshold, or None if the series holds counts")
    series = as_series(x)
    periods = find_periods(series, at, transition, end)
    values = series.values[: periods.stop].copy()
    values[periods.at : periods.start] = np.nan
    series = with_values(cut_at(series, periods.stop), values)
    bound, found = search_rate(
        Rate(threshold, side, cycles, trend),
        series,
        Context(exposure, covariates, holidays, trials),
    )
    counts = bound.counts()
    for side_name, part in (("before", counts[: periods.at]), ("after", counts[periods.at :])):
        if np.isnan(part).all():
            raise ValueError(f"there is too little {side_name} at={at}: no step has exposure")
    if bound.n_events < _FEWEST_EVENTS or not np.nansum(counts[: periods.at]):
        raise ValueError(
            f"there are too few events to compare: {np.nansum(counts[: periods.at]):.0f} before"
            f" at={at} and {bound.n_events} in all, where 1 and {_FEWEST_EVENTS} are needed"
        )
    accounts = _accounts(
        bound, _with_date(bound, found.change_points.tolist(), periods.at), periods.at
    )
    lowers, uppers, p_values = zip(*(account.test(tail) for account in accounts), strict=True)
    ends, account = (min(lowers), max(uppers)), accounts[0]
    curves, total = _curves(account, counts, periods)
    expected, below, above = _avoided(account, total, ends, tail)
    observed = int(np.nansum(counts[periods.at :]))
    elsewhere = _elsewhere(found, periods, max(p_values) < 2 * tail and len(account.points) > 1)
    warn_all(found.warnings, 2)
    ratio, lower, upper = np.exp(np.clip([account.log_ratio()[0], *ends], -690, 690)).tolist()
    condition = "" if bound.threshold is None else " " + describe_condition(bound.threshold, side)
    return Effect(
        ratio,
        lower,
        upper,
        max(p_values),
        expected - observed,
        expected - observed - below,
        expected - observed + above,
        observed,
        expected,
        level,
        periods.at,
        account.fitted.baseline.slope is not None,
        tuple(point for point in account.points if point != periods.at),
        elsewhere,
        periods.stop,
        series.index,
        series.name,
        found.warnings,
        f"events{condition}",
        _assumptions(accounts, periods, elsewhere, series.index),
        curves,
    )
