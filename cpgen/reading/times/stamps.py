"""Builds each row's time from its date, its time of day and its offset from UTC."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpgen.reading.cells.kinds import CLOCK, TEXT, ZONE, Kind, cast, kind_of
from cpgen.reading.options import Options, quote
from cpgen.reading.times.dates import parse_dates, six_digit_dates
from cpgen.reading.times.weeks import WEEK, WEEK_NAME, week_starts
from cpgen.support.exceptions import ReadError

_DAY = 86_400
_UNIX_REACH, _UNIX_1979 = 9e9, 3e8  # seconds: the first spans the years 1685 to 2255
_UNIX_LEAST = 1e7  # under which they are more likely seconds since a start
_TIME_OF_DAY = (
    r"^(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)? ?"
    rf"(?:(?P<half>[ap])\.?m\.?)?(?: [-–] (?:{CLOCK}))? ?(?P<zone>{ZONE})?$"
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7}
_ZONE_HOURS |= {"mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}


class Times(NamedTuple):
    wall: Any  # as the local clock shows it, or plain step numbers; NaT where a row has none
    offsets: Any = None  # seconds ahead of UTC, if the file says


def _iso(cells: Any) -> Times | None:
    """The quick way, for a column of ISO 8601 that has at most a footer below it; else None."""
    dated = (cells >= "0") & (cells < ":")
    stamps, zones = cells if dated.all() else cells[dated], None
    if not dated.iloc[:-100].all() or not re.match(r"\d{4}-", "".join(stamps.iloc[:1])):
        return None
    if zone := re.search(r":\d\d(?:\.\d+)?(Z|[-+]\d\d:?\d\d)$", stamps.iloc[0]):
        stamps, zones = stamps.str[: -len(zone[1])], stamps.str[-len(zone[1]) :]
    wall = cast(stamps, pa.timestamp("us"))
    if wall is None or Kind.DATE in map(kind_of, cells[~dated]):
        return None
    if zones is not None:
        codes, names = pd.factorize(zones)
        zones = pd.Series(np.array([_offset(name.lower()) for name in names])[codes], stamps.index)
        if zones.hasnans:
            return None
    return Times(pd.Series(wall, stamps.index).reindex(cells.index), zones)


def _offset(zone: str) -> float:
    if match := re.fullmatch(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?", zone):
        seconds = int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
        return seconds if abs(seconds) < _DAY else np.nan
    return 3600 * _ZONE_HOURS.get(zone, np.nan)


def _parse_clocks(cells: Any) -> tuple[Any, Any]:
    """Seconds past midnight (NaN where a cell is no time of day), and each row's zone."""
    codes, distinct = pd.factorize(cells)
    distinct = pd.Series(distinct, dtype=TEXT).replace("", "0")
    if distinct.str.replace(r"^.*[-–]", "", regex=True).nunique() > 4:  # ranges, not offsets
        distinct = distinct.str.replace(r"^(\d\d?:\d\d)[-–](\d\d?:\d\d)$", r"\1 - \2", regex=True)
    distinct = distinct.str.replace(
        r"^(\d\d?)[.h](\d\d)(?:\.(\d\d))?$", r"\1:\2:\3", regex=True
    ).str.rstrip(":")
    digits = distinct.str.fullmatch(r"\d+")
    widths = distinct.str.len().where(digits, 0).to_numpy(int)[codes]
    width = np.quantile(widths, 0.9, method="higher") if widths.size else 0  # not a footer's
    if digits.mean() > 0.5 and width > 2:
        distinct = distinct.mask(digits, distinct.str.zfill(4 if width < 5 else 6))  # 35 is 00:35
    fields = pc.extract_regex(pa.array(distinct).cast(pa.string()), _TIME_OF_DAY)

    def field(name: str) -> Any:
        return pd.Series(pd.array(pc.struct_field(fields, name), dtype=TEXT))

    hour, minute, second = (
        field(name).replace("", "0").str.replace(",", ".").astype("Float64").astype(float)
        for name in ("hour", "minute", "second")
    )
    half = field("half").fillna("")
    hour = hour.mask(half != "", hour.where(hour <= 12) % 12 + 12 * (half == "p").astype(int))
    seconds = 3600 * hour + 60 * minute + second
    seconds = seconds.where((minute < 60) & (second < 61) & (seconds <= _DAY))
    zones = field("zone").fillna("").astype("category")
    return pd.Series(seconds.to_numpy()[codes], cells.index), zones.take(codes).set_axis(
        cells.index
    )


