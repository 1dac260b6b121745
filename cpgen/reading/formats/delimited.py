"""Text files: their encoding, their separator and their cells."""

from __future__ import annotations

import collections
import csv
import io
import operator
import re
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from cpgen.reading.cells.kinds import HEAD_ROWS, TEXT, TYPED, Kind, kind_of
from cpgen.reading.options import Options, quote
from cpgen.series.timeline import MAX_SPAN
from cpgen.support.exceptions import NoRows, ReadError

_FOOTER_ROWS = 50

_MARKS = "\t;|,"  # that may part cells, the rarest in text first
_NO_SEPARATOR = "\x1f"  # one that no file uses, for a single column
_COMMA_NUMBER = re.compile(r"[-+−]?\d[\d.]*(,\d+)?([eE][-+]?\d+)?")


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [line.strip() for line in lines]
    try:
        rows = csv.reader(
            (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True
        )
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error as error:
        raise ReadError(
            f"the file is not a table: {error}; is a quotation mark unclosed?"
        ) from None


def _is_one_column(lines: list[str], options: Options) -> bool:
    """Whether the commas in these lines are decimal marks."""
    numeric = [bool(_COMMA_NUMBER.fullmatch(line.strip())) for line in lines]
    with_comma = [line for line, ok in zip(lines, numeric, strict=True) if ok and "," in line]
    if len(with_comma) <= sum("," in line for line in lines[1:]) / 2 or options.decimal == ".":
        return False
    first = numeric.index(True)
    if options.decimal == "," or (first and len(_split([lines[first - 1]], ",")[0]) == 1):
        return True
    ragged = len(with_comma) < sum(numeric)  # whole numbers, where two columns would be full
    if ragged and not first:
        return True
    if not ragged and (first or any("." in line for line in with_comma)):
        return False
    raise ReadError(
        f"{quote(with_comma[0])} could be one number or two columns; "
        "say which with --decimal , or --separator ,"
    )


def _is_dates_alone(lines: list[str], options: Options) -> bool:
    """Whether the commas are within dates, as in "Jan 5, 2020" or a log's "00:00:00,123"."""
    dates = [line for line in lines if kind_of(line) == Kind.DATE]
    if len(dates) <= len(lines) / 2:
        return False
    if kind_of(dates[0].rpartition(",")[0]) != Kind.DATE or ":" not in dates[0]:
        return True
    header = lines[: lines.index(dates[0])][-1:]
    return "," not in header[0] if header else options.events


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """How many rows it splits alike, and into how many numbers and dates."""
    rows = [row for line in lines if len(row := _split([line], separator)[0]) > 1]
    n_typed = sum(kind_of(cell) in TYPED for row in rows for cell in row)
    return max(collections.Counter(map(len, rows)).values(), default=0), n_typed


def _best_from(first: str, lines: list[str]) -> str:
    """A rarer mark may only stand within cells. Then a commoner one does better on both counts."""
    best = first
    for other in _MARKS[_MARKS.index(first) + 1 :] if first in _MARKS else ():
        is_better = all(map(operator.gt, _fit(lines, other), _fit(lines, best)))
        best = other if is_better else best
    return best


def _find_separator(lines: list[str], options: Options) -> str:
    lines = [line for line in lines if line.strip()]
    uncommented = [line for line in lines if not line.startswith("#")]
    lines = uncommented if len(uncommented) > 1 else lines
    for separator in f"{_MARKS} ":
        if not any(separator in line for line in lines):
            continue
        rows = [_split([line], separator)[0] for line in lines]
        data = [row for row in rows if any(kind_of(cell) in TYPED for cell in row)]
        widths = collections.Counter(len(row) > 1 for row in data)
        if separator == "," and _is_one_column(lines, options):
            return _NO_SEPARATOR
        whole = sum(kind_of(line.strip('" ')) in (*TYPED, Kind.MISSING) for line in lines)
        if separator == " " and whole > len(lines) / 2 and not _is_spaced_numbers(data):
            break
        if separator == "," and _is_dates_alone(lines, options):
            break
        if widths[True] > widths[False] and len(data) > whole / 2:
            return _best_from(separator, lines)
    return _NO_SEPARATOR


def _is_spaced_numbers(rows: list[list[str]]) -> bool:
    """Whether spaces part numbers, not a date from its time or the digits of one number."""
    return any(
        all(kind_of(cell) == Kind.NUMBER for cell in row)
        and not all(re.fullmatch(r"\d{3}([.,]\d+)?", cell) for cell in row[1:])
        for row in rows
    )


def _line_start(text: str, n_lines: int, place: int = 0) -> int:
    """Where the line that is n_lines after `place` starts, or the end of the text."""
    for _ in range(n_lines):
        place = text.find("\n", place) + 1 or len(text)
    return place


class DelimitedGrid:
    header_row: int | None = None

    def __init__(self, text: str, options: Options) -> None:
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise NoRows("the file is empty")
        self.n_breaks = text.count("\n")
        if self.n_breaks > MAX_SPAN:
            raise ReadError(f"the file has more than the limit of {MAX_SPAN:,} rows")
        declared = re.match(r'"?sep=([\t -~])"?(?=\n)', text, re.IGNORECASE)
        self.text, self.options = text[declared.end() :] if declared else text, options

        head_end = _line_start(self.text, HEAD_ROWS)
        head = self.text[:head_end].removesuffix("\n").split("\n")
        places = range(head_end, len(self.text), len(self.text) // HEAD_ROWS + 1)
        starts = sorted({self.text.rfind("\n", 0, place) + 1 for place in places})
        spread = [
            self.text[start : _line_start(self.text, 1, start)].rstrip("\n") for start in starts
        ]
        if max(map(len, head + spread)) > 1_000_000:
            raise ReadError("the file is not a table: it has a line of over a million characters")
        given = options.separator or (declared and declared[1])
        self.separator = given or _find_separator(head[:120] + spread[::10], options)
        options.inferred["separator"] = self.separator
        self.head = _split(head, self.separator)
        self.sample = [_split([line], self.separator)[0] for line in spread]

    def _read_ragged(self, text: str, wanted: list[int]) -> Any:
        """Rows of any length. Our own header sets the width, so that none is refused."""
        header = self.separator.join(map(str, range(wanted[-1] + 1)))
        try:
            cells = pd.read_csv(
                io.BytesIO(f"{header}\n{text}".encode(errors="replace")),
                sep=r"\s+" if self.separator == " " else self.separator,
                usecols=wanted,
                index_col=False,
                dtype=TEXT,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            cause = str(error).rpartition("error: ")[2].strip()
            raise ReadError(f"a quotation mark is never closed: {cause}") from None
        return cells.set_axis(wanted, axis=1)

    def _read_rectangular(self, wanted: list[int], first_row: int) -> Any:
        """Many times faster, for a long file that is ragged at most in its footer; else None."""
        if self.n_breaks < 2 * HEAD_ROWS or self.separator == " ":
            return None
        start, stop = _line_start(self.text, first_row), len(self.text)
        for _ in range(_FOOTER_ROWS):
            stop = self.text.rfind("\n", 0, stop)
        quoted = '"' in self.text
        if quoted and (f'{self.separator} "' in self.text or self.text.count('"', 0, start) % 2):
            return None
        try:
            body = arrow_csv.read_csv(
                pa.BufferReader(self.text[start : stop + 1].encode(errors="replace")),
                arrow_csv.ReadOptions(autogenerate_column_names=True),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types={f"f{k}": pa.large_string() for k in wanted},
                    include_columns=[f"f{k}" for k in wanted],
                    include_missing_columns=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if quoted and len(body) != self.text.count("\n", start, stop + 1):
            return None
        cells = {k: pd.array(body[f"f{k}"].fill_null(""), dtype=TEXT) for k in wanted}
        return pd.concat([pd.DataFrame(cells), self._read_ragged(self.text[stop + 1 :], wanted)])

    def columns(self, wanted: list[int], first_row: int, kinds: list[Kind]) -> Any:
        width, ends_in_numbers = len(kinds), kinds[-1] == Kind.NUMBER
        wanted = [*wanted, width]  # one past the last column catches cells that overflow a row
        cells = self._read_rectangular(wanted, first_row)
        if cells is None:
            cells = self._read_ragged(self.text, wanted)
            if '"' in self.text and len(cells) < self.n_breaks:
                joined = self.n_breaks - len(cells)
                self.options.note(
                    f"{joined:,} line breaks are inside quoted cells, and start no row"
                )
            cells = cells.iloc[first_row:]
        cells.index = pd.RangeIndex(first_row + 1, first_row + 1 + len(cells))
        extra = cells.pop(width)
        extra = extra[extra != ""].str.strip()
        extra = extra[extra != ""]
        for row, cell in extra.items():
            # A word after a last column of numbers is a remark, and no sign of a stray separator.
            is_remark = ends_in_numbers and kind_of(cell) == Kind.TEXT
            if not is_remark and (
                kind_of(cell) == Kind.NUMBER or any(kind_of(c) in TYPED for c in cells.loc[row])
            ):
                raise ReadError(
                    f"row {row} has more cells than the {width} columns, such as {quote(cell)}; "
                    "quote decimal commas, or name the --separator"
                )
        if len(extra) and ends_in_numbers:
            self.options.note(
                f"ignored remarks after the last column, such as {quote(extra.iloc[0])}"
            )
        return cells
