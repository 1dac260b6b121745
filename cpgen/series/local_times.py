"""What a series' dates say of the calendar, worked out once for all that share them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cpgen.series.calendar import DAY, as_dates, cycles_of, step_seconds
from cpgen.support.arrays import Floats, Steps, ranges, scattered

_WEEK = 7 * DAY
_EVEN = "Hour", "Minute", "Second"  # frequencies whose steps are all alike
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class LocalTimes:
    """Ticks since 1970, as a clock on the wall shows them. Weeks start on Thursdays, as it did."""

    def __init__(self, ticks: Steps, per_second: int = 1, is_even: bool = False) -> None:
        self.ticks, self.size = ticks, ticks.size
        self.per_second, self.is_even = per_second, is_even
        self._grids: dict[tuple[int, int], Any] = {}

    @classmethod
    def of(cls, index: Any) -> LocalTimes:
        dates = as_dates(index)
        is_even = dates.tz is None and type(dates.freq).__name__ in _EVEN
        naive = dates if dates.tz is None else dates.tz_localize(None)
        return cls(naive.asi8, _PER_SECOND[dates.unit], is_even)

    @cached_property
    def days(self) -> tuple[Steps, Steps, Steps]:
        """For each run of steps within a day: that day, its first step, and its length."""
        ticks, day = self.ticks, DAY * self.per_second
        if self.is_even and (step := ticks[1] - ticks[0]) <= day:
            days = np.arange(ticks[0] // day, ticks[-1] // day + 1)
            starts = np.append(0, -((ticks[0] - days[1:] * day) // step))
        else:
            days = ticks // day
            starts = np.append(0, np.flatnonzero(days[1:] != days[:-1]) + 1)[: self.size]
            days = days[starts]
        return days, starts, np.append(starts[1:], self.size) - starts

    @cached_property
    def _period(self) -> int:
        """The steps after which the times of the week repeat; all of them, if they never do."""
        ticks, week = self.ticks, _WEEK * self.per_second
        period = week // int(ticks[1] - ticks[0]) if self.size > 1 and ticks[1] > ticks[0] else 0
        repeats = 0 < period < self.size and ticks[period] - ticks[0] == week
        if repeats and (self.is_even or (ticks[period:] - ticks[:-period] == week).all()):
            return period
        return self.size

    def _slots(self, steps: Any, size: int) -> Steps:
        """Among so many equal ones of the week."""
        seconds = self.ticks[steps] // self.per_second
        return (seconds - seconds // _WEEK * _WEEK) * size // _WEEK  # NumPy's % is slow

    def weekly(self, table: Floats) -> Floats:
        """The entries in a table of the week's slots, for the steps until they repeat."""
        return table[self._slots(slice(self._period), table.size)]

    def grid(self, n_slots: int, most_weeks: int) -> tuple[Steps, Steps, tuple[int, int, int]]:
        """The steps of some weeks, their cells by slot of the day, day and week, and that shape."""
        week = _WEEK * self.per_second
        first, last = (self.ticks[[0, -1]] // week).tolist()
        key = n_slots, min(most_weeks, last + 1 - first)
        if key not in self._grids:
            weeks = first + scattered(last + 1 - first, most_weeks)
            starts, stops = self.ticks.searchsorted([weeks * week, (weeks + 1) * week])
            steps, slots = ranges(starts, stops - starts), np.arange(7 * n_slots)
            cells = ((slots % n_slots * 7 + slots // n_slots) * weeks.size)[
                self._slots(steps, slots.size)
            ]
            cells += np.repeat(np.arange(weeks.size), stops - starts)
            self._grids[key] = steps, cells, (n_slots, 7, weeks.size)
        return self._grids[key]


class Timing:
    """Of a series' labels, which may be none."""

    def __init__(self, index: Any) -> None:
        self.index = index

    @cached_property
    def step(self) -> float | None:
        return step_seconds(self.index)

    @cached_property
    def cycles(self) -> dict[str, float]:
        return cycles_of(self.step)

    @cached_property
    def has_dates(self) -> bool:
        return as_dates(self.index) is not None

    @cached_property
    def local(self) -> LocalTimes:
        return LocalTimes.of(self.index)
