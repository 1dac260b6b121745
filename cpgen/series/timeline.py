"""Lays a pandas index out on evenly spaced steps. Imported only when pandas is in use.

Given labels are kept as they are, and only those of absent steps are made up.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cpgen.series.calendar import last_days
from cpgen.series.indexes import TimelineError, are_row_numbers, as_times
from cpgen.support.arrays import Steps

MAX_SPAN = 50_000_000  # steps, once the absent ones are filled in
_JITTER = 0.2  # of a step, that a time may be off by

Layout = tuple[Steps, Callable[[int], Any]]  # each label's step, and labels for the first n steps


def regular_index(
    index: Any, *, of_times: bool = False, most: int = MAX_SPAN
) -> tuple[Any, Steps | None]:
    """A label for every step, and each given label's step (None if nothing moved)."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return index, None
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None and index.freq.n > 0:
        return index, None
    index = as_times(index)
    if (even := _evenly_within_days(index, most)) is not None:
        return even, None
    if index.hasnans:
        position = int(index.isna().argmax())
        raise TimelineError(f"the index has no label at position {position}", "blank", position)
    if not index.is_unique:
        position = int(index.duplicated().argmax())
        raise TimelineError(
            f"the index repeats {index[position]}; aggregate the repeated values first, or if it "
            'holds row numbers, pass the values alone; step="row" takes rows as they come',
            "repeated",
            position,
        )
    if not of_times and are_row_numbers(index):
        return pd.RangeIndex(len(index)), None
    in_order = index.is_monotonic_increasing
    is_time = isinstance(index, pd.PeriodIndex) or index.dtype.kind in "Mmiuf"
    if not is_time and not in_order:
        raise TimelineError(
            f"the index of {index.inferred_type} labels is not in order, and is not times that "
            'could be sorted; convert it with pandas.to_datetime, or say step="row" to take the '
            "rows as they come"
        )
    if not is_time or len(index) < 2:
        return index, None

    order = np.arange(len(index)) if in_order else index.argsort()
    ordered = index if in_order else index[order]
    try:
        steps, label = _lay_out(ordered)
        check_span(ordered, steps, most)
    except TimelineError as error:
        error.position = int(order[error.position])
        raise
    n_steps = int(steps[-1]) + 1
    full = _with_given(label(n_steps), ordered, steps).rename(index.name)
    if in_order and n_steps == len(index):
        return full, None
    positions = np.empty_like(steps)
    positions[order] = steps
    return full, positions


def _evenly_within_days(index: Any, most: int) -> Any:
    """The quick way, for the usual long record: steps of hours or less, and none absent."""
    if not isinstance(index, pd.DatetimeIndex) or not 2 < len(index) <= most or index[:2].hasnans:
        return None
    if not pd.Timedelta(0) < (step := index[1] - index[0]) <= pd.Timedelta(hours=12):
        return None
    ticks = index.asi8
    if ticks[-1] != int(ticks[0]) + (len(index) - 1) * int(ticks[1] - ticks[0]):
        return None
    even = pd.date_range(index[0], periods=len(index), freq=step, unit=index.unit, name=index.name)
    return even if np.array_equal(even.asi8, ticks) else None


def _with_given(full: Any, ordered: Any, steps: Steps) -> Any:
    if full.dtype.kind not in "Mm":
        return full
    ticks = full.as_unit(ordered.unit).asi8
    if np.array_equal(ticks[steps], ordered.asi8):
        return full
    ticks = ticks.copy()
    ticks[steps] = ordered.asi8
    kept = pd.Index(ticks.view(f"{full.dtype.kind}8[{ordered.unit}]"))
    return (
        kept if getattr(full, "tz", None) is None else kept.tz_localize("UTC").tz_convert(full.tz)
    )


def _lay_out(ordered: Any) -> Layout:
    first = ordered[0]
    if isinstance(ordered, pd.DatetimeIndex):
        return _lay_out_dates(ordered)
    if isinstance(ordered, pd.PeriodIndex):  # periods of 15 minutes may start every 5
        ordinals = ordered.asi8
        size = int(np.gcd.reduce(np.diff(ordinals), initial=ordered.freq.n))
        return (ordinals - ordinals[0]) // size, lambda n: pd.PeriodIndex.from_ordinals(
            ordinals[0] + size * np.arange(n), freq=ordered.freq
        )
    if isinstance(ordered, pd.TimedeltaIndex):
        steps, size = _count_clock_steps(ordered)
        step = pd.Timedelta(np.timedelta64(size, ordered.unit))
        return steps, lambda n: pd.timedelta_range(first, periods=n, freq=step, unit=ordered.unit)
    labels = ordered.to_numpy()
    if labels.dtype.kind == "f" and not (np.all(labels % 1 == 0) and abs(labels).max() < 2**53):
        steps = _round_gaps(ordered, np.diff(labels))
        return steps, lambda n: pd.Index(np.interp(np.arange(n), steps, labels))
    steps, size = _count_steps(ordered, labels.astype(np.int64))
    return steps, lambda n: pd.RangeIndex(int(first), int(first) + n * size, size)


def _round_gaps(ordered: Any, gaps: Any) -> Steps:
    """Steps of times that are each only near their place."""
    size = np.quantile(gaps, 0.25, method="lower")
    size = np.mean(gaps[np.abs(gaps / size - 1) < 2 * _JITTER])
    multiples = gaps / size
    uneven = (
        ~(abs(multiples - multiples.round()) < _JITTER) | (multiples < 0.5) | (multiples > MAX_SPAN)
    )
    if uneven.any():
        raise _uneven(ordered, int(uneven.argmax()) + 1)
    return np.concatenate([[0], multiples.round().cumsum()]).astype(np.int64)


