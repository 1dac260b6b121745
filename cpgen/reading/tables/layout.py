"""Finds a table's header and first row, and what its columns hold."""

from __future__ import annotations

import collections
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from cpgen.reading.cells.kinds import TYPED, WORDS, YEAR, Kind, kind_of
from cpgen.reading.formats.grids import Grid
from cpgen.reading.options import Options, fold, listing, quote
from cpgen.support.exceptions import NoRows, ReadError

_EMPTY = (Kind.BLANK, Kind.MISSING)
_TITLE_ROWS = 30
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/%°].*|pp[mb]|[kcm]?m|hpa|yyyy.*|\d+[sdn]|deg ?[cft]?|days|hours",
    re.IGNORECASE,
)
_SPOILED = re.compile(r"#[A-Z/0]+[!?]|-?[Ii]nf(inity)?|(.*[ <>,])?\d[\d.,]*([ *].*)?|Trace")


@dataclass
class Layout:
    names: list[str]
    kinds: list[Kind]
    first_row: int  # counted from 0
    sample: list[list[str]]  # of data rows, padded to the table's width
    title: str = ""  # the first cell of the row above the header

    def find(self, name: str, option: str) -> int:
        """A column by its name, or by its number as in "#3"."""
        for same in (str.strip, fold):
            found = [k for k, other in enumerate(self.names) if same(other) == same(name)]
            if len({tuple(row[k] for row in self.sample) for k in found}) > 1:
                raise ReadError(
                    f"{len(found)} columns are called {quote(name)}; pick one by its number, as "
                    f"in {option} '#{found[0] + 1}'"
                )
            if found:
                return found[0]
        if re.match(r"#\D", name):  # as a commented header spells its first
            return self.find(name[1:], option)
        if re.fullmatch(r"#\d{1,9}", name) and 1 <= int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        raise ReadError(f"{option}: no column {quote(name)}; there are {listing(self.names, 30)}")

    def handle(self, k: int) -> str:
        """What an option can call a column."""
        is_shared = sum(fold(name) == fold(self.names[k]) for name in self.names) > 1
        return f"#{k + 1}" if is_shared or "=" in self.names[k] else self.names[k]

    def extended(self, added: dict[str, Kind], firsts: Sequence[Any] = ("",)) -> Layout:
        """With columns that the reader makes itself, and a sample of the first of them."""
        rows = itertools.islice(itertools.cycle(self.sample), max(len(self.sample), len(firsts)))
        rest = [""] * (len(added) - 1)
        sample = [[*row, str(x), *rest] for row, x in zip(rows, itertools.cycle(firsts))]
        return replace(
            self, names=[*self.names, *added], kinds=[*self.kinds, *added.values()], sample=sample
        )

    def find_all(self, names: str, option: str) -> list[int]:
        """One column, or several joined by commas."""
        whole = fold(names) in map(fold, self.names)
        return [self.find(name, option) for name in ([names] if whole else names.split(","))]

    def cells(self, k: int) -> list[str]:
        return [row[k] for row in self.sample if kind_of(row[k]) == self.kinds[k]]

    def of_kind(self, kind: Kind) -> list[int]:
        return [k for k, other in enumerate(self.kinds) if other == kind]


def _column_kinds(rows: list[list[Kind]], width: int) -> list[Kind]:
    kinds = []
    for k in range(width):
        tally = collections.Counter(row[k] for row in rows if k < len(row) and row[k] not in _EMPTY)
        # Among numbers such cells are numbers too, and otherwise codes.
        tally[Kind.NUMBER if tally[Kind.NUMBER] else Kind.TEXT] += tally[Kind.NEAR_NUMBER]
        typed = max(TYPED, key=lambda kind: tally[kind])
        mostly_text = tally[Kind.TEXT] > tally[typed]
        kinds.append(Kind.TEXT if mostly_text else typed if tally[typed] else Kind.BLANK)
    return kinds


def _fits(row: list[Kind], kinds: list[Kind]) -> bool:
    """Whether a row could be data."""
    pairs = list(zip(row, kinds, strict=False))
    if Kind.DATE in kinds:
        filled = sum(cell != Kind.BLANK for cell in row)
        dated = (Kind.DATE, Kind.DATE) in pairs and (Kind.TEXT, Kind.DATE) not in pairs
        return dated and (filled > 1 or len(row) >= len(kinds))
    typed = [cell for cell, kind in pairs if kind in TYPED and cell != Kind.BLANK]
    return Kind.TEXT not in typed and any(cell != Kind.NEAR_NUMBER for cell in typed)


