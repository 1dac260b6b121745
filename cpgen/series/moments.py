"""Dates and lengths of time that a user types."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np

from cpgen.series.calendar import DAY, parse_step
from cpgen.support.arrays import is_pandas
from cpgen.support.extras import require

_THREE_FIELDS = re.compile(r"(\d\d?)[-./ ](\d\d?)[-./ ](\d{4}|\d\d)\.?(?![\d:])(.*)")
_MONTHS_IN = {"MS": 1, "QS": 3, "YS": 12}


def year_first(text: str, order: str | None, name: str) -> str:
    """Text such as 01.06.2021 in ISO form, by the file's `order` or by its only reading."""
    if (match := _THREE_FIELDS.fullmatch(text.strip())) is None:
        return text
    short, days = len(match[3]) == 2, set()
    orders = ["dmy", "mdy", "ymd"][: 2 + short]
    for each in [order] if order in orders else orders:
        form = "-".join(f"%{field}" for field in str(each)).replace("y", "y" if short else "Y")
        try:
            day = dt.datetime.strptime("-".join(match.groups()[:3]), form).date()
        except ValueError:
            continue
        is_far_off = short and day.year > dt.date.today().year + 1
        days.add(day.replace(year=day.year - 100 * is_far_off).isoformat())
    if len(days) == 1:
        return days.pop() + match[4]
    why = f"could be {' or '.join(sorted(days))}" if days else "is no date in the file's order"
    raise ValueError(f"{name}={text!r} {why}; write the year first, as in 2021-06-30")


def as_period(moment: Any, index: Any) -> Any:
    """Text as an index of periods spells its own: a fiscal year or quarter, or a week."""
    if not (isinstance(moment, str) and is_pandas(index, "PeriodIndex")):
        return moment
    text, (unit, _, anchor) = (
        moment.strip().upper(),
        index.freqstr.lstrip("0123456789").partition("-"),
    )
    if unit in ("Q", "Y", "A") and re.fullmatch(r"\d{4}(-?Q[1-4])?", text):
        return require("pandas", "cli").Period(text, f"{'Q' if 'Q' in text else 'Y'}-{anchor}")
    if unit == "W" and re.fullmatch(r"[\d-]{10}/[\d-]{10}", text):
        return as_timestamp(text[:10], None, "the week").to_period(index.freq)
    return moment


def as_timestamp(moment: Any, zone: Any, name: str, order: str | None = None) -> Any:
    """A date from the user, on the same clock as a series."""
    pd = require("pandas", "cli")
    moment = year_first(moment, order, name) if isinstance(moment, str) else moment
    try:
        stamp = moment.start_time if isinstance(moment, pd.Period) else pd.Timestamp(moment)
    except (ValueError, TypeError):
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise ValueError(f"{name} must be a date such as '2019-04-08', not {moment!r}")
    if stamp.tz is None:
        return stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_localize(None) if zone is None else stamp.tz_convert(zone)


def last_instant(moment: Any, zone: Any, name: str, order: str | None = None) -> Any:
    """Of a year, a quarter, a month or a day; a time of day stands for itself."""
    pd, first = require("pandas", "cli"), as_timestamp(moment, zone, name, order)
    if isinstance(moment, np.datetime64) and np.datetime_data(moment)[0] in "YMD":
        moment = str(moment)
    elif type(moment) is dt.date:
        moment = moment.isoformat()
    if isinstance(moment, str) and not re.search(r":|\dT\d", moment):
        moment = pd.Period(year_first(moment, order, name))
    if not isinstance(moment, pd.Period):
        return first
    return as_timestamp((moment + 1).start_time, zone, name) - pd.Timedelta(1, "us")


def is_length(given: Any) -> bool:
    """Whether it is a length of time, and no date."""
    if isinstance(given, str):
        return re.fullmatch(r"(?:[\d.]+\s*[a-zA-Z]+\s*)+", given.strip()) is not None and not (
            re.search("jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec", given.lower())
        )
    offset = require("pandas", "cli").offsets.BaseOffset
    return isinstance(given, dt.timedelta | np.timedelta64 | offset)


def _as_offset(length: Any, name: str) -> Any:
    pd = require("pandas", "cli")
    if isinstance(length, pd.offsets.BaseOffset) and not isinstance(length, pd.offsets.Tick):
        return length
    if isinstance(length, str) and re.fullmatch(r"[\d.]+\s*m", length.strip()):
        raise ValueError(f"{name}={length!r} could be minutes or months; write min or months")
    try:
        if isinstance(length, str) and re.fullmatch(r"\d+\s*[a-zA-Z]+", length.strip()):
            count, unit = re.split(r"(?<=\d)\s*(?=[a-zA-Z])", length.strip())
            step = parse_step(f"1{unit}")
            months = int(count) * _MONTHS_IN.get(step.rule[1:], 0)
            length = pd.Timedelta(seconds=int(count) * step.seconds)
            return pd.DateOffset(months=months) if months else length
        return pd.Timedelta(length)
    except (ValueError, OverflowError):
        raise ValueError(f"{name} must be such as '30D' or '6 months', not {length!r}") from None


def later_by(stamp: Any, length: Any, name: str) -> Any:
    """Whole days and months follow the local clock, and shorter lengths the time that passes."""
    offset = _as_offset(length, name)
    if isinstance(offset, dt.timedelta) and offset.total_seconds() % DAY:
        return stamp + offset
    return as_timestamp(stamp.tz_localize(None) + offset, stamp.tz, name)
