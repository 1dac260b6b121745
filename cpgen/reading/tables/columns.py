"""Chooses the columns of times and of values that the user did not name."""

from __future__ import annotations

import itertools
import math
import re

from cpgen.reading.cells.kinds import TYPED, YEAR, Kind, kind_of
from cpgen.reading.options import Options, fold, listing
from cpgen.reading.tables.layout import Layout
from cpgen.reading.times.weeks import WEEK_NAME
from cpgen.series.indexes import ROW_NAMES
from cpgen.support.exceptions import ReadError

_COMPACT_DATE = re.compile(r"(18|19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}")
_TIME_LIKE = re.compile(
    r"(?<!\d)(?:19|20)\d\d\D{1,5}\d\d?(?!\d)|(?<!\d)\d\d?\D{1,16}(?:19|20)\d\d(?!\d)"
    r"|\d\d?/\d\d?/\d\d|(?<!\d)(?:19|20)\d\d[01]\d[0-3]\d\D|\d\D+\d\d?:\d\d"
)
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.[0-5]\d(\.[0-5]\d)?")
_PLAIN_CLOCK = re.compile(r"([01]?\d|2[0-4])?[0-5]?\d|([01]\d|2[0-4])([0-5]\d){2}")
_CLOCK_WORD = re.compile(
    r"(?<![a-z])(time|hour|hora|heure|ora|hhmm|hrmn|utc|gmt)(?![a-z])(?!.*\((s|ms|min)\))|zeit"
)
_RANGES = {
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
}
_PLACE = re.compile(
    r"(.*[^a-z])?(lat(itude)?|lo?ng?|longitude|[xy].?coord\w*|easting|northing|zip|id)"
)
# Names that make a column of numbers a part of the time.
_PART_NAMES = {
    "year": "(iso|epi|mmwr|report)?.?year|yr|yy|yyyy|año|ano|anio|année|annee|(melde)?jahr|anno",
    "month": "month|mo|mm|mes|mês|mois|monat|mese",
    "day": "day|dy|dd|día|dia|jour|tag|giorno",
    "hour": "hour|hr|hh|hora|heure|stunde|ora|time|hour.ending|he",
    "day of year": "doy|jday|yday|julian.?(day)?|day.?of.?year|d[ií]a.?juliano",
    "minute": "minute|minuto",
    "week": "(iso|epi|mmwr|cal(endar)?|report)?.?(week|wk)(.?(no|nr|num(ber)?))?|semana|semaine"
    "|settimana|(kalender|melde)?woche|kw",
    "quarter": "quarter|qtr|quartal|trimestre",
    "stamp": "date|datum|fecha|time|date.?time|timestamp|epoch|unix.*|yyyymm(dd)?(hh)?"
    "|t|step|day|hour|(epi|year|iso)?.?week",
}


def _named(layout: Layout, part: str, taken: list[int], kind: Kind = Kind.NUMBER) -> list[int]:
    """The first free column with a name for this part of a time, if any."""
    return [
        k
        for k in layout.of_kind(kind)
        if k not in taken
        and re.fullmatch(_PART_NAMES[part], re.sub(r"\s*[\[(].*", "", fold(layout.names[k])))
        and (part == "stamp" or all(re.fullmatch(r"\d+(\.0*)?", cell) for cell in layout.cells(k)))
    ][:1]


def _is_years(layout: Layout, k: int) -> bool:
    cells = layout.cells(k) if layout.kinds[k] == Kind.NUMBER else []
    named = re.fullmatch(_PART_NAMES["year"], fold(layout.names[k]))
    return bool(cells and (named or all(re.fullmatch(rf"{YEAR}(\.0)?", x) for x in cells)))


def named_parts(layout: Layout, taken: list[int], parts: tuple[str, ...]) -> dict[str, int]:
    return {part: k for part in parts for k in _named(layout, part, taken)}


def _is_day_of_year(layout: Layout, k: int) -> bool:
    if re.fullmatch(_PART_NAMES["day of year"], fold(layout.names[k])):
        return True
    return any(cell.isdecimal() and 31 < int(cell[:9]) <= 366 for cell in layout.cells(k))


