"""Tables whose hours, days or months run across the columns, unfolded to a row each."""

from __future__ import annotations

import calendar
import collections
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpgen.reading._cells import MONTH_PREFIXES, TEXT, Kind
from cpgen.reading._columns import have_times_of_day
from cpgen.reading._layout import Layout
from cpgen.reading._options import Options, fold, listing, quote
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural

_SIZES = {"hour": 24, "day": 31, "month": 12}
_MONTH_LENGTHS = (0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NUMBERED = re.compile(r"([^\W\d]*)[ _.]?(\d\d?)(?::00(?::00)?|00|\.0| ?h|[時时点日月월일시])?")
_PREFIXES = {
    "hour": "|h|hr|he|hour|hora|heure",
    "day": "|d|day|d[ií]a|value|tag",
    "month": "|m|mo|month|mes",
}
_ROW_SHARE = 1 / 128  # added to a row's number for each column, which keeps rows apart and in order


class Across(NamedTuple):
    part: str  # of the time that the columns stand for
    numbers: list[int]
    values: list[int]  # their columns
    flags: list[int]  # the columns between them, if any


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
    parts = dict(zip(leading if len(given) == len(leading) else ("stamp",), given, strict=False))
    after = [
        k
        for k in range(max(given, default=0) + 1, len(layout.names))
        if layout.kinds[k] in (Kind.NUMBER, Kind.BLANK)
    ]
    if not parts or not _SIZES[part] <= len(after) < 2 * _SIZES[part]:
        raise ReadError(
            f"--across {options.across} needs the row's time and then {_SIZES[part]} columns of"
            f" numbers, but there are {len(after)}; name the columns of the time with --time"
        )
    numbers = [k + (part != "hour") for k in range(_SIZES[part])]
    return _with_flags(part, numbers, after[: _SIZES[part]], layout), parts


def find_across(layout: Layout, options: Options) -> tuple[Across, dict[str, int] | None] | None:
    """With the columns of the row's own time, if they had to be found by their places."""
    if options.column is not None or options.events:
        return None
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
                return (
                    _with_flags(part, numbers, [columns[number] for number in numbers], layout),
                    None,
                )
    return None if options.across is None else _by_position(layout, options)


def check_parts(across: Across, parts: dict[str, int], layout: Layout) -> None:
    """Check that the rows' own times leave just that part open."""
    stamps = layout.cells(parts["stamp"]) if "stamp" in parts else []
    needed = {"hour": "day", "day": "month", "month": "year"}[across.part]
    timed = have_times_of_day(stamps)
    if across.part in parts or timed or not (stamps or needed in parts or "day of year" in parts):
        raise ReadError(
            f"the columns look like {across.part}s, but the rows are not {needed}s; name the"
            f" columns of each row's {needed} with --time, or pick one of"
            f" {listing(layout.names, 30)} with --column"
        )


def _impossible_days(long: Any, parts: dict[str, int], days: Any) -> Any:
    """Such as 30 February, for which the table has a cell all the same."""
    if "stamp" in parts:
        fields = long[parts["stamp"]].str.extract(r"^(\d{4})\D?(\d\d?)")
        years, months = fields[0], fields[1]
    else:
        years, months = long[parts["year"]], long[parts["month"]]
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
    long.index = long.index + np.tile(np.arange(size) * _ROW_SHARE, len(cells))
    numbers = np.tile(across.numbers, len(cells))
    long[width] = pd.array(numbers.astype(str), TEXT)
    for k, columns in ((width + 1, across.values), (width + 2, across.flags)):
        long[k] = pd.array(
            cells[columns].to_numpy(object).ravel() if columns else [""] * len(long), TEXT
        )
    options.note(
        f"{across.part}s run across the columns, from {quote(layout.names[across.values[0]])}"
    )
    if across.part == "day":
        long = long[~_impossible_days(long, parts, numbers)]
    flags = set(long[width + 2].unique()) - {""}
    if "N" in flags and flags <= {"V", "N"}:  # valid or not
        invalid = long[width + 2] == "N"
        long[width + 1] = long[width + 1].mask(invalid, "")
        options.note(f"took {plural(int(invalid.sum()), 'value')} flagged 'N' as missing")
    elif len(flags) > 1 and "flag" not in map(fold, options.where):
        options.warn(
            f"kept the values under every flag, {listing(sorted(flags))}; --where flag=... picks"
            " some"
        )
    if "stamp" in parts and across.part != "hour":
        stamps = long[parts["stamp"]].str.replace(
            r"^(\d{4})\D?(\d\d?)?(?:\D.*)?$", r"\1-\2", regex=True
        )
        long[parts["stamp"]] = (
            (stamps.str[:4] if across.part == "month" else stamps) + "-" + long[width]
        )
        return long, parts
    return long, parts | {across.part: width}
