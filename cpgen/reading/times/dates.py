"""Turns the spellings of dates into days, working out whether day or month comes first."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.cells.kinds import MONTH_PREFIXES, TEXT, WEEKDAY
from cpgen.reading.options import Options, quote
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
    r"\d{4}-d\d{1,3}": "%Y-d%j",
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
    if "%Y" in form and days.hasnans:  # before pandas 3, years outside 1677 to 2262
        years = pd.to_numeric(
            dates[days.isna()].str.extract(r"(?:^|-)(1[0-6]\d\d)(?:-|$)")[0]
        ).dropna()
        cycles = (2100 - years.astype(int)) // 400  # after which the calendar repeats
        later = [
            dates[k].replace(f"{y:.0f}", f"{y + 400 * cycles[k]:.0f}") for k, y in years.items()
        ]
        if later:
            found = _convert(pd.Series(later), form).to_numpy()
            days[years.index] = found - (146_097 * cycles.to_numpy()).astype("m8[D]")
    if "%j" in form:  # day 366 of a common year would run on into the next
        days = days.where(days.dt.year.astype("Int64").astype(str) == dates.str[:4].astype(object))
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
                f"row {a:.0f} has the day first ({quote(raw[a])}) but row {b:.0f} has the month"
                f" first ({quote(raw[b])}); correct one of them"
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
                f"row {row:.0f} has {quote(raw[row])}, and no date shows whether the day or the"
                " month comes first; say which with --date-order dmy or --date-order mdy"
            )
    options.inferred["date_order"] = valid[0]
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


def six_digit_dates(numbers: Any, name: str, options: Options) -> Any:
    """Numbers such as 161230 as the text of dates, if they suit that better than anything else."""
    hint = re.search("yymmdd|ddmmyy|mmddyy", name.replace("aa", "yy").replace("tt", "dd"))
    distinct = np.sort(numbers.unique())
    if np.any(distinct % 1) or distinct[0] < 101 or distinct[-1] > 991231 or "yyyymm" in name:
        return None
    fields = [distinct // 10_000, distinct // 100 % 100, distinct % 100]
    months, days = ([bool(np.all((f >= 1) & (f <= most))) for f in fields] for most in (12, 31))
    if not ((months[1] and (days[0] or days[2])) or (months[0] and days[1])):
        return None
    if hint is None and options.date_order is None:
        as_months = months[2] and distinct[0] // 100 >= 1000 and distinct[-1] // 100 < 2200
        is_dated = re.search("dat|fecha|day|dia", name) or np.any(np.diff(distinct) > 31)
        if (
            as_months
            or not is_dated
            or (distinct[-1] < 100_000 and not np.any(np.diff(distinct) > 31))
        ):
            return None
    options.date_order = options.date_order or (hint and hint[0][::2])
    texts = numbers.astype(np.int64).astype(str).astype(TEXT).str.zfill(6)
    return texts.str[:2] + "-" + texts.str[2:4] + "-" + texts.str[4:]
