"""Decides which rows hold data, and which the user wants."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from cpgen.reading.cells.kinds import HEAD_ROWS, MISSING_MARKERS, YEAR, Kind, kind_of
from cpgen.reading.options import Options, fold, quote
from cpgen.reading.tables.layout import Layout
from cpgen.reading.times.stamps import Times, parse_times
from cpgen.reading.times.weeks import WEEK
from cpgen.support.exceptions import NoRows, ReadError
from cpgen.support.text import plural

_MOST_ASIDES = 1000  # rows without a time that are looked at one by one
_LONGEST_FOOTER = 50
_PERIODS = {  # longest first
    "years": YEAR,
    "quarters": r"\d{4}[- ]?q[1-4]",
    "months": r"\d{4}(?:[-/m]\d\d?|[-/ ][a-z]{3,9})|[a-z]{3,9}[- ]\d{4}",
    "weeks": WEEK.replace("(\\d", "(?:\\d"),
}
_SUMMARY_LABELS = ("total", "totals", "sum", "mean", "average", "min", "max", "count")


def _filled(cells: Any) -> Any:
    return np.any([(cells[k] != "").to_numpy(bool) for k in cells], axis=0)


def _skip(cells: Any, rows: Any, what: str, options: Options) -> Any:
    shown = cells.loc[rows]
    shown = shown[_filled(shown)]
    if len(shown):
        text = quote(" ".join(shown.iloc[0]).strip())
        options.note(f"skipped {plural(len(shown), what)}, from row {shown.index[0]:.0f}: {text}")
    return cells.drop(rows)


def drop_comments(cells: Any, layout: Layout, options: Options) -> Any:
    first, others = cells[0], cells.iloc[:, 1:]
    aside = first.str.startswith("#")
    if aside.any():  # a spreadsheet's error stands for a value, and is no comment
        aside &= ~first.str.fullmatch(r"#[A-Za-z/0]+[!?]?")
    for k in others:
        if layout.kinds[k] in (Kind.NUMBER, Kind.DATE) and aside.any():
            unlike = [
                cell for cell in others.loc[aside, k].unique() if kind_of(cell) != layout.kinds[k]
            ]
            aside &= others[k].isin(unlike)
    if not aside.any():
        return cells
    return _skip(cells, cells.index[aside], "comment", options)


def _finest_rows(cells: Any, k: int, layout: Layout, options: Options) -> Any:
    """Where years, quarters and months share a column, the longer ones sum up the shorter."""
    sampled = set(map(fold, [*(row[k] for row in layout.sample), *cells[k].iloc[:HEAD_ROWS]]))
    found = [n for n, form in _PERIODS.items() if any(re.fullmatch(form, x) for x in sampled)]
    has_days = any(
        kind_of(x) == Kind.DATE and not re.fullmatch("|".join(_PERIODS.values()), x)
        for x in sampled
    )
    if "weeks" in found:
        unknown = cells[k].str.lower().str.fullmatch(r"\d{4}\W?w(?:99|00)")
        cells = _skip(cells, cells.index[unknown], "unknown week", options)
    if len(found) + has_days < 2 or (has_days and "years" not in found and "quarters" not in found):
        return cells
    longer = found if has_days else found[:-1]
    stamps = cells[k].str.lower().str.replace(r"\s+", " ", regex=True)
    left_out = stamps.str.fullmatch(f"(?:{'|'.join(_PERIODS[name] for name in longer)})")
    if left_out.mean() > 0.5:
        raise ReadError(
            f"row {(~left_out).idxmax():.0f} has {quote(cells[k][~left_out].iloc[0])} among"
            f" {' and '.join(longer)}, which are no steps of one series; correct it"
        )
    options.warn(
        f"left out the {' and '.join(longer)}, which share their column with shorter steps"
    )
    return cells[~left_out]


def timed_rows(
    cells: Any, parts: dict[str, int], layout: Layout, options: Options
) -> tuple[Any, Times]:
    """Parse the times, and drop the footer. A row of data without a time is an error."""
    first_part = next(iter(parts.values()))
    filled = _filled(cells)
    cells = cells if filled.all() else cells[filled]
    if "stamp" in parts:
        cells = _finest_rows(cells, parts["stamp"], layout, options)
    if cells.empty:
        raise NoRows("the file has no rows of data")
    name = layout.names[parts.get("week", first_part)]
    times = parse_times({part: cells[k] for part, k in parts.items()}, name, options)
    timeless = cells.index[times.wall.isna()]
    if len(timeless) == 0:
        return cells, times
    last = times.wall.last_valid_index()
    for row in timeless[:_MOST_ASIDES]:
        stamp = " ".join(cells.loc[row, list(parts.values())]).strip()
        has_values = any(kind_of(cell) == Kind.NUMBER for cell in cells.loc[row])
        is_footer = last is not None and row > last and not stamp[:1].isdigit()
        if not is_footer and (stamp.lower() not in MISSING_MARKERS or has_values):
            raise ReadError(
                f"row {row:.0f} has {quote(stamp)} in column {quote(layout.names[first_part])},"
                " which is not a time; correct it, or name another --time. Only if the rows are"
                " one series, oldest first and without gaps, --time none takes them in order, and"
                " for `changes` --step row keeps their labels"
            )
    if len(timeless) > _MOST_ASIDES:
        raise ReadError(
            f"{len(timeless):,} rows have no time, from row {timeless[0]:.0f}; see --time"
        )
    cells = _skip(cells, timeless, "footer or undated row", options)
    return cells, Times(times.wall.drop(timeless), times.offsets)


def untimed_rows(cells: Any, value: int, layout: Layout, options: Options) -> Any:
    """Drop the footer. Each other row is a step, even an empty one."""
    filled, markers = _filled(cells), frozenset(map(fold, options.missing))
    typed = [k for k in cells.columns if layout.kinds[k] == Kind.NUMBER or k == value]
    stop = len(cells)
    for row in np.flatnonzero(filled)[::-1][:_LONGEST_FOOTER]:
        stop, last = row + 1, cells.iloc[row]
        has_words = any(kind_of(cell, markers) == Kind.TEXT for cell in last[typed])
        if not has_words and fold(last[0]).rstrip(":") not in _SUMMARY_LABELS:
            break
    cells, filled = _skip(cells, cells.index[stop:], "footer row", options), filled[:stop]
    if filled.sum() > 3 and not (filled[1:] & filled[:-1]).any():
        options.warn("the file is double-spaced, so its empty lines are not steps")
        return cells[filled]
    if not filled.all():
        options.warn(
            f"counted {plural(int((~filled).sum()), 'empty line')} as missing steps, "
            f"from row {cells.index[~filled][0]}"
        )
    options.note("no times, so each row is one step; --time names a column of them")
    return cells
