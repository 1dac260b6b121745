"""Lays a pandas index out on evenly spaced steps. Imported only when pandas is in use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cpgen.support.arrays import Steps

MAX_SPAN = 50_000_000  # steps, once the absent ones are filled in


class TimelineError(ValueError):
    """An index that is no timeline. `position` is where the culprit stands in it as given."""

    def __init__(self, message: str, kind: str = "", position: int = 0) -> None:
        super().__init__(message)
        self.kind = kind
        self.position = position


def regular_index(index: Any) -> tuple[Any, Steps | None]:
    """A label for every step, and each given label's step (None if nothing moved)."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return index, None
    index = _as_times(index)
    if index.hasnans:
        position = int(index.isna().argmax())
        raise TimelineError(f"the index has no label at position {position}", "blank", position)
    in_order = index.is_monotonic_increasing
    is_time = isinstance(index, pd.PeriodIndex) or index.dtype.kind in "Mmiuf"
    if not index.is_unique:
        position = int(index.duplicated().argmax())
        raise TimelineError(
            f"the index repeats {index[position]}; aggregate the repeated values first",
            "repeated",
            position,
        )
    if not is_time and not in_order:
        raise TimelineError(
            f"the index of {index.inferred_type} labels is not in order, and is not times that "
            "could be sorted; convert it with pandas.to_datetime, or pass the values alone"
        )
    has_step = not isinstance(index, pd.PeriodIndex) and getattr(index, "freq", None) is not None
    if not is_time or len(index) < 2 or (in_order and has_step):
        return index, None

    order = np.arange(len(index)) if in_order else index.argsort()
    ordered = index[order]
    try:
        steps, label = _lay_out(ordered)
        check_span(ordered, steps)
    except TimelineError as error:
        error.position = int(order[error.position])
        raise
    n_steps = int(steps[-1]) + 1
    full = label(n_steps).rename(index.name)
    if in_order and n_steps == len(index):
        return full, None
    positions = np.empty_like(steps)
    positions[order] = steps
    return full, positions


def _as_times(index: Any) -> Any:
    if isinstance(index, pd.MultiIndex):
        raise TimelineError("the index has several levels; keep only the one that is time")
    if index.inferred_type in ("date", "datetime"):
        offsets = {getattr(label, "tzinfo", None) for label in index}
        return pd.to_datetime(index, utc=len(offsets) > 1)
    if index.inferred_type == "integer" and not index.hasnans:
        return index.astype(np.int64)
    if index.inferred_type == "string":
        if index.str.match(r"\d{4}-\d\d").all():
            return pd.to_datetime(index, format="ISO8601")
        if index.str.match(r"\d+[-/.]\d+[-/.]\d+").all():
            raise TimelineError(
                f"the index holds dates as text, such as {index[0]!r}; convert them with "
                "pandas.to_datetime"
            )
    return index


def _lay_out(ordered: Any) -> tuple[Steps, Callable[[int], Any]]:
    """Each label's step, and a function that labels the first n steps."""
    first = ordered[0]
    if isinstance(ordered, pd.DatetimeIndex):
        return _lay_out_dates(ordered)
    if isinstance(ordered, pd.PeriodIndex):
        steps = (ordered.asi8 - ordered.asi8[0]) // ordered.freq.n
        return steps, lambda n: pd.period_range(first, periods=n, freq=ordered.freq)
    if isinstance(ordered, pd.TimedeltaIndex):
        steps, _ = _count_steps(ordered, ordered.asi8)
        step = (ordered[-1] - first) // int(steps[-1])
        return steps, lambda n: pd.timedelta_range(first, periods=n, freq=step)
    labels = ordered.to_numpy()
    if labels.dtype.kind == "f" and not (np.all(labels % 1 == 0) and abs(labels).max() < 2**53):
        return _lay_out_floats(ordered)
    steps, size = _count_steps(ordered, labels.astype(np.int64))
    return steps, lambda n: pd.RangeIndex(int(first), int(first) + n * size, size)


