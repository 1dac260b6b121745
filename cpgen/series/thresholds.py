"""Thresholds in all their forms, and declustering."""

from __future__ import annotations

import math
import numbers
import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from cpgen._native.helpers import survey
from cpgen._native.kernels import has_fractions
from cpgen._native.runtime import MOST_COUNTED
from cpgen.series.alignment import rows_by_step, take
from cpgen.series.calendar import as_dates, days_of_year
from cpgen.series.frames import labelled
from cpgen.series.values import Series, as_floats, as_series
from cpgen.support.arrays import Floats, quantile_of
from cpgen.support.settings import one_of, real_number, whole_number

_PERCENTILE = re.compile(r"(seasonal\s*)?([-+]?(?:\d+\.?\d*|\.\d+))\s*%")
_SEASON_WINDOW = 15
_WHOLE_SINGLES = 2**24  # from which a float32 has no fraction
_LARGEST_SINGLE = 3.4e38


def threshold_rule(threshold: Any) -> Callable[[Series], float | Floats | None]:
    """A function that gives a series' threshold: a number, one a step, or None for counts.

    It also rounds the series' values that only stand for that threshold.
    """
    if threshold is None:
        return check_counts
    if isinstance(threshold, str):
        return _from_text(threshold)
    if isinstance(threshold, np.ndarray) and threshold.ndim == 0:
        threshold = threshold[()]
    if isinstance(threshold, numbers.Number):
        meant = float(str(threshold)) if isinstance(threshold, np.float32) else threshold
        number = real_number("threshold", meant, -math.inf, math.inf, ends=False)
        return (lambda _: number) if is_single(number) else lambda series: round_to(series, number)
    return lambda series: round_to(series, _per_step(threshold, series))


def as_meant(values: Floats, threshold: Any) -> Floats:
    """In single precision 0.1 is 0.10000000149, which is no more than a threshold of 0.1."""
    if isinstance(threshold, float) and is_single(threshold):
        return values
    limits = np.broadcast_to(threshold, values.shape)
    singles = np.where(np.abs(threshold) < _WHOLE_SINGLES, threshold, np.nan).astype(np.float32)
    near = np.flatnonzero((values == singles.astype(float)) & (values != limits))
    if not near.size:
        return values
    distinct, places = np.unique(values[near].astype(np.float32), return_inverse=True)
    near = near[distinct.astype(str).astype(float)[places] == limits[near]]
    values = values.copy()
    values[near] = limits[near]
    return values


def is_single(value: float) -> bool:
    return abs(value) > _LARGEST_SINGLE or struct.unpack("f", struct.pack("f", value))[0] == value


def round_to(series: Series, threshold: Any) -> Any:
    """Give a series its values `as_meant`, and return the threshold."""
    if is_single(series.lowest) and is_single(series.highest):
        values = as_meant(series.values, threshold)
        if values is not series.values:
            series.values, series.is_copy = values, True
            series.lowest, series.highest, _ = survey(values)
    return threshold


def check_side(side: Any, threshold: Any) -> str:
    if one_of("side", side, ("above", "below")) == "below" and threshold is None:
        raise ValueError("side='below' needs a threshold, but threshold=None means counts")
    return str(side)


def exceeds(values: Floats, threshold: Any, side: str) -> Any:
    """Which steps have events. A threshold of None means counts."""
    return (
        values < threshold if side == "below" else values > (0 if threshold is None else threshold)
    )


def check_limits(limits: Any, threshold: Any, side: str = "above") -> None:
    """Refuse a threshold that a value such as "<31", ">500" or a trace may or may not pass."""
    if not limits or threshold is None:
        return
    lowest, highest = np.nanmin(threshold), np.nanmax(threshold)
    for kind, (limit, cell) in limits.items():
        is_open = {
            "under": lowest < limit,
            "over": highest > limit,
            "trace": lowest == 0 and side == "above",
        }
        if is_open[kind]:
            raise ValueError(
                f"the file has {cell!r}, which may lie on either side of the threshold"
                f" {lowest if kind != 'over' else highest:g}; say what it stands for with"
                " --censored zero, half, limit or missing"
            )


def are_counts(series: Series) -> bool:
    is_within = series.lowest >= 0 and series.highest <= MOST_COUNTED
    return is_within and not has_fractions(series.values)


def check_counts(series: Series) -> None:
    values = series.values
    if are_counts(series):
        return
    for wrong, kind in (
        (values < 0, "negative"),
        (values != np.floor(values), "fractional"),
        (values > MOST_COUNTED, f"over {MOST_COUNTED:,.0f}"),
    ):
        wrong &= ~np.isnan(values)
        if wrong.any():
            step = wrong.argmax()
            advice = (
                "; if it corrects earlier counts, make it NaN, or read the file with"
                f" --missing={values[step]:.15g}, or with --corrections missing for all such"
            )
            raise ValueError(
                f"with threshold=None the series must hold counts, but {values[step]:g} at "
                f"{series.locate(step)} is {kind}{advice * (kind == 'negative')}"
            )


