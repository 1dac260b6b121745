"""Tables whose times run across the columns, made long: a row for each value."""

from __future__ import annotations

import calendar
import collections
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpgen.reading.cells.flags import without_invalid
from cpgen.reading.cells.kinds import MONTH_PREFIXES, TEXT, Kind
from cpgen.reading.options import Options, fold, listing, quote
from cpgen.reading.tables.columns import have_times_of_day, named_parts
from cpgen.reading.tables.layout import Layout, time_in
from cpgen.support.exceptions import ReadError

_SIZES = {"hour": 24, "day": 31, "month": 12}
_MONTH_LENGTHS = (0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NUMBERED = re.compile(r"([^\W\d]*)[ _.]?(\d\d?)(?::00(?::00)?|00|\.0| ?h|[時时点日月월일시])?")
_PREFIXES = {
    "hour": "|h|hr|he|hour|hora|heure",
    "day": "|d|day|d[ií]a|value|tag",
    "month": "|m|mo|month|mes",
}
_ROW_PARTS = {"hour": ("year", "month", "day"), "day": ("year", "month"), "month": ("year", "day")}
_EUROSTAT_FLAGS = r" [bcdefnprsuz]{1,3}$"


class Across(NamedTuple):
    part: str  # of the time that the columns stand for; "stamp" if they hold all of it
    numbers: Sequence[int | str]
    values: list[int]  # their columns
    flags: list[int]  # the columns between them, if any

    @property
    def name(self) -> str:
        """Of the long table's column for them."""
        are_years = all(len(str(number)) == 4 for number in self.numbers)
        return self.part if self.part != "stamp" else "year" if are_years else "time"


def _numbered_families(layout: Layout) -> dict[str, dict[int, int]]:
    """The columns with each prefix, by their number."""
    families: dict[str, dict[int, int]] = collections.defaultdict(dict)
    for k, name in enumerate(map(fold, layout.names)):
        months = [
            m
            for m, prefixes in enumerate(MONTH_PREFIXES, 1)
            if re.fullmatch(f"(?:{prefixes})[^\\W\\d]*\\.?", name)
        ]
        if months and layout.kinds[k] in (Kind.NUMBER, Kind.BLANK):
            families["month"].setdefault(months[0], k)
        elif (match := _NUMBERED.fullmatch(name)) and layout.kinds[k] in (Kind.NUMBER, Kind.BLANK):
            families[match[1]].setdefault(int(match[2]), k)
    return families


def _with_flags(part: str, numbers: list[int], values: list[int], layout: Layout) -> Across:
    paired = (
        len(set(np.diff(values))) == 1
        and values[1] - values[0] > 1
        and values[-1] + 1 < len(layout.names)
    )
    return Across(part, numbers, values, [k + 1 for k in values] if paired else [])


def _by_position(layout: Layout, options: Options) -> tuple[Across, dict[str, int]]:
    """Without a header to go by, the values are the first numbers after the time."""
    part, numeric = str(options.across)[:-1], layout.of_kind(Kind.NUMBER)
    leading = ("year", "month", "day")[: ("month", "day", "hour").index(part) + 1]
    given = [layout.find(name, "--time") for name in options.time] or layout.of_kind(Kind.DATE)[:1]
    years = [
        k
        for k in numeric
        if all(re.fullmatch(r"(1[5-9]|20)\d\d", cell) for cell in layout.cells(k))
    ]
    given = given or [years[0] + k for k in range(len(leading)) if years]
    if part == "month" and len(given) == 1 and _is_days(layout, given[0] + 1):
        given = [given[0], given[0] + 1]
    named = _ROW_PARTS[part][: len(given)]
    parts = dict(zip(named if len(given) >= len(leading) else ("stamp",), given, strict=False))
    after = [
        k
        for k in range(max(given, default=0) + 1, len(layout.names))
        if _may_hold_values(layout, k)
    ]
    size = _SIZES[part]
    if len(rest := range(after[0], len(layout.names)) if after else ()) // 2 == size:
        after = list(rest[::2])  # each has its flag
    if not parts or not size <= len(after) < 2 * size:
        raise ReadError(
            f"--across {options.across} needs the row's time and then {size} columns of"
            f" numbers, but there are {len(after)}; name the columns of the time with --time"
        )
    if len(after) > size:
        options.warn(f"took the first {size} of the {len(after)} columns of numbers after the time")
    numbers = [k + (part != "hour") for k in range(size)]
    return _with_flags(part, numbers, after[:size], layout), parts


def _may_hold_values(layout: Layout, k: int) -> bool:
    return layout.kinds[k] in (Kind.NUMBER, Kind.BLANK)


def _is_days(layout: Layout, k: int) -> bool:
    """Whether a column counts off the days of a month, with twelve more after it."""
    cells = layout.cells(k)[:31] if k + 12 < len(layout.names) else []
    days = [int(cell) for cell in cells if re.fullmatch(r"\d\d?", cell)]
    return len(days) == len(cells) > 1 and set(np.diff(days) % 31) == {1}


def _dated_columns(layout: Layout) -> Across | None:
    times = {k: time for k, name in enumerate(layout.names) if (time := time_in(name))}
    is_timed = layout.of_kind(Kind.DATE) and all(time.isdecimal() for time in times.values())
    return (
        Across("stamp", [*times.values()], [*times], [])
        if len(times) >= 3 and not is_timed
        else None
    )


def find_across(layout: Layout, options: Options) -> tuple[Across, dict[str, int] | None] | None:
    """With the columns of the row's own time, if they had to be found by their places."""
    if options.column is not None or options.events:
        return None
    if options.across is None and (dated := _dated_columns(layout)):
        return dated, {}
    for prefix, columns in _numbered_families(layout).items():
        numbers = sorted(columns)
        for part, size in _SIZES.items():
            complete = numbers in (
                list(range(1, size + 1)),
                list(range(24)) if part == "hour" else None,
            )
            if complete and (
                options.across == f"{part}s"
                or (not options.across and re.fullmatch(_PREFIXES[part], prefix))
            ):
                across = _with_flags(part, numbers, [columns[number] for number in numbers], layout)
                own = named_parts(layout, across.values, _ROW_PARTS[part])
                return across, own if part == "month" and len(
                    own
                ) == 2 and not options.time else None
    return None if options.across is None else _by_position(layout, options)


def check_parts(across: Across, parts: dict[str, int], layout: Layout) -> None:
    """Check that the rows' own times leave just that part open."""
    if across.part == "stamp":
        return
    stamps = layout.cells(parts["stamp"]) if "stamp" in parts else []
    needed = {"hour": "day", "day": "month", "month": "year"}[across.part]
    timed = have_times_of_day(stamps)
    if across.part in parts or timed or not (stamps or needed in parts or "day of year" in parts):
        raise ReadError(
            f"the columns look like {across.part}s, but the rows are not {needed}s; name the"
            f" columns of each row's {needed} with --time, or pick one of"
            f" {listing(layout.names, 30)} with --column"
        )


def _impossible_days(long: Any, parts: dict[str, int]) -> Any:
    """Such as 30 February, for which the table has a cell all the same."""
    if "stamp" in parts:
        fields = long[parts["stamp"]].str.extract(r"^(\d{4})\D?(\d\d?)")
        years, months = fields[0], fields[1]
    else:
        years, months = long[parts["year"]], long[parts["month"]]
    days = pd.to_numeric(long[parts["day"]], errors="coerce").astype(float)
    years, months = (
        pd.to_numeric(each, errors="coerce").astype(float).fillna(1).astype(int)
        for each in (years, months)
    )
    lengths = np.array(_MONTH_LENGTHS)[months.clip(1, 12)] + (
        (months == 2) & years.map(calendar.isleap)
    )
    return np.asarray(days > lengths)


def unfold(
    cells: Any, across: Across, parts: dict[str, int], layout: Layout, options: Options
) -> tuple[Any, dict[str, int]]:
    """A row for each value, with new last columns for its time, itself and its flag."""
    size, width = len(across.numbers), len(layout.names) - 3
    own = [k for k in cells if k not in (*across.values, *across.flags) or k == 0]
    long = cells[own].iloc[np.repeat(np.arange(len(cells)), size)]
    long.index = long.index + np.tile(np.arange(size) / (4 * size), len(cells))  # still the row's
    long[width] = pd.array(list(map(str, across.numbers)), TEXT).take(
        np.tile(range(size), len(cells))
    )
    for k, columns in ((width + 1, across.values), (width + 2, across.flags)):
        long[k] = pd.array(
            cells[columns].to_numpy(object).ravel() if columns else [""] * len(long), TEXT
        )
    what = "time" if across.part == "stamp" else across.part
    options.note(f"{what}s run across the columns, from {quote(layout.names[across.values[0]])}")
    if across.part == "stamp":
        long[width + 1] = long[width + 1].str.replace(_EUROSTAT_FLAGS, "", regex=True)
    elif across.part == "day" or (across.part == "month" and "day" in parts):
        long = long[~_impossible_days(long, parts | {across.part: width})]
    if across.flags and "flag" not in map(fold, options.where):
        long[width + 1] = without_invalid(long[width + 1], long[width + 2], options)
    if "stamp" in parts and across.part != "hour":
        stamps = long[parts["stamp"]].str.replace(
            r"^(\d{4})\D?(\d\d?)?(?:\D.*)?$", r"\1-\2", regex=True
        )
        long[parts["stamp"]] = (
            (stamps.str[:4] if across.part == "month" else stamps) + "-" + long[width]
        )
        return long, parts
    return long, parts | {across.part: width}