def _lay_out_floats(ordered: Any) -> tuple[Steps, Callable[[int], Any]]:
    labels = ordered.to_numpy()
    gaps = np.diff(labels)
    multiples = gaps / gaps.min()
    uneven = ~(abs(multiples - multiples.round()) < 0.15) | (multiples > MAX_SPAN)
    if uneven.any():
        raise _uneven(ordered, int(uneven.argmax()) + 1)
    steps = np.concatenate([[0], multiples.round().cumsum()]).astype(np.int64)
    return steps, lambda n: pd.Index(np.interp(np.arange(n), steps, labels))


def _lay_out_dates(ordered: Any) -> tuple[Steps, Callable[[int], Any]]:
    wall = ordered.tz_localize(None)  # days and months follow the local clock, hours do not
    day = np.timedelta64(1, "D") // np.timedelta64(1, ordered.unit)
    if np.ptp(wall.asi8 % day) > 0 or not wall.is_unique:
        steps, size = _count_steps(ordered, ordered.asi8)
        step = pd.Timedelta(size, ordered.unit)
        if ordered.tz is None:
            return steps, lambda n: _date_range(ordered, n, step)
        in_utc = ordered.tz_convert("UTC")
        return steps, lambda n: _date_range(in_utc, n, step).tz_convert(ordered.tz)

    gaps = np.diff(wall.asi8) // day
    if gaps.min() >= 28 and (np.ptp(wall.day) <= 3 or wall.is_month_end.all()):
        months = np.asarray(wall.year * 12 + wall.month, np.int64)
        if np.diff(months).min() > 0 and not (len(gaps) > 1 and np.all(gaps == 28)):
            steps, size = _count_steps(ordered, months, trusted=True)
            if wall.is_month_end.all():
                return steps, lambda n: _date_range(ordered, n, pd.offsets.MonthEnd(size))
            if np.all(wall.day == 1):
                return steps, lambda n: _date_range(ordered, n, pd.offsets.MonthBegin(size))
            return steps, lambda n: _date_range(ordered, n, pd.DateOffset(months=size))
    steps, size = _count_steps(ordered, wall.asi8 // day, trusted=True)
    return steps, lambda n: _date_range(ordered, n, f"{size}D")


def _date_range(ordered: Any, n_steps: int, step: Any) -> Any:
    return pd.date_range(ordered[0], periods=n_steps, freq=step, unit=ordered.unit)


def _count_steps(ordered: Any, ticks: Steps, *, trusted: bool = False) -> tuple[Steps, int]:
    """Steps of the greatest size that fits. Unless trusted, that size must also be usual."""
    gaps = np.diff(ticks)
    size = int(gaps[0]) if np.ptp(gaps) == 0 else int(np.gcd.reduce(gaps))
    if np.mean(gaps == size) < 0.1:
        sizes, counts = np.unique(gaps, return_counts=True)
        usual = sizes[counts.argmax()]
        nearly_regular = np.mean(gaps % usual == 0) > 0.9
        if size != usual and (nearly_regular or not (trusted or size == 1 == sizes[0])):
            raise _uneven(ordered, int((gaps % usual != 0).argmax()) + 1)
    return (ticks - ticks[0]) // size, size


def _uneven(ordered: Any, position: int) -> TimelineError:
    return TimelineError(
        f"the index is not evenly spaced: {ordered[position]} follows {ordered[position - 1]}; "
        "resample it to a regular step, or pass the values alone",
        "uneven",
        position,
    )


def check_span(ordered: Any, steps: Any) -> None:
    """Refuse ascending labels that span too many steps, or with a few far from all the rest."""
    gaps = np.diff(steps)
    if gaps.size == 0:
        return
    widest, span = int(gaps.argmax()), int(steps[-1] - steps[0]) + 1
    before, after = widest + 1, len(steps) - widest - 1
    position = widest if before < after else widest + 1
    stray = min(before, after) <= max(1, len(steps) // 50) and len(steps) > 2
    if span > max(MAX_SPAN, 2 * len(steps)) or (
        stray and gaps[widest] > max(1000, 5 * (span - gaps[widest]))
    ):
        limit = f" (the limit is {MAX_SPAN:,})" if span > MAX_SPAN else ""
        raise TimelineError(
            f"the times span {span:,} steps{limit}, and {ordered[position]} lies "
            f"{int(gaps[widest]):,} steps from its neighbour; is it mistyped?",
            "far",
            position,
        )