def _offsets(zones: Any) -> Any:
    used = zones.unique().tolist()
    if used == [""] or (len(used) == 1 and used[0].isalpha() and _offset(used[0]) != 0):
        return None  # one abbreviation throughout changes nothing, and may mean several zones
    offsets = zones.map({zone: _offset(zone) for zone in zones.cat.categories}).astype(float)
    if offsets.isna().any():
        row = offsets.isna().idxmax()
        what = f"the unknown zone {quote(zones[row])}" if zones[row] else "no UTC offset"
        raise ReadError(
            f"row {row:.0f} has {what}, unlike other rows; give each an offset like +01:00"
        )
    return offsets


def _unix_unit(numbers: Any, name: str) -> float | None:
    """The ticks in a second, if the numbers are Unix times.

    From 1979 their size shows it. Earlier ones could be anything, so they must also be named so, or
    fall on whole minutes.
    """
    furthest = np.abs(numbers).max()
    units = [per_second for per_second in (1, 1e3, 1e6, 1e9) if furthest < _UNIX_REACH * per_second]
    if units and numbers.min() > _UNIX_1979 * units[0]:
        return units[0]
    is_named = bool(re.search("unix|epoch|timestamp", name))
    if not units or (furthest < _UNIX_LEAST and not (is_named and furthest > _DAY)):
        return None
    on_minutes = [per_second for per_second in units if not (numbers % (60 * per_second)).any()]
    return on_minutes[-1] if on_minutes else units[0] if is_named else None


