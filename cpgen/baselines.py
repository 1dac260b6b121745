"""The three methods that the paper compares itself with. All look for changes in a mean."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native import fits
from cpgen.searches.base import CANDIDATES, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.series.values import Series, as_series, checked_series
from cpgen.support.arrays import Floats, Steps
from cpgen.support.settings import real_number, whole_number
from cpgen.support.threads import resolve_threads


class Partition(NamedTuple):
    change_points: Steps
    objective: float


class CusumChart(NamedTuple):
    """The two sums, in standard deviations, and where they signal."""

    change_points: Steps  # where each excursion that raised an alarm began
    alarms: Steps  # every position where a sum is beyond the decision interval
    upper: Floats
    lower: Floats


def _solve(fit: fits.Fit, min_size: int, n_threads: int) -> Partition:
    fit.constrain(CANDIDATES.index("all"), min_size, 0, 2**31 - 2)
    fits.run([fit], n_threads)
    fit.check()
    return Partition(fit.change_points, fit.objective)


def _standardised(series: Series, centre: float, sigma: Any) -> Floats:
    sigma = real_number("sigma", sigma, 0, math.inf, ends=False)
    if max(series.highest - centre, centre - series.lowest) > 1e100 * sigma:
        raise ValueError(f"sigma={sigma:g} is too small for values up to {series.highest:g}")
    return (series.values - centre) / sigma


def _noise_level(observed: Floats) -> float:
    """The standard deviation, from differences so that shifts do not count."""
    moves = np.abs(np.diff(observed))
    return float(np.median(moves) / 0.9539 or np.sqrt(np.mean(moves**2) / 2) or 1)


def pelt(
    x: Any, penalty: float | None = None, sigma: float | None = None, min_size: int = 1
) -> Partition:
    """The exact minimum of (squared errors) / sigma**2 + penalty * J.

    `penalty` defaults to 2 ln T, as in the paper, and `sigma` to a robust estimate.
    """
    series = as_series(x)
    observed = series.observed_values()
    penalty = 2 * math.log(observed.size) if penalty is None else penalty
    scores = _standardised(
        series, observed.mean(), _noise_level(observed) if sigma is None else sigma
    )
    fit = fits.NormalFit(scores, real_number("penalty", penalty, 0, 1e300), False)
    fit.plan_exact(True, math.inf)
    return _solve(fit, whole_number("min_size", min_size, 1, observed.size), resolve_threads(None))


def cusum(
    x: Any,
    slack: float = 0.5,
    decision_interval: float = 5.0,
    target: float | None = None,
    sigma: float | None = None,
) -> CusumChart:
    """Page's tabular CUSUM. `slack` and `decision_interval` are in standard deviations.

    As in the paper, `target` and `sigma` default to the whole series' mean and deviation, and the
    sums are not reset after an alarm.
    """
    series = as_series(x)
    observed = series.observed_values()
    slack = real_number("slack", slack, 0, 1e100)
    limit = real_number("decision_interval", decision_interval, 0, 1e100)
    centre = real_number("target", observed.mean() if target is None else target, -1e300, 1e300)
    if sigma is None:
        sigma = math.sqrt(np.sum((observed - centre) ** 2) / (observed.size - 1)) or 1.0
    scores = _standardised(series, centre, sigma)
    sums, starts = [], []
    for drift in (scores - slack, -scores - slack):
        walk = np.nan_to_num(drift).cumsum()
        total = walk - np.minimum(np.minimum.accumulate(walk), 0)
        last_zero = np.maximum.accumulate(np.where(total == 0, np.arange(total.size), -1))
        sums.append(total)
        starts.append(last_zero[total > limit] + 1)
    points = np.union1d(*starts)
    alarms = np.flatnonzero((np.maximum(*sums) > limit) & ~np.isnan(scores))
    return CusumChart(points[points > 0], alarms, *sums)


def li_lund(
    x: Any,
    population_size: int = 50,
    generations: int = 50,
    min_size: int = 1,
    random_state: Any = None,
    n_threads: int | None = None,
) -> Partition:
    """Li and Lund's log-normal MDL, minimised with the same operators as the paper's search."""
    series = as_series(x)
    if series.lowest <= 0:
        where = series.locate(np.nanargmin(series.values))
        raise ValueError(f"log-normal data must be positive, but {where} is {series.lowest:g}")
    logs = np.log(series.values)
    centred = checked_series(logs - np.nanmean(logs))
    search = GeneticChangePointSearch.paper(
        population_size=population_size, generations=generations, random_state=random_state
    )
    fit = fits.NormalFit(centred.values, 0.0, True)
    plan_of(search).planner(fit, centred.values.size)
    min_size = whole_number("min_size", min_size, 1, series.n_observed)
    if series.lowest == series.highest:  # every segmentation has zero variance
        return Partition(np.empty(0, np.int64), -math.inf)
    return _solve(fit, min_size, resolve_threads(n_threads))
