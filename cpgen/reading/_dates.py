"""Turns the spellings of dates into days, working out whether day or month comes first."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading._cells import MONTH_PREFIXES, WEEKDAY
from cpgen.reading._options import Options, quote
from cpgen.support.exceptions import ReadError

# After tidying, fields are joined by hyphens and a month's name is "m" and its number.
_CLEAR_FORMATS = {
    r"\d{4}-\d\d?-\d\d?": "%Y-%m-%d",
    r"\d{8}": "%Y%m%d",
    r"\d\d?-m\d+-\d{4}": "%d-m%m-%Y",
    r"\d\d?-m\d+-\d\d": "%d-m%m-%y",
    r"m\d+-\d\d?-\d{4}": "m%m-%d-%Y",
    r"m\d+-\d\d?-\d\d": "m%m-%d-%y",
    r"\d{4}-m\d+-\d\d?": "%Y-m%m-%d",
    r"\d{4}-\d\d?": "%Y-%m",
    r"\d{4}-m\d+": "%Y-m%m",
    r"\d\d?-\d{4}": "%m-%Y",
    r"m\d+-\d{4}": "m%m-%Y",
    r"m\d+-\d\d": "m%m-%y",
    r"\d{6}": "%Y%m",
    r"\d{4}": "%Y",
}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _tidy(dates: Any) -> Any:
    if dates.str.contains("[a-z]").any():
        dates = dates.str.replace(WEEKDAY, "", regex=True)
        dates = dates.str.replace(r"(\d)(?:st|nd|rd|th)\b| de ", r"\1-", regex=True)
        dates = dates.str.replace(r"^(\d{4})m", r"\1-", regex=True)
        for quarter in range(1, 5):
            dates = dates.str.replace(f"q{quarter}$", f"-{3 * quarter - 2}", regex=True)
        for number, prefixes in enumerate(MONTH_PREFIXES, 1):
            dates = dates.str.replace(f"(?:{prefixes})[a-zçéèûä]*", f"-m{number}-", regex=True)
    return dates.str.replace(r"[-/., 年月日]+", "-", regex=True).str.strip("-")


def _convert(dates: Any, form: str) -> Any:
    days = pd.to_datetime(dates, format=form, errors="coerce").astype("datetime64[us]")
    if "%y" in form:  # a two-digit year is never far in the future
        future = days > pd.Timestamp.now() + pd.DateOffset(years=1)
        days = days.mask(future, days - pd.DateOffset(years=100))
    return days


def _in_order(dates: Any, order: str) -> Any:
    form = "-".join(f"%{field}" for field in order)
    short = dates.str.fullmatch(r"\d\d?-\d\d?-\d\d")
    parts = _convert(dates[short], form), _convert(dates[~short], form.replace("y", "Y"))
    return pd.concat(parts).reindex(dates.index)


def _is_even(days: Any) -> bool:
    """Whether the dates run on without a break, by days or by months."""
    ordered = days.drop_duplicates().sort_values()
    ticks = ordered.to_numpy().astype("M8[M]" if ordered.dt.day.nunique() == 1 else "M8[D]")
    return len(ticks) > 2 and len(np.unique(np.diff(ticks))) == 1


def _choose_order(dates: Any, raw: Any, options: Options) -> Any:
    if options.date_order:
        return _in_order(dates, options.date_order)
    readings = {order: _in_order(dates, order) for order in _ORDER_NAMES}
    failures = {order: days.isna() for order, days in readings.items()}
    spans = {order: days.max() - days.min() for order, days in readings.items()}
    valid = [order for order in readings if not failures[order].any()]
    if "ymd" in valid and len(valid) > 1:  # a day read as a year scatters the dates over decades
        others = min(spans[order] for order in valid[:-1])
        valid = ["ymd"] if 2 * spans["ymd"] < others else valid[:-1]
    if not valid:
        only_day, only_month = (
            failures["mdy"] & ~failures["dmy"],
            failures["dmy"] & ~failures["mdy"],
        )
        if only_day.any() and only_month.any():
            a, b = only_day.idxmax(), only_month.idxmax()
            raise ReadError(
                f"row {a} has the day first ({quote(raw[a])}) but row {b} has the month first "
                f"({quote(raw[b])}); correct one of them"
            )
        return readings[min(readings, key=lambda order: failures[order].sum())]
    reason = ""
    if len(valid) > 1 and not readings["dmy"].equals(readings["mdy"]):
        even = [order for order in valid if _is_even(readings[order])]
        if raw[dates.index].str.contains(".", regex=False).all():
            valid, reason = ["dmy"], ", as is usual with dots; --date-order overrides"
        elif len(even) == 1:
            valid, reason = even, ", since only then are they evenly spaced; --date-order overrides"
        else:
            row = (readings["dmy"] != readings["mdy"]).idxmax()
            raise ReadError(
                f"row {row} has {quote(raw[row])}, and no date shows whether the day or the month "
                "comes first; say which with --date-order dmy or --date-order mdy"
            )
    options.note(f"dates are {_ORDER_NAMES[valid[0]]}{reason}")
    return readings[valid[0]]


def parse_dates(cells: Any, options: Options) -> Any:
    """Midnight of each lower-case date; NaT where it is none."""
    codes, _ = pd.factorize(cells)
    raw = cells.drop_duplicates()
    dates = _tidy(raw)
    days = pd.Series(pd.NaT, dates.index, "datetime64[us]")
    for pattern, form in _CLEAR_FORMATS.items():
        if (alike := dates.str.fullmatch(pattern)).any():
            days[alike] = _convert(dates[alike], form)
    if (unclear := dates.str.fullmatch(r"\d\d?-\d\d?-\d\d(?:\d\d)?")).any():
        days[unclear] = _choose_order(dates[unclear], raw, options)
    return pd.Series(days.to_numpy()[codes], cells.index)