def _resembles_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    spoiled = bool(filled) and all(_SPOILED.fullmatch(cell) for cell in filled)
    return spoiled or any(kind_of(cell) in TYPED for cell in filled)


def _is_rule(row: list[str]) -> bool:
    return re.fullmatch(r"[-=+|_ ]{3,}", "".join(row)) is not None and "--" in "".join(row).replace(
        "=", "-"
    )


def _is_setting(row: list[str]) -> bool:
    """Such as "Unit:" and then its value."""
    return row[0].endswith(":") and not "".join(row[1:2]).endswith(":")


def time_in(name: str) -> str | None:
    """The date, week or year that heads a column, without what R or a data bank put around it."""
    name = re.sub(r"^[xy](?=\d)| \[yr\d+\]$|(?<=^\d{4})\.0$", "", fold(name))
    is_time = kind_of(name) == Kind.DATE or re.fullmatch(YEAR, name)
    return name if is_time else None


def _header_of_times(head: list[list[str]]) -> int | None:
    """A row of distinct times, if the rows under it have none there."""
    for r, row in enumerate(head[:_TITLE_ROWS]):
        times = {k: time for k, cell in enumerate(row) if cell and (time := time_in(cell))}
        years = [int(time) for time in times.values() if time.isdecimal()]
        gaps = {later - year for year, later in itertools.pairwise(years)}
        is_even = not years or (len(gaps) <= 3 and (all(0 < g <= 10 for g in gaps) or gaps == {-1}))
        is_headed = r > 0 and len(head[r - 1]) == len(row) and all(head[r - 1])
        if len(set(times.values())) == len(times) >= 3 and is_even and not is_headed:
            below = [each[k] for each in head[r + 1 : r + 6] for k in times if k < len(each)]
            if below and sum(map(bool, map(time_in, below))) < len(below) / 2:
                return r
        if any(kind_of(cell) == Kind.NUMBER for cell in row) and len(row) > 3:
            break  # the data have begun
    return None


def _find_header(above: list[list[str]], width: int, options: Options) -> int | None:
    """The nearest row above the data that has a name for most columns, and is not their units."""
    wanted = {fold(name.lstrip("#")) for name in (options.column, *options.time) if name}
    rows = [r for r, row in enumerate(above) if any(row) and not _is_rule(row)][::-1]
    for r in rows[:4]:
        if wanted and wanted <= {fold(cell.lstrip("#")) for cell in above[r]}:
            return r
    full = [r for r in rows[:4] if sum(map(bool, above[r])) >= max(width / 2, min(width - 1, 2))]
    full = [r for r in full if len(above[r]) >= width - 1]
    full = [r for r in full if width == 1 or not _is_setting(above[r])]
    for r in full:
        is_units = all(_UNIT.fullmatch(cell) for cell in above[r] if cell)
        pair = above[max(r - 1, 0) : r + 1]  # of two commented headers, the second has the units
        is_units |= all(len(row) == width > 2 and row[0].startswith("#") for row in pair)
        if _resembles_data(above[r]) or (is_units and r - 1 in full):
            continue
        if not above[r][0].startswith("#") or all(above[k][0].startswith("#") for k in full):
            return r
    is_yearly = full and time_in(above[full[0]][0]) and kind_of(above[full[0]][-1]) == Kind.NUMBER
    return full[0] if full and not is_yearly else None