def _part_after_year(layout: Layout, k: int) -> str:
    """Numbers that reach past a month's but stop at 53 are weeks, unless they are named days."""
    name = fold(layout.names[k])
    for part in ("week", "quarter", "day of year"):
        if re.fullmatch(_PART_NAMES[part], name):
            return part
    highest = max((int(cell[:9]) for cell in layout.cells(k) if cell.isdecimal()), default=0)
    if highest in (52, 53) and not re.fullmatch(_PART_NAMES["day"], name):
        return "week"
    return "day of year" if _is_day_of_year(layout, k) else "month"


def _is_dotted_clock(layout: Layout, k: int) -> bool:
    """Such as 18.00.00, which looks like a date until its zeros give it away."""
    cells = [row[k] for row in layout.sample if kind_of(row[k]) in TYPED]
    return (
        bool(cells)
        and all(_DOTTED_CLOCK.fullmatch(cell) for cell in cells)
        and (
            any(cell.count(".") == 2 and ".00" in cell for cell in cells)
            or _is_named_clock(layout, k)
        )
    )


def _is_named_clock(layout: Layout, k: int) -> bool:
    return bool(_CLOCK_WORD.search(fold(layout.names[k])))


def is_plain_clock(layout: Layout, k: int) -> bool:
    """Whether a column of digits is times of day such as 0035, by its name or its padding."""
    cells = layout.cells(k) if layout.kinds[k] == Kind.NUMBER else []
    if not cells or not all(_PLAIN_CLOCK.fullmatch(cell) for cell in cells):
        return False
    padded = all(len(cell) == 4 for cell in cells) and any(cell[0] == "0" for cell in cells)
    return (
        _is_named_clock(layout, k) and (max(map(len, cells)) > 2 or max(map(int, cells)) <= 24)
    ) or (padded and len({cell[2:] for cell in cells}) < len(set(cells)) / 2)


def choose_times(
    layout: Layout, taken: list[int], options: Options, has_values: bool
) -> dict[str, int]:
    """The columns that make up the time: a stamp or a year, month and day; then perhaps an hour."""
    if options.time == ["none"]:
        return {}
    given = [layout.find(name, "--time") for name in options.time]
    if len(given) > 5:
        raise ReadError("--time takes at most a year, a month, a day, an hour and a minute")
    if len(given) > 1 and _is_years(layout, given[0]):
        second = _part_after_year(layout, given[1])
        rest = ("day", "hour", "minute")[second != "month" :]
        if second in ("week", "quarter") and len(given) > 2:
            raise ReadError(f"--time takes nothing after a year and a {second}")
        return dict(zip(("year", second, *rest), given, strict=False))
    if len(given) > 2:
        return dict(zip(("year", "month", "day", "hour", "minute"), given, strict=False))
    if len(given) == 2:
        return {"stamp": given[0], "hour": given[1]}
    dates = given or [k for k in layout.of_kind(Kind.DATE) if k not in taken]
    dates = [k for k in dates if k == dates[0] or not _is_dotted_clock(layout, k)]
    if not dates:
        parts = _unmarked_times(
            layout, taken, has_values or options.column is not None or options.events
        )
        if "stamp" not in parts:
            return parts
        dates = [parts["stamp"]]
    stamp = next((k for k in dates if len(set(layout.cells(k))) > 1), dates[0])
    if not given and (weeks := _weeks_beside(layout, stamp, taken)):
        dates, stamp = [stamp, *weeks], weeks[0]
    if len(dates) > 1:
        others = listing(layout.names[k] for k in dates if k != stamp)
        options.note(f"there are times in {others} as well; --time picks another column")
    hours = _hour_columns(layout, stamp, [*taken, stamp], options)
    return {"stamp": stamp} | dict(zip(("hour", "minute"), hours, strict=False))


