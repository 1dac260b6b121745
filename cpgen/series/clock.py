"""A series' timeline as a rule, which also places the labels that come after its end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cpgen.series.calendar import DAY, as_dates, zone_name
from cpgen.series.moments import as_timestamp
from cpgen.support.arrays import Floats, Steps, is_pandas
from cpgen.support.extras import require
from cpgen.support.fields import number, text
from cpgen.support.settings import one_of

# What a position counts, and NumPy's unit for it. Days and months follow the local clock.
UNITS = {"month": "M", "month end": "M", "day": "D", "workday": "D", "microsecond": "us"}
CALENDAR_UNITS = "day", "workday", "microsecond"  # whose steps can have a calendar
_FURTHEST = {"day": 1e9, "workday": 1e9, "microsecond": 9e15}  # ticks that still make a date
_A_MONDAY = np.datetime64("1970-01-05")


def _ticks(dates: Any, unit: str) -> Steps:
    naive = dates.values if unit == "microsecond" else dates.tz_localize(None).values
    ticks = naive.astype(f"M8[{UNITS[unit]}]")
    return np.busday_count(_A_MONDAY, ticks) if unit == "workday" else ticks.astype(np.int64)


def _unit_of(dates: Any) -> str:
    if type(dates.freq).__name__.endswith("BusinessDay"):
        return "workday"
    first = dates[:400]
    for unit in ("month", "day"):
        gaps = np.diff(_ticks(first, unit))
        days = np.median(np.diff(first.values) / np.timedelta64(1, "s")) / DAY
        if unit == "month":
            fits = days > 28.5 and np.ptp(gaps) == 0 and np.ptp(first.day) <= 6
        else:
            fits = days > 0.9 and abs(days - np.median(gaps)) < 0.1
        if fits and gaps.min() > 0:
            return "month end" if unit == "month" and first.is_month_end.all() else unit
    return "microsecond"


class Clock(NamedTuple):
    unit: str  # one of UNITS, or "number"
    origin: float  # the first step's label, in that unit
    size: float  # of a step
    zone: str | None = None

    @classmethod
    def of(cls, index: Any) -> Clock | None:
        """None if the labels are not times."""
        dates = as_dates(index)
        if dates is not None:
            unit = _unit_of(dates)
            first, last = _ticks(dates[[0, -1]], unit).tolist()
            size = round((last - first) / (len(dates) - 1))
            for grain in (60_000_000, 1_000_000):  # times with jitter
                size = (
                    grain * round(size / grain)
                    if abs(size - grain * round(size / grain)) < size / 5000
                    else size
                )
            return cls(unit, first, size, zone_name(dates.tz))
        if index is None or index.dtype.kind not in "iuf" or (index[0] == 0 and index[1] == 1):
            return None
        return cls(
            "number",
            index[0].item() if hasattr(index[0], "item") else index[0],
            float(index[1] - index[0]),
        )

    @classmethod
    def restore(cls, saved: Any, units: Sequence[str] = (*UNITS, "number")) -> Clock:
        unit = one_of("its clock's unit", saved["unit"], units)
        number(saved, "origin", -(2.0**62), 2.0**62)
        number(saved, "size", 1e-300 if unit == "number" else 1, 2.0**62)
        return cls(unit, saved["origin"], saved["size"], saved["zone"] and text(saved, "zone"))

    def _steps(self, index: Any) -> Floats:
        if self.unit == "number":
            if index.dtype.kind not in "iuf":
                raise TypeError(f"the history's times are numbers, but these are {index.dtype}")
            return np.asarray((index - self.origin) / self.size)
        dates = as_dates(index)
        if dates is None:
            raise TypeError(f"the history's times are dates, but these are {index.dtype}")
        if (dates.tz is None) != (self.zone is None):
            raise ValueError("only one of the history and the new values has a time zone")
        ticks = _ticks(dates if self.zone is None else dates.tz_convert(self.zone), self.unit)
        return (ticks - int(self.origin)) / self.size

    def positions(self, index: Any) -> Steps:
        if index.hasnans:
            raise ValueError(f"new value {index.isna().argmax()} has no time")
        steps = self._steps(index)
        between = ~(np.abs(steps - steps.round()) < 0.15) | (np.abs(steps) > 2**53)
        if between.any():
            raise ValueError(f"{index[between.argmax()]} lies between the history's steps")
        return steps.round().astype(np.int64)

    def label(self, position: int) -> Any:
        if self.unit == "number":
            time = self.origin + position * self.size
            return int(time) if time % 1 == 0 else time
        pd, ticks = require("pandas", "cli"), int(self.origin) + position * int(self.size)
        moment: Any
        if self.unit == "workday":
            moment = np.busday_offset(_A_MONDAY, ticks)
        elif self.unit == "month end":
            moment = np.datetime64(ticks + 1, "M") - np.timedelta64(1, "D")
        else:
            moment = np.array(ticks, f"M8[{UNITS[self.unit]}]")[()]
        if self.unit == "microsecond" and self.zone is not None:
            return pd.Timestamp(moment, tz="UTC").tz_convert(self.zone)
        return as_timestamp(moment, self.zone, "the time")

    def local_seconds(self, positions: Any) -> Steps:
        """Since 1970 by the local clock, for steps of a week or less."""
        ticks = np.clip(
            self.origin + positions * self.size, -_FURTHEST[self.unit], _FURTHEST[self.unit]
        ).astype(np.int64)
        if self.unit == "workday":
            return np.busday_offset(_A_MONDAY, ticks).astype(np.int64) * DAY
        if self.unit == "day":
            return ticks * DAY
        if self.zone is None:
            return ticks // 1_000_000
        moments = require("pandas", "cli").DatetimeIndex(ticks.astype("M8[us]"), tz="UTC")
        return moments.tz_convert(self.zone).tz_localize(None).values.astype("M8[s]").view(np.int64)

    def lengths(self, positions: Steps) -> Floats:
        """Of some steps, in seconds."""
        after = 0 if self.unit == "month end" else 1
        ends = [(self.label(k + after - 1), self.label(k + after)) for k in positions.tolist()]
        return np.array(
            [
                (stop.to_datetime64() - start.to_datetime64()) / np.timedelta64(1, "s")
                for start, stop in ends
            ]
        )


def has_times(x: Any, clock: Clock) -> bool:
    """Whether new values carry times, and not just row numbers."""
    if not is_pandas(x, "Series", "DataFrame") or len(x) == 0:
        return False
    numbered = is_pandas(x.index, "RangeIndex") and x.index.start == 0
    return not numbered if clock.unit == "number" else x.index.dtype.kind not in "iu"
