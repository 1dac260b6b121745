"""Puts timed values on evenly spaced steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.options import Options
from cpgen.series.calendar import Step, step_lengths
from cpgen.series.covariates import is_direction
from cpgen.series.events import check_grain, check_steps, cut_short, outside_numbers, outside_shares
from cpgen.series.indexes import TimelineError
from cpgen.series.labels import labeller
from cpgen.series.timeline import MAX_SPAN, check_span, regular_index
from cpgen.series.values import LEAST_COVERAGE, lacks_zeros, mark_partial
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural

_NEARLY_WHOLE = 0.9  # of a step, since a meter is not read on the dot

Grouping = Step | float  # a size, for times that are numbers


class TooManySteps(ReadError):
    """Ends the whole job, and not only one group."""


def _explain(error: TimelineError, index: Any, rows: Any, advice: str = "") -> ReadError:
    row, time = f"{rows[error.position]:.0f}", index[error.position]
    if error.kind == "too many":
        return TooManySteps(
            f"{error}; choose a longer step with --resample, or fewer groups with --where"
        )
    if error.kind == "repeated":
        clocks = isinstance(index, pd.DatetimeIndex) and index.tz is None and 0 <= time.hour <= 3
        if clocks and index.duplicated().mean() < 0.05 and len(set(index.hour)) > 1:
            advice = "If the clocks went back then, name the --timezone."
        advice = (
            f"{advice} Or if they are parts of one series, combine"
            if advice
            else "No column tells them apart, as --where or --by would need; combine"
        )
        return ReadError(
            f"rows {rows[index == time][0]:.0f} and {row} have the same time, {time}. {advice} them"
            " with --resample, and for counts --aggregate sum"
        )
    if error.kind == "uneven":
        return ReadError(
            f"the times are uneven: row {row} has {time}, which is off the usual step; "
            "choose a step with --resample, and for counts --aggregate sum; or for `changes`,"
            " take the rows as they come with --step row"
        )
    return ReadError(f"row {row}: {error}")


def _bins(values: Any, index: Any, step: Grouping) -> Any:
    if isinstance(step, Step):
        return pd.Series(values, index).resample(step.rule, closed="left", label="left")
    numbers = np.floor(index.to_numpy() / step + 1e-9)  # 0.3 / 0.1 falls just short of 3
    starts = np.arange(numbers.min(), numbers.max() + 1) * step
    places = pd.Categorical.from_codes((numbers - numbers.min()).astype(np.int64), starts)
    return pd.Series(np.asarray(values)).groupby(places, observed=False)


def _plain_index(binned: Any) -> Any:
    if not isinstance(binned.index, pd.CategoricalIndex):
        return binned
    return binned.set_axis(regular_index(binned.index.categories, of_times=True)[0])


def _coverage(present: Any, ordered: Any, step: Step, options: Options) -> dict[int, float] | None:
    """The share of its usual rows that each sum has, where that is not all; None if irregular."""
    _, frequencies = np.unique(np.diff(np.unique(ordered.asi8)), return_counts=True)
    usual = options.known("rows a step")
    if not usual and (frequencies.size == 0 or frequencies.max() < frequencies.sum() / 2):
        return None
    rows = _bins(present, ordered, step).sum()
    lengths = step_lengths(rows.index)
    densities = rows.to_numpy() / (1 if lengths is None else lengths)
    usual = usual or float(np.quantile(densities, 0.75, method="higher"))
    options.inferred.setdefault("rows a step", usual)
    shares = densities / (usual or 1)
    return {int(k): float(shares[k]) for k in np.flatnonzero((shares > 0) & (shares < 0.995))}


def _mark_partial(sums: Any, present: Any, ordered: Any, step: Step, options: Options) -> Any:
    shares = None if options.events else _coverage(present, ordered, step, options)
    if shares is None:
        counts = sums if options.events else _bins(present, ordered, step).sum()
        shares = dict.fromkeys(
            cut_short(counts.to_numpy(), *outside_shares(ordered, sums.index, step)), 0.0
        )
    return _noting_partial(sums, shares, options)


def _noting_partial(sums: Any, shares: dict[int, float], options: Options) -> Any:
    label = labeller(sums.index)
    for what, steps in (
        ("left out", [k for k, share in shares.items() if share < LEAST_COVERAGE]),
        ("scaled to whole ones", [k for k, share in shares.items() if share >= LEAST_COVERAGE]),
    ):
        if steps:
            options.note(
                f"{plural(len(steps), 'partial step')}, from {label(steps[0])}: such steps are "
                f"{what} when changes are sought"
            )
    return mark_partial(sums, shares)


def _check_stray(ordered: Any, steps: Any, most: int) -> None:
    """Too many steps are the step's fault, unless one gap makes up most of them."""
    whole = np.minimum(steps.to_numpy(), 2.0**62).astype(np.int64)
    if whole[-1] < MAX_SPAN or np.diff(whole).max() > whole[-1] / 2:
        check_span(ordered, whole, most)


def _timed_coverage(sums: Any, numbers: Any, ordered: Any, step: Step) -> dict[int, float]:
    """Differences of a total cover the time since the reading before, however many there are."""
    seconds = ordered.to_series().diff().dt.total_seconds().to_numpy()
    covered = _bins(np.where(np.isnan(numbers), 0, seconds), ordered, step).sum().to_numpy()
    lengths = step_lengths(sums.index)
    shares = covered / step.seconds / (1 if lengths is None else lengths)
    return {
        int(k): float(shares[k]) for k in np.flatnonzero((shares > 0) & (shares < _NEARLY_WHOLE))
    }


