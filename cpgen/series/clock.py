"""A series' timeline as a rule, which also places the labels that come after its end."""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cpgen.series.calendar import DAY, as_dates, instants, last_days, zone_name
from cpgen.series.moments import as_timestamp
from cpgen.support.arrays import Floats, Steps, is_pandas
from cpgen.support.extras import require
from cpgen.support.fields import number, text
from cpgen.support.settings import one_of

# What a position counts, and NumPy's unit for it. Days and months follow the local clock.
UNITS = {"month": "M", "month end": "M", "day": "D", "workday": "D", "microsecond": "us"}
CALENDAR_UNITS = "day", "workday", "microsecond"  # whose steps can have a calendar
_FURTHEST = {"day": 1e9, "workday": 1e9, "microsecond": 9e15}  # ticks that still make a date
_OFF_STEP = 0.15  # of a step, that a time may be
_DAYS_A_YEAR = 365.2425
_A_MONDAY = np.datetime64("1970-01-05")


def _ticks(dates: Any, unit: str) -> Steps:
    naive = instants(dates) if unit == "microsecond" else dates.tz_localize(None).values
    ticks = naive.astype(f"M8[{UNITS[unit]}]")
    return np.busday_count(_A_MONDAY, ticks) if unit == "workday" else ticks.astype(np.int64)


def _year_days(years: Any) -> Floats:
    """Decimal years as days since 1970, which they are not proportional to."""
    whole = np.floor(np.asarray(years, float))
    starts, stops = (
        (whole - 1970 + k).astype("M8[Y]").astype("M8[D]").view(np.int64) for k in (0, 1)
    )
    return starts + (np.asarray(years) - whole) * (stops - starts)


def _of_numbers(index: Any) -> tuple[str, float, float]:
    first, last = np.asarray(index[[0, -1]]).tolist()
    size = (last - first) / (len(index) - 1)
    if first > 1000 and last < 2200 and abs(size * _DAYS_A_YEAR - 1) < 0.01:
        days = _year_days(index)
        if np.ptp(days - np.arange(days.size)) < 2 * _OFF_STEP:
            return "year", float(days[0]), 1.0
    parts = round(1 / size)  # twelfths, say, that were printed with few decimals
    return "number", first, 1 / parts if abs(parts * size - 1) * len(index) < _OFF_STEP else size


def _utc_offsets(index: Any) -> Any:
    if not is_pandas(index, "DatetimeIndex"):  # text or objects, whose offsets may differ
        stamps = map(require("pandas", "cli").Timestamp, index)
        return np.array([stamp.utcoffset().total_seconds() for stamp in stamps])
    return (index.tz_localize(None) - index.tz_convert(None)).total_seconds().to_numpy()


def _is_offset(zone: str | None) -> bool:
    return zone is not None and zone[:1] in "+-"


def _is_known(zone: str) -> bool:
    if _is_offset(zone):
        return re.fullmatch(r"[-+](?:[01]\d|2[0-3]):[0-5]\d", zone) is not None
    try:
        zoneinfo.ZoneInfo(zone)
    except (LookupError, ValueError, OSError):
        return False
    return True


def _unit_of(dates: Any) -> str:
    if type(dates.freq).__name__.endswith("BusinessDay"):
        return "workday"
    first = dates[:400]
    for unit in ("month", "day"):
        gaps = np.diff(_ticks(first, unit))
        days = np.median(np.diff(instants(first)) / np.timedelta64(1, "s")) / DAY
        if unit == "month":
            fits = days > 28.5 and np.ptp(gaps) == 0 and np.ptp(first.day) <= 6
        else:
            fits = days > 0.9 and abs(days - np.median(gaps)) < 0.1
        if fits and gaps.min() > 0:
            return "month end" if unit == "month" and first.is_month_end.all() else unit
    return "microsecond"