def _mean(series: Series) -> float:
    observed = series.observed_values()
    huge = max(-series.lowest, series.highest) > 1e290
    mean = (observed / observed.size).sum() if huge else observed.sum() / observed.size
    return min(max(float(mean), series.lowest), series.highest)  # rounding may stray outside


def _from_text(text: str) -> Callable[[Series], float | Floats]:
    words = text.strip().lower()
    if words == "mean":
        return _mean
    match = _PERCENTILE.fullmatch(words)
    if match is None:
        raise ValueError(
            "threshold must be a number, 'mean', a percentile such as '95%' or 'seasonal 95%', "
            f"one value a step, or None; not {text!r}"
        )
    percentile = real_number("the threshold's percentile", float(match[2]), 0, 100)
    if match[1]:
        return lambda series: _by_season(series, percentile, _SEASON_WINDOW)
    return lambda series: _percentile(series.observed_values(), percentile)


def _per_step(threshold: Any, series: Series) -> Floats:
    threshold = labelled(threshold)
    limits = take(as_floats(threshold, "threshold"), rows_by_step(threshold, series, "threshold"))
    lacking = ~np.isfinite(limits) & ~np.isnan(series.values)
    if lacking.any():
        raise ValueError(f"threshold is missing or infinite at {series.locate(lacking.argmax())}")
    limits[np.isinf(limits)] = np.nan
    limits.flags.writeable = False
    return limits


def seasonal_threshold(x: Any, percentile: float = 90, window: int = _SEASON_WINDOW) -> Any:
    """For each date, a percentile of the values within `window` days of its day of the year.

    `x` is a pandas Series with dates that cover two years or more. Exceedances of the result are
    about as common in every season, so seasons are not reported as changes.
    """
    series = as_series(x)
    percentile = real_number("percentile", percentile, 0, 100)
    limits = _by_season(series, percentile, whole_number("window", window, 0, 182))
    import pandas as pd

    return pd.Series(limits, series.index, name="threshold", copy=True)


def limits_by_day(threshold: Any, series: Series) -> Floats | None:
    """A threshold such as "seasonal 90%" on each of 365 days; None for any other kind."""
    match = isinstance(threshold, str) and _PERCENTILE.fullmatch(threshold.strip().lower())
    if not (match and match[1]):
        return None
    limits = _by_day(series, float(match[2]), _SEASON_WINDOW)
    days = np.flatnonzero(~np.isnan(limits))
    return np.interp(np.arange(365), days, limits[days], period=365)


def _by_season(series: Series, percentile: float, window: int) -> Floats:
    per_step = _by_day(series, percentile, window)[days_of_year(as_dates(series.index))]
    per_step.flags.writeable = False
    return per_step


def _by_day(series: Series, percentile: float, window: int) -> Floats:
    dates = as_dates(series.index)
    if dates is None:
        raise ValueError("a seasonal threshold needs a pandas Series with dates as its index")
    span = (dates[-1] - dates[0]) + (dates[-1] - dates[-2])
    if span.days < 728:
        raise ValueError(
            "a seasonal threshold needs two years or more, to tell a season from a change; "
            f"the series covers {span.days} days"
        )
    days = days_of_year(dates)
    seen = ~np.isnan(series.values)
    order = np.argsort(days[seen].astype(np.int16), kind="stable")
    ordered, counts = series.values[seen][order], np.bincount(days[seen], minlength=365)
    # With the year's ends repeated on the other side, each day's window is one slice.
    edges = np.append(0, counts[np.arange(-window, 365 + window) % 365].cumsum())
    ordered = np.take(ordered, np.arange(edges[-1]) - edges[window], mode="wrap")
    limits = np.full(365, np.nan)
    for day in np.flatnonzero(np.bincount(days)).tolist():
        if (near := ordered[edges[day] : edges[day + 2 * window + 1]]).size:
            limits[day] = _percentile(near, percentile)
    return limits


def _percentile(values: Floats, percentile: float) -> float:
    """Only the two values around it are put in order."""
    above = min(int((values.size - 1) * (percentile / 100)) + 1, values.size - 1)
    parted = np.partition(values, above)
    parted[above - 1] = parted[: max(above, 1)].max()
    return quantile_of(parted, percentile / 100)


def decluster(counts: Floats, run: int) -> Floats:
    """Keep one event for each cluster, at its start. `run` quiet steps end a cluster."""
    steps = np.flatnonzero(counts > 0)
    kept = np.where(np.isnan(counts), np.nan, 0.0)
    kept[steps[np.diff(steps, prepend=-run - 1) > run]] = 1
    return kept