def resample(values: Any, index: Any, step: Grouping, most: int, options: Options) -> Any:
    if isinstance(index, pd.DatetimeIndex) != isinstance(step, Step):
        raise ReadError(
            "the times are plain numbers, so --resample must be one too; for dates see --time"
            if isinstance(step, Step)
            else f"--resample {options.resample} needs a unit, as in 15min, h, D, W, M, Q or Y"
        )
    order = index.argsort()
    ordered = index[order]
    elapsed = ordered - ordered[0]
    steps = elapsed.total_seconds() // step.seconds if isinstance(step, Step) else elapsed // step
    try:
        _check_stray(ordered, steps, most)
        check_steps(steps[-1], ordered)
        if options.events and isinstance(step, Step):
            check_grain(ordered, step)
    except TimelineError as error:
        raise _explain(error, ordered, values.index[order]) from None
    except ValueError as error:
        raise ReadError(f"--resample: {error}") from None
    numbers = values.to_numpy()[order]
    bins = _bins(numbers, ordered, step)
    if not options.events:
        options.note(f"each step is the {options.combining} of its rows")
    is_summed = options.events or options.combining == "sum"
    sums = bins.sum(min_count=int(not options.events)) if is_summed else bins.agg(options.combining)
    if options.absent == "zero" and not options.events:
        return _plain_index(sums.mask(bins.size() == 0, 0.0))
    if not is_summed:
        return _plain_index(sums)
    if options.cumulative and isinstance(step, Step):
        return _noting_partial(sums, _timed_coverage(sums, numbers, ordered, step), options)
    if not isinstance(step, Step):
        sums = _plain_index(sums)
        short = (
            cut_short(sums.to_numpy(), *outside_numbers(ordered.to_numpy(), step))
            if options.events
            else []
        )
        return _noting_partial(sums, dict.fromkeys(short, 0.0), options)
    return _mark_partial(sums, ~np.isnan(numbers), ordered, step, options)


def gather(column: Any, index: Any, step: Grouping | None, total: bool) -> Any:
    """A column of exposure or of a covariate, with a label for each step that has any."""
    timed = pd.Series(column.to_numpy(), index, name=column.name)
    if step is None:
        return timed
    if timed.dtype.kind != "f":
        return _bins(timed, index, step).first()
    if total:
        return _bins(timed, index, step).sum(min_count=1)
    if not is_direction(str(column.name), timed.to_numpy()):
        return _bins(timed, index, step).mean()
    north, east = (_bins(wave(np.radians(timed)), index, step).mean() for wave in (np.cos, np.sin))
    return np.degrees(np.arctan2(east, north)) % 360


def lay_out(values: Any, index: Any, most: int, advise: Callable[[], str], options: Options) -> Any:
    try:
        full, positions = regular_index(index, of_times=True, most=most)
    except TimelineError as error:
        raise _explain(
            error, index, values.index, advise() if error.kind == "repeated" else ""
        ) from None
    if not index.is_monotonic_increasing:
        options.note("sorted the rows by time")
    is_open = len(index) < len(full) and options.absent is None
    if is_open and lacks_zeros(values.to_numpy(), str(values.name).lower()):
        options.warn(
            f"these look like counts without their zeros, and the {len(full) - len(index):,} absent"
            " steps are taken as missing; if they had no events, add --absent zero"
        )
    laid = np.full(len(full), 0.0 if options.absent == "zero" else np.nan)
    laid[slice(None) if positions is None else positions] = values.to_numpy()
    return pd.Series(laid, full)


def _step_name(index: Any) -> str:
    first, second = index[:2]
    if (
        isinstance(index, pd.DatetimeIndex) and index.freq is None
    ):  # given labels may be a little off
        gaps = np.diff(index.asi8[:50])
        first, second = index[np.argsort(gaps)[gaps.size // 2] :][:2]
    if not isinstance(index, pd.DatetimeIndex):
        return f"{second - first:g}"
    months = 12 * (second.year - first.year) + second.month - first.month
    by_month = (
        (abs(first.day - second.day) <= 3 and (second - first).days > 28)
        or first.day == second.day
        or (first.is_month_end and second.is_month_end)
    )
    if months and by_month:
        return plural(months, "month") if months % 12 else plural(months // 12, "year")
    if first.time() == second.time() and first.date() != second.date():
        return plural((second.date() - first.date()).days, "day")
    seconds = (second - first).total_seconds()
    for name, size in (("hour", 3600), ("minute", 60)):
        if seconds % size == 0:
            return plural(int(seconds // size), name)
    return f"{seconds:g} s"


def describe(series: Any, timed: bool) -> str:
    missing, label = series.isna().to_numpy(), labeller(series.index)
    text = plural(len(series), "step")
    if timed and len(series) > 1:
        text += f" of {_step_name(series.index)} from {label(0)} to {label(len(series) - 1)}"
    if not missing.any():
        return f"{text}; none missing"
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    longest = np.argmax(edges[1::2] - edges[::2])
    start, stop = edges[2 * longest : 2 * longest + 2]
    return (
        f"{text}; {missing.sum():,} missing (the longest gap is "
        f"{plural(stop - start, 'step')} from {label(start)})"
    )
