"""Puts timed values on evenly spaced steps."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading._options import Options
from cpgen.series.calendar import Step, step_lengths
from cpgen.series.covariates import is_direction
from cpgen.series.events import cut_short, outside_shares
from cpgen.series.labels import labeller
from cpgen.series.timeline import TimelineError, check_span, regular_index
from cpgen.series.values import LEAST_COVERAGE, mark_partial
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural


def _explain(error: TimelineError, index: Any, rows: Any) -> ReadError:
    row, time = rows[error.position], index[error.position]
    if error.kind == "repeated":
        clocks = isinstance(index, pd.DatetimeIndex) and index.tz is None and 0 <= time.hour <= 3
        once = clocks and index.duplicated().mean() < 0.05 and len(set(index.hour)) > 1
        return ReadError(
            f"rows {rows[index == time][0]} and {row} have the same time, {time}; keep one "
            "series with --where or --by, or combine them with --resample"
            + ("; if the clocks went back then, name the --timezone" if once else "")
        )
    if error.kind == "uneven":
        return ReadError(
            f"the times are uneven: row {row} has {time}, which is off the usual step; "
            "choose a step with --resample"
        )
    return ReadError(f"row {row}: {error}")


def _bins(values: Any, index: Any, step: Step) -> Any:
    return pd.Series(values, index).resample(step.rule, closed="left", label="left")


def _coverage(present: Any, ordered: Any, step: Step) -> dict[int, float] | None:
    """The share of its usual rows that each sum has, where that is not all; None if irregular."""
    _, frequencies = np.unique(np.diff(np.unique(ordered.asi8)), return_counts=True)
    if frequencies.size == 0 or frequencies.max() < frequencies.sum() / 2:
        return None
    rows = _bins(present, ordered, step).sum()
    lengths = step_lengths(rows.index)
    densities = rows.to_numpy() / (1 if lengths is None else lengths)
    shares = (
        densities / np.quantile(densities, 0.75, method="higher") if densities.any() else densities
    )
    return {int(k): float(shares[k]) for k in np.flatnonzero((shares > 0) & (shares < 0.995))}


def _mark_partial(sums: Any, present: Any, ordered: Any, step: Step, options: Options) -> Any:
    shares = None if options.events else _coverage(present, ordered, step)
    if shares is None:
        counts = sums if options.events else _bins(present, ordered, step).sum()
        shares = dict.fromkeys(
            cut_short(counts.to_numpy(), *outside_shares(ordered, sums.index, step)), 0.0
        )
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


def resample(values: Any, index: Any, step: Step, options: Options) -> Any:
    if not isinstance(index, pd.DatetimeIndex):
        raise ReadError("--resample needs dates, but the times are plain numbers; see --time")
    order = index.argsort()
    ordered = index[order]
    try:
        elapsed = (ordered - ordered[0]).total_seconds().to_numpy()
        check_span(ordered, (elapsed // step.seconds).astype(np.int64))
    except TimelineError as error:
        raise _explain(error, ordered, values.index[order]) from None
    numbers = values.to_numpy()[order]
    bins = _bins(numbers, ordered, step)
    if not options.events:
        options.note(f"each step is the {options.aggregate} of its rows")
        if options.aggregate != "sum":
            return bins.agg(options.aggregate)
    sums = bins.sum(min_count=0 if options.events else 1)
    return _mark_partial(sums, ~np.isnan(numbers), ordered, step, options)


def gather(column: Any, index: Any, step: Step | None, total: bool) -> Any:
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


def lay_out(values: Any, index: Any, options: Options) -> Any:
    try:
        full, positions = regular_index(index)
    except TimelineError as error:
        raise _explain(error, index, values.index) from None
    if not index.is_monotonic_increasing:
        options.note("sorted the rows by time")
    laid = np.full(len(full), np.nan)
    laid[slice(None) if positions is None else positions] = values.to_numpy()
    return pd.Series(laid, full)


def _step_name(index: Any) -> str:
    first, second = index[:2]
    if not isinstance(index, pd.DatetimeIndex):
        return f"{second - first:g}"
    months = 12 * (second.year - first.year) + second.month - first.month
    by_month = first.day == second.day or (first.is_month_end and second.is_month_end)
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