def _count_clock_steps(ordered: Any) -> tuple[Steps, int]:
    ticks = ordered.asi8
    gaps = np.diff(ticks)
    try:
        steps, size = _count_steps(ordered, ticks)
        if size == gaps.min() or steps[-1] < 20 * len(ticks):
            return steps, size
    except TimelineError:
        pass
    steps = _round_gaps(ordered, gaps)
    size, drift = (ticks[-1] - ticks[0]) / steps[-1], np.ptp(gaps / np.diff(steps)) / steps[-1]
    second = np.timedelta64(1, "s") // np.timedelta64(1, ordered.unit)
    for grain in (3600 * second, 60 * second, second):  # the round size that was meant
        if size > grain / 2 and abs(size - grain * round(size / grain)) <= drift:
            return steps, int(grain * round(size / grain))
    return steps, round(size)


def _lay_out_dates(ordered: Any) -> Layout:
    wall = ordered.tz_localize(None)  # days and months follow the local clock, hours do not
    day = np.timedelta64(1, "D") // np.timedelta64(1, ordered.unit)
    days, times = np.divmod(wall.asi8, day)
    gaps = np.diff(days)
    if np.ptp(times) > _JITTER * day or gaps.min() < 1:
        steps, size = _count_clock_steps(ordered)
        step = pd.Timedelta(np.timedelta64(size, ordered.unit))
        start = ordered[0] if ordered.tz is None else ordered[0].tz_convert("UTC")
        labels = lambda n: pd.date_range(start, periods=n, freq=step, unit=ordered.unit)  # noqa: E731
        return steps, labels if ordered.tz is None else lambda n: labels(n).tz_convert(ordered.tz)

    start = wall[0] + np.timedelta64(int(np.median(times)) - times[0], ordered.unit)
    months = wall.values.astype("M8[M]").astype(np.int64) if gaps.min() >= 26 else days[:0]
    if (
        months.size
        and np.diff(months).min() > 0
        and np.ptp(wall.day) <= 6
        and not (len(gaps) > 1 and np.all(gaps == 28))
    ):
        steps, size = _count_steps(ordered, months, trusted=True)
        rule: Any = pd.DateOffset(months=size)
        if wall.is_month_end.all() or np.all(wall.day == 1):
            rule = (pd.offsets.MonthBegin if wall[0].day == 1 else pd.offsets.MonthEnd)(size)
        else:
            return steps, lambda n: _localized(
                _days_of_months(wall, months[0] + size * np.arange(n)), ordered
            )
    else:
        steps, size, shift = _count_days(ordered, days)
        rule, start = f"{size}D", start + np.timedelta64(shift, "D")
    return steps, lambda n: _localized(
        pd.date_range(start, periods=n, freq=rule, unit=ordered.unit), ordered
    )


def _days_of_months(wall: Any, months: Any) -> Any:
    """The usual day of the month in each of some months, or its last if it is too short."""
    months, usual = months.astype("M8[M]"), np.timedelta64(int(np.median(wall.day)) - 1, "D")
    days = np.minimum(months.astype("M8[D]") + usual, last_days(months))
    return pd.DatetimeIndex(days.astype(wall.dtype)) + (wall[0] - wall[0].normalize())


def _localized(wall: Any, like: Any) -> Any:
    if like.tz is None:
        return wall
    return wall.tz_localize(
        like.tz, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward"
    )


def _count_days(ordered: Any, days: Steps) -> tuple[Steps, int, int]:
    """With the step's size, and how far the schedule's first day lies from the first given.

    A make-up day takes the place of the scheduled day that it stands for. If that is taken too,
    the steps become short enough for both.
    """
    gaps = np.diff(days)
    size = int(np.gcd.reduce(gaps))
    sizes, counts = np.unique(gaps, return_counts=True) if np.ptp(gaps) else ([size], np.ones(1))
    usual = int(sizes[counts.argmax()])
    if usual > size:
        phase = int(np.bincount(days % usual).argmax())
        slots, late = np.divmod(days - phase, usual)
        if np.mean(late == 0) > 0.75:
            for k in np.flatnonzero(late):  # a day early stands for the next, unless that is there
                before_taken = k > 0 and slots[k - 1] >= slots[k]
                after_taken = k + 1 < len(days) and slots[k + 1] == slots[k] + 1 and not late[k + 1]
                slots[k] += before_taken or (2 * late[k] > usual and not after_taken)
            if np.diff(slots).min() > 0:
                return slots - slots[0], usual, int(slots[0] * usual + phase - days[0])
    return (days - days[0]) // size, size, 0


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
        'resample it to a regular step, or say step="row" to take the rows as they come',
        "uneven",
        position,
    )


def check_span(ordered: Any, steps: Any, most: int = MAX_SPAN) -> None:
    """Refuse ascending labels that span too many steps, or with a few far from all the rest."""
    gaps = np.diff(steps)
    if gaps.size == 0:
        return
    widest, span = int(gaps.argmax()), int(steps[-1] - steps[0]) + 1
    before, after = widest + 1, len(steps) - widest - 1
    position = widest if before < after else widest + 1
    stray = min(before, after) <= max(1, len(steps) // 50) and len(steps) > 2
    if most < span <= MAX_SPAN:
        raise TimelineError(f"the groups together span more than {MAX_SPAN:,} steps", "too many")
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