def find_layout(grid: Grid, options: Options) -> Layout:
    markers = frozenset(map(fold, options.missing))
    rows = grid.head + grid.sample
    cells = [[kind_of(cell, markers) for cell in row] for row in rows]
    header = _header_of_times(grid.head) if grid.header_row is None else grid.header_row
    start = _past_blocks(cells[: len(grid.head)], len(rows)) if header is None else header + 1
    data = [r for r, row in enumerate(cells) if r >= start and any(kind in TYPED for kind in row)]
    if not data and header is not None:  # every number may have a flag
        data = [r for r in range(start, len(rows)) if any(rows[r])]
    if not data:
        raise NoRows("the file has no rows of numbers or dates")
    dated = [r for r in data if Kind.DATE in cells[r]]
    body = dated if len(dated) > len(data) / 2 else data
    widths = collections.Counter(len(rows[r]) for r in body)
    width = max(widths, key=lambda size: (widths[size], size))
    kinds = _column_kinds([cells[r] for r in body], width)

    if header is not None:
        first = header + 1
    else:
        first = next(
            (
                r
                for r in range(start, len(grid.head))
                if _fits(cells[r], kinds) and not _is_rule(rows[r])
            ),
            -1,
        )
        if first < 0:
            raise ReadError(f"no table starts within the first {len(grid.head)} rows")
        first = _past_preamble(cells, kinds, first, len(grid.head))
        n_notes, first = _past_dated_notes(rows, cells, kinds, first, len(grid.head))
        header = _find_header([[]] * n_notes + rows[n_notes:first], width, options)
    if header is None:
        names, title = [], ""
        options.note("no header, so the columns are called '#1', '#2' and so on")
    else:
        names = [name.strip().lstrip("#").strip() for name in rows[header]]
        while len(names) > width and not names[-1]:
            names.pop()
        width = len(names) if grid.separator == "," else max(len(names), width)
        first = _earliest_data(rows, header, first)
        title = next((row for row in reversed(rows[:header]) if any(row)), [""])[0]
    if skipped := sum(any(row) for row in rows[:first]) - (header is not None):
        options.note(
            f"skipped {skipped} title or unit row{'s' * (skipped > 1)} above row {first + 1}"
        )
    names = [(names[k] if k < len(names) else "") or f"#{k + 1}" for k in range(width)]
    body = [r for r in body if r >= first]
    sample = [(rows[r] + [""] * width)[:width] for r in body]
    return Layout(names, _column_kinds([cells[r] for r in body], width), first, sample, title)


def _past_blocks(head: list[list[Kind]], n_rows: int) -> int:
    """The last header after a blank line, if the blocks above are short and laid out otherwise."""
    start = 0
    for r in range(1, min(len(head) - 1, _TITLE_ROWS)):
        filled = [kind for kind in head[r] if kind != Kind.BLANK]
        is_header = len(filled) > 1 and set(filled) == {Kind.TEXT}
        above = [row for row in head[:r] if any(kind in TYPED for kind in row)]
        if is_header and set(head[r - 1]) <= {Kind.BLANK} and 0 < 2 * len(above) <= n_rows - r - 1:
            typed = [
                [kind in TYPED and kind for kind in row if kind != Kind.BLANK]
                for row in (above[-1], head[r + 1])
            ]
            start = (
                r if len(above[-1]) != len(head[r + 1]) or typed[0][:1] != typed[1][:1] else start
            )
    return start


def _past_preamble(cells: list[list[Kind]], kinds: list[Kind], first: int, stop: int) -> int:
    """Skip title rows that only look like data, such as a date of issue above the header."""
    if Kind.DATE not in kinds:
        return first
    for r in range(first + 1, min(first + 6, stop - 1)):
        is_header = len(cells[r]) >= len(kinds) and all(k in WORDS for k in cells[r][: len(kinds)])
        titled = all(Kind.NUMBER not in row for row in cells[first:r])
        if is_header and titled and (Kind.NUMBER in kinds) and _fits(cells[r + 1], kinds):
            return r + 1
    return first


def _past_dated_notes(
    rows: list[list[str]], cells: list[list[Kind]], kinds: list[Kind], first: int, stop: int
) -> tuple[int, int]:
    """Skip a station's history: a few dated rows, spelt otherwise or followed by settings.

    Returns the row after those, and the table's first.
    """
    if Kind.DATE not in kinds:
        return 0, first
    k, fits = kinds.index(Kind.DATE), {r: _fits(cells[r], kinds) for r in range(first, stop)}
    worded = [r for r in fits if not fits[r] and any(rows[r]) and not rows[r][0].startswith("#")]
    dated = {r: re.sub(r"\d+", "0", rows[r][k]) for r in fits if fits[r] and k < len(rows[r])}
    for last in reversed(worded):
        above, below = ([r for r in dated if (r < last) == side] for side in (True, False))
        if not len(below) > 2 * len(above) > 0:
            continue
        are_settings = sum(_is_setting(rows[r]) for r in worded if above[-1] < r <= last) > 1
        if are_settings or {*map(dated.get, above)}.isdisjoint(map(dated.get, below)):
            return (0, first) if rows[last] in rows[:first] else (above[-1] + 1, below[0])
    return 0, first


def _earliest_data(rows: list[list[str]], header: int, first: int) -> int:
    """Spoiled or empty rows under the header are data too, and must not vanish as its units."""
    for r in range(header + 1, first):
        if _is_rule(rows[r]):
            continue
        if _resembles_data(rows[r]) or not any(map(any, rows[r:first])):
            return r
    return first