def _weeks_beside(layout: Layout, stamp: int, taken: list[int]) -> list[int]:
    """A column of years with their weeks, if it is finer than the dates."""
    return [
        k
        for k, name in enumerate(layout.names)
        if k not in taken
        and WEEK_NAME.search(fold(name))
        and all(re.fullmatch(r"(19|20)\d\d\D{0,2}[0-5]\d(\.0)?", cell) for cell in layout.cells(k))
        and len(set(layout.cells(k))) > 2 * len(set(layout.cells(stamp)))
    ][:1]


def _resembles_times(layout: Layout, k: int) -> bool:
    """Such a column is reported if it does not parse, since the rows may be in any order."""
    cells = layout.cells(k)
    alike = sum(bool(_TIME_LIKE.search(cell)) and len(cell) < 40 for cell in cells)
    return alike > 0.8 * len(cells) and len(set(cells)) > 1


def _within(layout: Layout, k: int, lowest: int, highest: int) -> bool:
    cells = layout.cells(k) if k in layout.of_kind(Kind.NUMBER) else []
    are_whole = all(re.fullmatch(r"\d{1,4}(\.0)?", cell) for cell in cells)
    return bool(cells) and are_whole and all(lowest <= float(cell) <= highest for cell in cells)


def _minutes_after(layout: Layout, hour: int, taken: list[int]) -> list[int]:
    """Names that elsewhere mean a month or a minimum."""
    k = hour + 1
    is_minutes = k not in taken and _within(layout, k, 0, 59)
    return [k] if is_minutes and fold(layout.names[k]) in ("mm", "mn", "mi", "min") else []


def _unnamed_parts(layout: Layout, taken: list[int]) -> dict[str, int]:
    """Without a header: years, and then as many finer parts as it takes to tell the rows apart."""
    unnamed = [k for k in layout.of_kind(Kind.NUMBER) if layout.names[k] == f"#{k + 1}"]
    first = next((k for k in unnamed if k not in taken and _is_years(layout, k)), None)
    if first is None:
        return {}
    parts = {"year": first}
    is_by_day = first + 1 in unnamed and _part_after_year(layout, first + 1) == "day of year"
    finer = ("day of year", "hour", "minute") if is_by_day else ("month", "day", "hour", "minute")
    for k, part in enumerate(finer, first + 1):
        if len({tuple(row[first:k]) for row in layout.sample}) == len(layout.sample):
            return parts if len(parts) > 1 else {}
        if k in taken or k not in unnamed or not _within(layout, k, *_RANGES[part]):
            return parts if "day" in parts else {}
        parts[part] = k
    return parts


def _is_unix_clock(cells: list[str]) -> bool:
    """Large whole numbers that rise by whole minutes."""
    if len(cells) < 3 or not all(re.fullmatch(r"-?\d{1,19}", cell) for cell in cells):
        return False
    gaps = [later - second for second, later in itertools.pairwise(map(int, cells))]
    return max(map(len, cells)) > 8 and min(gaps) > 0 and math.gcd(*gaps) % 60 == 0


def _unmarked_times(layout: Layout, taken: list[int], has_values: bool) -> dict[str, int]:
    """Times that do not look like dates: plain numbers, or a spelling that will be reported."""
    parts: dict[str, int] = {}
    for part in ("year", "month", "day", "hour", "minute"):
        days = _named(layout, "day of year", taken) + _named(layout, "day", taken)
        if part == "month" and days and not _named(layout, part, taken):
            if not _is_day_of_year(layout, days[0]):
                break
            parts["day of year"] = days[0]
        if part in ("month", "day") and "day of year" in parts:
            continue
        found = _named(layout, part, taken) or (part == "hour" and layout.of_kind(Kind.CLOCK))
        if part == "minute" and not found:
            found = _minutes_after(layout, parts["hour"], taken)
        if not found:
            break
        parts[part] = found[0]
    if "year" in parts and "day" not in parts and "day of year" not in parts:
        finer = named_parts(layout, taken, ("week",) if "month" in parts else ("week", "quarter"))
        parts = {"year": parts["year"]} | dict([*finer.items()][:1]) if finer else parts
    parts = parts or _unnamed_parts(layout, taken)
    free = [k for k in layout.of_kind(Kind.NUMBER) if k not in taken]
    if len(free) <= max(len(parts), 1) and not has_values:
        parts, free = {}, []  # the only numbers there are must be the values
    stamps = [k for k in free if all(map(_COMPACT_DATE.fullmatch, layout.cells(k)))]
    stamps += [k for k in _named(layout, "stamp", taken) if k in free and k not in parts.values()]
    if not stamps and not parts:
        stamps = [k for k in free if _is_unix_clock(layout.cells(k))]
    if not stamps and not parts:
        stamps = _named(layout, "stamp", taken, Kind.TEXT)
        stamps = [k for k in stamps if re.search(r"\d{4}", layout.cells(k)[0])]
        stamps = stamps or [
            k for k in layout.of_kind(Kind.TEXT) if k not in taken and _resembles_times(layout, k)
        ]
    return {"stamp": stamps[0]} if stamps else parts


