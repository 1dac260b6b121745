"""What a series' dates say of the calendar, worked out once for all that share them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cpgen.series.calendar import DAY, PER_SECOND, as_dates, cycles_of, step_seconds
from cpgen.support.arrays import Floats, Steps

_WEEK = 7 * DAY
_EVEN = "Day", "Hour", "Minute", "Second"  # frequencies whose steps are all alike


class LocalTimes:
    """Ticks since 1970, as a clock on the wall shows them. Weeks start on Thursdays, as it did."""

    def __init__(self, ticks: Steps, per_second: int = 1, is_even: bool = False) -> None:
        self.ticks, self.size = ticks, ticks.size
        self.per_second, self.is_even = per_second, is_even

    @classmethod
    def of(cls, index: Any) -> LocalTimes:
        dates = as_dates(index)
        if dates.tz is not None:
            return cls(dates.tz_localize(None).asi8, PER_SECOND[dates.unit])
        return cls(dates.asi8, PER_SECOND[dates.unit], type(dates.freq).__name__ in _EVEN)

    def before(self, stop: int) -> LocalTimes:
        return LocalTimes(self.ticks[: max(stop, 2)], self.per_second, self.is_even)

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


class Timing:
    """Of a series' labels, which may be none."""

    _local: LocalTimes | None

    def __init__(self, index: Any) -> None:
        self.index, dates = index, as_dates(index)
        self.has_dates, self._local = dates is not None, None
        self.step = step_seconds(index if dates is None else dates)
        self.cycles = cycles_of(self.step) if self.step else {}

    @property
    def local(self) -> LocalTimes:
        if self._local is None:
            self._local = LocalTimes.of(self.index)
        return self._local