class Clock(NamedTuple):
    unit: str  # one of UNITS, "number", or "year" for days as decimal years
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
            if unit == "day":  # the ends may be make-up days
                days = _ticks(dates, unit)
                size = round(np.median(np.diff(days)))
                first = round(np.median(days - size * np.arange(days.size)))
            return cls(unit, first, size, zone_name(dates.tz))
        if index is None or index.dtype.kind not in "iuf":
            return None
        is_rows = index[0] == 0 and index[1] == 1 and index.name is None
        return None if is_rows else cls(*_of_numbers(index))

    @classmethod
    def restore(cls, saved: Any, units: Sequence[str] = (*UNITS, "number", "year")) -> Clock:
        unit = one_of("its clock's unit", saved["unit"], units)
        number(saved, "origin", -(2.0**62), 2.0**62)
        number(saved, "size", 1e-300 if unit == "number" else 1, 2.0**62)
        zone = None if saved["zone"] is None else text(saved, "zone")
        if zone is not None and not _is_known(zone):
            raise ValueError(f"its clock's zone {zone!r:.60} is not a known time zone")
        return cls(unit, saved["origin"], saved["size"], zone)

    @property
    def has_dates(self) -> bool:
        return self.unit in UNITS

    def _steps(self, index: Any) -> Floats:
        if not self.has_dates:
            if index.dtype.kind not in "iuf":
                raise TypeError(f"the history's times are numbers, but these are {index.dtype}")
            times = _year_days(index) if self.unit == "year" else np.asarray(index)
            return (times - self.origin) / self.size
        dates = as_dates(index)
        if dates is None:
            raise TypeError(f"the history's times are dates, but these are {index.dtype}")
        if self.unit == "microsecond" and (dates.tz is None) != (self.zone is None):
            raise ValueError("only one of the history and the new values has a time zone")
        # An offset is no zone: when it changes, a day is still the one that its label names.
        if dates.tz is not None and self.zone is not None and not _is_offset(self.zone):
            dates = dates.tz_convert(self.zone)
        steps = (_ticks(dates, self.unit) - int(self.origin)) / self.size
        return steps + 0.5 * (dates.day_of_week > 4) if self.unit == "workday" else steps

    def positions(self, index: Any, taken: int = -1) -> Steps:
        """A make-up day stands for the scheduled one before it; or the next, if that is taken."""
        from cpgen.series.indexes import as_times

        index = as_times(index)
        if index.hasnans:
            raise ValueError(f"new value {index.isna().argmax()} has no time")
        steps = np.asarray(self._steps(index))
        if self.unit == "day" and (extra := steps % 1 > 0).any():
            before = np.floor(steps)
            steps = before + extra * (np.isin(before, steps) | (before == taken))
        between = ~(np.abs(steps - steps.round()) < _OFF_STEP) | (np.abs(steps) > 2**53)
        if between.any():
            raise ValueError(f"{index[between.argmax()]} lies between the history's steps")
        return steps.round().astype(np.int64)

    def containing(self, index: Any) -> Steps:
        """The steps that some times lie within."""
        return np.floor(np.clip(self._steps(index), -(2**53), 2**53) + 1e-9).astype(np.int64)

    def starts(self, index: Any) -> bool:
        """Whether the one time of an index is the very start of a step."""
        label, time = self.label(int(self.containing(index)[0])), index[0]
        if self.has_dates and (label.tz is None or time.tz is None):
            label, time = label.tz_localize(None), time.tz_localize(None)
        return bool(label == time)

    def fits(self, index: Any) -> bool:
        """Whether these are its steps from the first on."""
        return bool(np.abs(self._steps(index) - np.arange(len(index))).max() < _OFF_STEP)

    def shifts(self, index: Any, offsets: Any) -> Any:
        """The seconds by which the local clock is ahead of this one, if this has only an offset.

        `offsets` has a Unix time and an offset for each change, as the reader lists them.
        """
        if self.unit != "microsecond" or not _is_offset(self.zone):
            return 0
        if offsets:
            times, own = np.array(offsets).T
            local = own[
                (times.searchsorted(_ticks(as_dates(index), self.unit) / 1e6, "right") - 1).clip(0)
            ]
        else:
            local = _utc_offsets(index)
        shifts = local - self.label(0).utcoffset().total_seconds()
        return np.where(np.abs(shifts) <= 3600, shifts, 0)  # more is another zone, and not summer

    def dates(self, positions: Steps) -> Any:
        """The labels of some steps, by the local clock."""
        pd = require("pandas", "cli")
        if self.unit in CALENDAR_UNITS:
            return pd.DatetimeIndex(self.local_seconds(positions).astype("M8[s]"))
        months = (int(self.origin) + positions * int(self.size)).astype("M8[M]")
        days = last_days(months) if self.unit == "month end" else months
        return pd.DatetimeIndex(days.astype("M8[s]"))

    def label(self, position: int) -> Any:
        if self.unit == "year":
            day = self.origin + position
            year = np.datetime64(int(day // 1), "D").astype("M8[Y]").astype(np.int64) + 1970
            start, stop = _year_days([year, year + 1])
            return float(year + (day - start) / (stop - start))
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
    numbered = is_pandas(x.index, "RangeIndex") and x.index.start == 0 and x.index.name is None
    return x.index.dtype.kind not in "iu" if clock.has_dates else not numbered
