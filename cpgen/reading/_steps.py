"""Puts timed values on evenly spaced steps."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpgen.reading._options import Options, quote
from cpgen.series.labels import labeller
from cpgen.series.timeline import TimelineError, check_span, regular_index
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural

# Spellings, pandas' name, and the length in seconds.
_UNITS = (
    ("ms", "ms", 0.001),
    ("s|sec|second", "s", 1),
    ("t|min|minute", "min", 60),
    ("h|hr|hour|hourly", "h", 3600),
    ("d|day|daily", "D", 86_400),
    ("w|week|weekly", "W-MON", 7 * 86_400),
    ("m|me|month|monthly", "MS", 30.44 * 86_400),
    ("q|qs|qe|quarter|quarterly", "QS", 91.31 * 86_400),
    ("y|a|ys|ye|year|yearly", "YS", 365.25 * 86_400),
)


class Step(NamedTuple):
    rule: str
    seconds: float


def parse_step(text: str) -> Step:
    match = re.fullmatch(r"([1-9]\d{0,3})?\s*([a-z]+)", text.strip().lower())
    if match and not (match[1] and text.endswith("m")):  # "15m" could be minutes or months
        count, word = int(match[1] or 1), "month" if text.endswith("MS") else match[2]
        for spellings, unit, seconds in _UNITS:
            if re.fullmatch(f"(?:{spellings})s?", word):
                return Step(f"{count}{unit}", count * seconds)
    raise ReadError(f"--resample {quote(text)} is not a step like 15min, h, D, W, M, Q or Y")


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
    bins = pd.Series(values.to_numpy()[order], ordered).resample(
        step.rule, closed="left", label="left"
    )
    if options.events:
        return bins.sum()
    options.note(f"each step is the {options.aggregate} of its rows")
    return bins.sum(min_count=1) if options.aggregate == "sum" else bins.agg(options.aggregate)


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
