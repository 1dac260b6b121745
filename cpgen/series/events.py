"""Event times, counted in steps."""

from __future__ import annotations

import datetime as dt
import math
from typing import Any

import numpy as np

from cpgen.series.calendar import Step, parse_step
from cpgen.series.values import as_floats, mark_partial
from cpgen.support.arrays import Floats, is_pandas
from cpgen.support.extras import require
from cpgen.support.settings import real_number

_MOST_STEPS = 50_000_000
_ENOUGH_STEPS = 300
_USUAL_STEPS = ("Y", "M", "D", "h", "min", "s", "ms")
_NEIGHBOURS = 7


def are_dates(x: Any) -> bool:
    kind = getattr(getattr(x, "dtype", None), "kind", "O")
    if kind != "O" or getattr(x, "ndim", 1) != 1 or not hasattr(x, "__len__"):
        return kind == "M"
    return isinstance(next(iter(x), None), dt.date | np.datetime64)


def choose_step(seconds: float) -> Step:
    """The longest usual step that leaves a span enough of them to place a change."""
    steps = [parse_step(text) for text in _USUAL_STEPS]
    return next((step for step in steps if seconds / step.seconds >= _ENOUGH_STEPS), steps[-1])


def cut_short(counts: Floats, before: float, after: float) -> list[int]:
    """The end steps that the record seems to cover only in part.

    `before` and `after` are the shares of those steps that lie outside the first and last times.
    """
    found = []
    ends = (
        (0, before, counts[1:][:_NEIGHBOURS]),
        (counts.size - 1, after, counts[-_NEIGHBOURS - 1 : -1]),
    )
    for step, outside, near in ends:
        usual = np.median(near) if near.size > 1 else 0
        if outside * usual > 4 and counts[step] < usual - math.sqrt(usual):
            found.append(step)
    return found


def outside_shares(ordered: Any, labels: Any, step: Step) -> tuple[float, float]:
    """How much of the first and of the last step lies outside some ascending dates."""
    tick = np.timedelta64(1, ordered.unit) / np.timedelta64(1, "s")
    grain = tick * np.gcd.reduce(np.diff(ordered.tz_localize(None).asi8[-1000:]))  # a day lasts one
    covered = (ordered[-1] - labels[-1]).total_seconds() + grain
    return (ordered[0] - labels[0]).total_seconds() / step.seconds, 1 - covered / step.seconds


def outside_numbers(times: Floats, step: float) -> tuple[float, float]:
    """The same for times that are numbers."""
    grain = 1 / step if np.all(times % 1 == 0) else 0
    return (times.min() / step + 1e-9) % 1, 1 - (times.max() / step + 1e-9) % 1 - grain


def _check_span(n_steps: float) -> None:
    if not n_steps < _MOST_STEPS:
        raise ValueError(
            f"the event times span {n_steps:,.0f} steps, and the most is {_MOST_STEPS:,}; "
            "choose a longer step, or look for a mistyped time"
        )


def _count_dates(times: Any, text: Any) -> Any:
    pd = require("pandas", "cli")
    dates = pd.DatetimeIndex(times.to_timestamp() if is_pandas(times, "PeriodIndex") else times)
    if dates.hasnans:
        raise ValueError(f"event {dates.isna().argmax()} has no time")
    dates = dates.sort_values()
    seconds = (dates[-1] - dates[0]).total_seconds()
    if not isinstance(text, str | None):
        raise TypeError(f"for dates, step must be text such as 'D' or 'h', not {text!r}")
    step = choose_step(seconds) if text is None else parse_step(text)
    _check_span(seconds / step.seconds)
    counts = pd.Series(1.0, dates).resample(step.rule, closed="left", label="left").sum()
    short = cut_short(counts.to_numpy(), *outside_shares(dates, counts.index, step))
    return mark_partial(counts.rename("events"), dict.fromkeys(short, 0.0))


def _count_numbers(times: Floats, step: float) -> Any:
    if not np.isfinite(times).all():
        raise ValueError(f"event {np.isfinite(times).argmin()} has no finite time")
    places = times / step + 1e-9  # 0.3 / 0.1 falls just short of 3
    first, last = math.floor(places.min()), math.floor(places.max())
    _check_span(last - first)
    counts = np.bincount(np.floor(places - first).astype(np.int64)).astype(float)
    short = cut_short(counts, *outside_numbers(times, step))
    try:
        import pandas as pd
    except ImportError:
        counts[short] = np.nan
        return counts
    labelled = pd.Series(
        counts, pd.Index(np.arange(first, first + counts.size) * step, name="time"), name="events"
    )
    return mark_partial(labelled, dict.fromkeys(short, 0.0))


def count_events(times: Any, step: Any) -> Any:
    """Counts labelled by each step's start. `step` is a number for numbers, and text for dates."""
    if not hasattr(times, "__len__") or len(times) == 0:
        raise ValueError("there are no event times")
    if are_dates(times) or is_pandas(times, "PeriodIndex") or isinstance(next(iter(times)), str):
        return _count_dates(times, step)
    if isinstance(step, str):
        raise TypeError(f"the event times are numbers, so step must be one too, not {step!r}")
    size = real_number("step", step, 0, math.inf, ends=False)
    return _count_numbers(as_floats(times, "the event times"), size)
