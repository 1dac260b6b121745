"""Event times, counted in steps."""

from __future__ import annotations

import contextlib
import datetime as dt
import math
from typing import Any

import numpy as np

from cpgen.series.calendar import Step, parse_step
from cpgen.series.moments import year_first
from cpgen.series.values import as_floats, mark_partial
from cpgen.support.arrays import Floats, is_pandas
from cpgen.support.extras import require
from cpgen.support.settings import real_number

_MOST_STEPS = 50_000_000
_MOST_SPARSE, _STEPS_A_TIME = 10_000_000, 100  # the most steps, unless there are so many times
_ENOUGH_STEPS = 300
_USUAL_STEPS = {"Y": "Y", "M": "M", "W": "W", "D": "D", "h": "h", "min": "m", "s": "s", "ms": "ms"}
_TELLING = 20  # distinct times
_NEIGHBOURS = 7


def are_dates(x: Any) -> bool:
    kind = getattr(getattr(x, "dtype", None), "kind", "O")
    if kind != "O" or getattr(x, "ndim", 1) != 1 or not hasattr(x, "__len__"):
        return kind == "M"
    return isinstance(next(iter(x), None), dt.date | np.datetime64)


def _grain(dates: Any) -> Step:
    """The longest usual step that all of some dates are the start of."""
    wall = dates.tz_localize(None).values
    days = wall.astype("M8[D]")
    for text, unit in _USUAL_STEPS.items():
        if text == "W" and (days == wall).all() and np.ptp(days.view(np.int64) % 7) == 0:
            return parse_step(text)
        if text != "W" and all((x.astype(f"M8[{unit}]") == x).all() for x in (wall[:99], wall)):
            return parse_step(text)
    return parse_step("ms")


def choose_step(dates: Any) -> Step:
    """The longest usual step that leaves enough to place a change, and no finer than the times."""
    seconds, finest = (dates.max() - dates.min()).total_seconds(), _grain(dates)
    steps = [step for text in _USUAL_STEPS if text != "W" and (step := parse_step(text))]
    enough = (step for step in steps if seconds / step.seconds >= _ENOUGH_STEPS)
    return max(next(enough, finest), finest, key=lambda step: step.seconds)


def check_grain(dates: Any, step: Step) -> None:
    """Steps finer than the times would be empty by turns. A few times may be round by chance."""
    if step.seconds < 0.9 * (grain := _grain(dates)).seconds and dates.nunique() >= _TELLING:
        raise ValueError(
            f"the times are only given to a step of {_typed(grain)}, so use that or a longer one"
        )


def _from_text(times: Any) -> Any:
    """In one order throughout. pandas alone would choose for each date."""
    pd = require("pandas", "cli")
    texts = pd.Index(times, object)
    if not texts.str.match(r"\s*\d\d?[-./ ]\d\d?[-./ ]\d\d", na=False).any():
        return pd.DatetimeIndex(texts)
    distinct, readings = texts.unique(), []
    for order in ("dmy", "mdy"):
        with contextlib.suppress(ValueError):
            readings.append([year_first(str(text), order, "the date") for text in distinct])
    if not readings or readings[0] != readings[-1]:
        fault = "could have the day or the month first" if readings else "fit no one order"
        raise ValueError(
            f"dates such as {distinct[0]!r} {fault}; convert them with pandas.to_datetime"
        )
    return pd.DatetimeIndex(readings[0])[distinct.get_indexer(texts)]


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


def check_steps(n_steps: float, times: Any) -> None:
    """Steps that are nearly all empty would take gigabytes, and show nothing."""
    most = min(max(_MOST_SPARSE, _STEPS_A_TIME * len(times)), _MOST_STEPS)
    if not n_steps < most:
        example = f" such as {_typed(choose_step(times))}" if times.dtype.kind == "M" else ""
        raise ValueError(
            f"the {len(times):,} times span {n_steps:,.0f} steps, and the most is {most:,}; choose"
            f" a longer step{example}, or look for a mistyped time"
        )


def _typed(step: Step) -> str:
    return {"YS": "Y", "MS": "M", "W-MON": "W"}.get(step.rule[1:], step.rule[1:])


def _count_dates(times: Any, text: Any) -> Any:
    pd = require("pandas", "cli")
    times = _from_text(times) if isinstance(next(iter(times)), str) else times
    dates = pd.DatetimeIndex(times.to_timestamp() if is_pandas(times, "PeriodIndex") else times)
    dates = dates.as_unit("ms") if dates.unit == "s" else dates
    if dates.hasnans:
        raise ValueError(f"event {dates.isna().argmax()} has no time")
    dates = dates.sort_values()
    seconds = (dates[-1] - dates[0]).total_seconds()
    if not isinstance(text, str | None):
        raise TypeError(f"for dates, step must be text such as 'D' or 'h', not {text!r}")
    step = choose_step(dates) if text is None else parse_step(text)
    check_grain(dates, step)
    check_steps(seconds / step.seconds, dates)
    counts = pd.Series(1.0, dates).resample(step.rule, closed="left", label="left").sum()
    short = cut_short(counts.to_numpy(), *outside_shares(dates, counts.index, step))
    return mark_partial(counts.rename("events"), dict.fromkeys(short, 0.0))


def _count_numbers(times: Floats, step: float) -> Any:
    if not np.isfinite(times).all():
        raise ValueError(f"event {np.isfinite(times).argmin()} has no finite time")
    places = times / step + 1e-9  # 0.3 / 0.1 falls just short of 3
    first, last = math.floor(places.min()), math.floor(places.max())
    check_steps(last - first, times)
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