def have_times_of_day(dates: list[str]) -> bool:
    """Other than midnight."""
    return any(re.search(r":(?!00\b)|(?<!00):(?<!\b0:)", date) for date in dates)


def _hour_columns(layout: Layout, stamp: int, taken: list[int], options: Options) -> list[int]:
    dates = layout.cells(stamp)
    repeated = len(set(dates)) < len(dates)
    if have_times_of_day(dates):
        return []
    free = [k for k in range(len(layout.names)) if k not in taken]
    clocks = [k for k in free if layout.kinds[k] == Kind.CLOCK or _is_dotted_clock(layout, k)]
    if not _named(layout, "minute", taken):
        clocks = clocks or [k for k in free if is_plain_clock(layout, k)]
    if clocks and (repeated or options.events or len(layout.sample) < 2):
        return [min(clocks, key=lambda k: abs(k - stamp - 0.1))]  # the nearest, or the next
    if not repeated:
        return []
    if hour := _named(layout, "hour", taken):
        return hour + _named(layout, "minute", taken)
    for k in layout.of_kind(Kind.NUMBER):  # whatever its name, a column that counts off each day
        cells = layout.cells(k)[:48]
        if k not in taken and len(cells) == 48 and all(cell.isdecimal() for cell in cells):
            hours = [int(cell[:9]) for cell in cells]
            turns = {(b - a) % 24 for a, b in itertools.pairwise(hours)}
            if max(hours) <= 24 and turns in ({1}, {23}):
                return [k]
    return []


def _numbers_rows(layout: Layout, k: int) -> bool:
    """As R, pandas and loggers do."""
    is_unnamed = k == 0 and layout.names[0] == "#1" and layout.names[1] != "#2"
    cells = layout.cells(k)[:20]
    is_counting = cells in ([str(first + n) for n in range(len(cells))] for first in (0, 1))
    return is_unnamed or (is_counting and ROW_NAMES.fullmatch(layout.names[k]) is not None)


def choose_values(layout: Layout, taken: list[int]) -> int:
    numeric = [k for k in layout.of_kind(Kind.NUMBER) if k not in taken]
    if len(numeric) > 1:
        numeric = [k for k in numeric if not _numbers_rows(layout, k)]
    if len(numeric) == 1:
        return numeric[0]
    measures = [k for k in numeric if not _PLACE.fullmatch(fold(layout.names[k]))]
    if measures:
        names = listing((layout.names[k] for k in numeric), 30)
        events = ", or if each row is an event, count them with --events --resample D"
        across = ", or if they are hours, days or months, say so with --across"
        raise ReadError(
            f"several columns hold numbers: {names}; pick one with --column"
            + across * (len(numeric) >= 12)
            + events * (measures != numeric)
        )
    if numeric:
        raise ReadError(
            "the only numbers are places and codes, so each row looks like an event; count them"
            " with --events --resample D"
        )
    raise ReadError(
        f"none of the columns {listing(layout.names)} holds values; name one with --column, "
        "or if each row is an event, count them with --events --resample D"
    )