def _from_numbers(numbers: Any, name: str, options: Options) -> Any:
    """Times that are written as plain numbers; None if they spell dates, as 20200131 does."""
    low, high = numbers.min(), numbers.max()
    for digits in (4, 6, 8):
        if 1000 * 10 ** (digits - 4) <= low and high < 2300 * 10 ** (digits - 4):
            months = numbers // 10 ** (digits - 6) % 100
            if (digits > 4 and months.between(1, 12).all()) or name == "year":
                return None
    for size, form in ((10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if 1900 * 10 ** (size - 4) <= low and high < 2300 * 10 ** (size - 4):
            stamps = pd.to_datetime(
                numbers.astype("int64").astype(str), format=form, errors="coerce"
            )
            if stamps.notna().all():
                return stamps
    if per_second := _unix_unit(numbers.to_numpy(), name):
        options.note("times are Unix times, in UTC")
        ticks = (numbers * (1e6 / per_second)).round(-3 * (per_second > 1e6)).astype("int64")
        return pd.Series(ticks.to_numpy().view("M8[us]"), numbers.index)
    if re.search("dat|fecha", name) and low > 10_000 and high < 80_000:
        options.note(f"times are a spreadsheet's day numbers, from {options.day_zero}")
        return pd.to_datetime(numbers, unit="D", origin=options.day_zero).dt.round("s")
    return numbers


def _without_point(cells: Any) -> Any:
    """Whole numbers as a spreadsheet may write them: 7.0 is 7."""
    has_point = cells.str.contains(".", regex=False).any()
    return cells.str.replace(r"^(\d+)\.0?$", r"\1", regex=True) if has_point else cells


def _with_century(years: Any) -> Any:
    """A two-digit year is never more than a year ahead."""
    short = years.str.fullmatch(r"\d\d")
    if not short.any():
        return years
    is_past = years > f"{dt.date.today().year % 100 + 1:02}"
    return years.mask(short & is_past, "19" + years).mask(short & ~is_past, "20" + years)


def parse_times(parts: dict[str, Any], name: str, options: Options) -> Times:
    """`parts` has the cells of a stamp, or of a year, month and day; and of an hour and minute."""
    parts = {k: cells if k == "stamp" else _without_point(cells) for k, cells in parts.items()}
    if "stamp" in parts:
        stamps = parts["stamp"]
    else:
        stamps, name = parts["year"], "year" if "week" not in parts else name
        stamps = _with_century(stamps) if len(parts) > 1 else stamps
        stamps = (
            stamps + "w" + parts["week"].str.lower().str.lstrip("w") if "week" in parts else stamps
        )
        stamps = stamps + "q" + parts["quarter"].str[-1] if "quarter" in parts else stamps
        for part in ("month", "day"):
            stamps = stamps + "-" + parts[part] if part in parts else stamps
        stamps = stamps + "-d" + parts["day of year"] if "day of year" in parts else stamps
    if WEEK_NAME.search(name.lower()):
        stamps = stamps.str.replace(r"^(\d{4})[-/ ]?(\d\d)(?:\.0)?$", r"\1w\2", regex=True)
    if stamps.iloc[:20].str.lower().str.fullmatch(WEEK).any():
        return Times(week_starts(stamps.str.lower(), name.lower(), options))
    if stamps.iloc[:50].str.fullmatch(r"\d\d\.\d{4}").all():  # months, and no decimals
        stamps = stamps.str.replace(".", "-", regex=False)
    iso = _iso(stamps)
    if iso is not None and "hour" not in parts:
        return iso
    wall, clocks = iso and iso.wall, None
    if wall is None and (numeric := stamps.str.fullmatch(r"-?\d{1,19}(?:\.\d*)?")).mean() > 0.5:
        numbers = stamps[numeric].astype(float)
        padded = stamps[numeric].str.fullmatch(r"\d{6}").all() or re.search(
            "yymmdd|ddmmyy", name.lower()
        )
        spelled = six_digit_dates(numbers, name.lower(), options) if padded else None
        if spelled is not None:
            stamps = stamps.mask(numeric, spelled)
        else:
            wall = _from_numbers(numbers, name.lower(), options)
        if wall is not None:
            wall = wall.reindex(stamps.index)
            if wall.dtype.kind == "f":
                return Times(wall)
    if wall is None:
        stamps = stamps.str.lower().str.replace(r"^(\d{8})t(\d\d)(\d\d)", r"\1 \2:\3:", regex=True)
        if re.fullmatch(r"[\d/.-]{8,10}:\d\d", "".join(stamps.iloc[:1])):  # a date and its hour
            stamps = stamps.str.replace(r":(\d\d)$", r" \1:00", regex=True)
        dates, clocks = _split(stamps.str.rstrip(":"))
        wall = parse_dates(dates, options)
    if "hour" in parts:
        clocks = parts["hour"].str.lower().replace("", "none")
        if "minute" in parts:
            clocks = clocks + ":" + parts["minute"].str.zfill(2)
    if clocks is None:
        return Times(wall.astype("datetime64[us]"))

    seconds, zones = _parse_clocks(clocks)
    good = wall.notna() & seconds.notna()
    period = options.known("period")
    if period is None and seconds[good].max() == _DAY and seconds[good].min() > 0:
        period = int(np.gcd.reduce(seconds[good].unique().round().astype(np.int64)))
    options.inferred["period"] = period or 0
    if period:  # label each by its start, which keeps 24:00 in the day that it ends
        seconds -= period
        options.note("times end their period (up to 24:00), so each step is labelled by its start")
    microseconds = (seconds.fillna(0) * 1e6).round().astype("int64").astype("timedelta64[us]")
    offsets = _offsets(zones[good]) if good.any() else None
    return Times((wall + microseconds).where(good), offsets)


def _split(stamps: Any) -> tuple[Any, Any]:
    """Each stamp's date and its time of day, which is empty if it has none."""
    marked = stamps.str.replace(
        r"[t ,_]+(\d\d?(?::\d\d| ?[ap]\.?m\b|\.\d\d(?:\.\d\d)?$))", r"|\1", n=1, regex=True
    )
    halves = pc.split_pattern(pa.array(marked + "|"), "|", max_splits=2)
    return tuple(
        pd.Series(pd.array(pc.list_element(halves, k), dtype=TEXT), stamps.index) for k in (0, 1)
    )


def to_index(times: Times, by_day: bool, options: Options) -> Any:
    """One group's times on a single clock. `by_day` says that only local dates matter."""
    wall = pd.Index(times.wall)
    if wall.dtype.kind != "M":
        return wall
    if times.offsets is None:
        return wall if options.timezone is None else _localize(wall, times.wall.index, options)
    offsets = times.offsets.to_numpy(float)
    instants = (wall - offsets.astype(np.int64).astype("m8[s]")).tz_localize("UTC")
    if options.timezone is not None:
        return instants.tz_convert(_zone(options.timezone))
    if np.ptp(offsets) > 0:
        if by_day or (wall - wall.normalize()).nunique() == 1:
            return wall
        options.note("the UTC offset changes, so times are shown in the first; see --timezone")
    return instants.tz_convert(dt.timezone(dt.timedelta(seconds=offsets[instants.argmin()])))


def _zone(name: str) -> Any:
    try:
        return pd.Timestamp(0, tz=name).tz
    except (KeyError, ValueError, OSError):
        raise ReadError(f"--timezone {quote(name)} is not a zone like Europe/London") from None


def _localize(wall: Any, rows: Any, options: Options) -> Any:
    # Of an hour that the clocks repeat, the earlier row is summer time.
    is_summer = ~wall.duplicated(keep="first" if wall[0] <= wall[-1] else "last")
    local = wall.tz_localize(_zone(str(options.timezone)), ambiguous=is_summer, nonexistent="NaT")
    if local.hasnans:
        k = local.isna().argmax()
        raise ReadError(
            f"row {rows[k]:.0f} has {wall[k]}, which the clocks skipped in {options.timezone}; "
            "if the file keeps standard time all year, leave out --timezone"
        )
    return local
