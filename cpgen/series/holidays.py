"""The days that a user calls holidays."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cpgen.series.calendar import DAY, as_dates, step_seconds
from cpgen.support.arrays import Steps
from cpgen.support.extras import require

_YEARS_AHEAD = 10  # that a forecast or a monitor still knows a country's holidays


class Holidays(NamedTuple):
    days: Steps  # since 1970, ascending
    kinds: Steps  # days of one name share a number
    names: tuple[str, ...] = ()  # by that number
    notes: tuple[str, ...] = ()  # on the years that a country's calendar lacks


def _of_country(code: str) -> Mapping[Any, str]:
    country, _, region = code.partition("-")
    try:
        return require("holidays", "holidays").country_holidays(
            country.upper(), subdiv=region.upper() or None
        )
    except NotImplementedError:
        raise ValueError(
            f"holidays={code[:40]!r} is not a country such as 'DE' or a region such as 'US-CA' that"
            " the holidays package knows; give dates as a list"
        ) from None


def _day_of(date: Any) -> int:
    """Text must be year first, since 01.05.2021 could be either of two days."""
    try:
        if isinstance(date, numbers.Number):
            raise TypeError
        if isinstance(date, str):
            date = dt.datetime.fromisoformat(date.strip())
        date = getattr(date, "start_time", date)
        day = np.datetime64(date.date() if isinstance(date, dt.datetime) else date, "D")
        if not np.isnat(day):
            return int(day.astype(np.int64))
    except (TypeError, ValueError):
        pass
    raise ValueError(f"a holiday must be a date such as '2021-12-25', not {date!r}")


def _fill(calendar: Any, first: int, last: int) -> tuple[str, ...]:
    """The package's calendars fill as they are asked. Returns a note on the years that it lacks."""
    lowest, highest = getattr(calendar, "start_year", 1), getattr(calendar, "end_year", 9999)
    for year in range(max(first, lowest), min(last + _YEARS_AHEAD, highest) + 1):
        calendar.get(dt.date(year, 1, 1))
    if not hasattr(calendar, "start_year"):  # older versions do not say
        for year in range(first, dt.date.today().year + 1):
            calendar.get(dt.date(year, 1, 1))
        lowest = min((day.year for day in calendar), default=first)
    if first >= lowest and last <= highest:
        return ()
    end = f"starts in {lowest}" if first < lowest else f"ends in {highest}"
    return (f"the holidays package's calendar {end}, so other years have none; give them as dates",)


def holidays_of(given: Any, index: Any) -> Holidays | None:
    """From a country's code, dates, or a mapping of dates to names."""
    if given is None:
        return None
    dates, seconds = as_dates(index), step_seconds(index)
    if dates is None or not seconds or seconds > 7 * DAY:
        raise ValueError("holidays need a series with dates, in steps of a week or less")
    notes: tuple[str, ...] = ()
    if isinstance(given, str) and not given[:1].isdigit():
        given = _of_country(given)
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    if isinstance(given, Mapping) and hasattr(given, "years"):
        notes = _fill(given, dates[0].year, dates[-1].year)
    named = given.items() if isinstance(given, Mapping) else ((date, "") for date in given)
    names = dict(sorted((_day_of(date), str(name)) for date, name in named))
    distinct, kinds = np.unique(list(names.values()), return_inverse=True)
    return Holidays(
        np.array(list(names), np.int64), kinds.astype(np.int64), (*map(str, distinct),), notes
    )
