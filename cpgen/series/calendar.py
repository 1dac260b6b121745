"""What dates imply: cycles, steps of unequal length, and the names of steps."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cpgen.support.arrays import Floats, is_pandas

DAY = 86_400
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
CYCLE_SECONDS = {"year": 365.2425 * DAY, "week": 7 * DAY, "day": DAY}
_MONTH = CYCLE_SECONDS["year"] / 12

# Spellings, pandas' name, and the length in seconds.
_UNITS = (
    ("ms", "ms", 0.001),
    ("s|sec|second", "s", 1),
    ("t|min|minute", "min", 60),
    ("h|hr|hour|hourly", "h", 3600),
    ("d|day|daily", "D", DAY),
    ("w|week|weekly", "W-MON", 7 * DAY),
    ("m|me|month|monthly", "MS", _MONTH),
    ("q|qs|qe|quarter|quarterly", "QS", 3 * _MONTH),
    ("y|a|ys|ye|year|yearly", "YS", 12 * _MONTH),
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
    raise ValueError(f"{text[:60]!r} is not a step like 15min, h, D, W, M, Q or Y")


def as_dates(index: Any) -> Any:
    """A DatetimeIndex of each step's start, or None if the labels are no dates."""
    if is_pandas(index, "DatetimeIndex"):
        return index
    return index.to_timestamp() if is_pandas(index, "PeriodIndex") else None


def instants(dates: Any) -> Any:
    """As NumPy's datetimes; in UTC, if they have a zone."""
    return dates.asi8.view(f"M8[{dates.unit}]")


def last_days(months: Any) -> Any:
    """Of NumPy's months."""
    return (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")


def days_of_year(dates: Any) -> Any:
    """From 0 to 364: 29 February counts as the day before."""
    return np.asarray(dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year > 59)))


def step_seconds(index: Any) -> float | None:
    """The mean length of a step, or None if the labels do not tell it."""
    if (dates := as_dates(index)) is None and is_pandas(index, "TimedeltaIndex"):
        dates = index
    if dates is None or (ticks := dates.asi8).size < 2:
        return None
    seconds = (ticks.item(-1) - ticks.item(0)) / PER_SECOND[dates.unit] / (ticks.size - 1)
    months, days = round(seconds / _MONTH), round(seconds / DAY)
    if months and abs(seconds / _MONTH - months) < 0.07 and np.ptp(np.diff(ticks[:9])):
        return months * _MONTH
    if days and abs(seconds - days * DAY) * (ticks.size - 1) <= 3600:  # the clocks changed
        return days * DAY
    workdays = type(dates.freq).__name__.endswith("BusinessDay")
    return 7 * DAY / 5 if workdays else seconds


def cycles_of(seconds: float | None) -> dict[str, float]:
    """The period in steps of each cycle that steps of this size can show, longest first."""
    return _cycles_of(seconds).copy()


@lru_cache(16)  # rounding takes as long as all else that is done with a series' dates
def _cycles_of(seconds: float | None) -> dict[str, float]:
    periods = {name: length / seconds for name, length in CYCLE_SECONDS.items()} if seconds else {}
    return {name: round(period, 9) for name, period in periods.items() if period > 1.999}


def step_lengths(index: Any, seconds: float | None = None) -> Floats | None:
    """Each step's length over the mean, where months or a change of the clocks make them differ."""
    seconds = seconds or step_seconds(index)
    if not seconds or seconds < DAY or (seconds < 28 * DAY and getattr(index, "tz", None) is None):
        return None
    dates = as_dates(index)
    if dates is None:
        return None
    gaps = np.diff(instants(dates)) / np.timedelta64(1, "s") / seconds
    if np.ptp(gaps) == 0 or np.ptp(gaps) > 0.5:
        return None
    year = round(12 * _MONTH / seconds)  # the step that no two labels enclose is as a year away
    if dates.is_month_end.all():
        return np.append(gaps[year - 1] if 1 < year <= gaps.size else 1, gaps)
    return np.append(gaps, gaps[-year] if 1 < year <= min(gaps.size, 12) else 1)


def zone_name(zone: Any) -> str | None:
    if zone is None:
        return None
    if hasattr(zone, "_filename"):  # dateutil's zones have no public name
        return vars(zone)["_filename"].rpartition("zoneinfo/")[2]
    if zone.utcoffset(None) is None:
        return str(zone)
    minutes = round(zone.utcoffset(None).total_seconds() / 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
