"""Text files: their encoding, their separator and their cells."""

from __future__ import annotations

import codecs
import collections
import csv
import io
import re
from typing import Any

import pandas as pd

from .._timeline import MAX_SPAN
from ..exceptions import ReadError
from ._cells import TEXT, Kind, kind_of
from ._options import Options, quote

HEAD_ROWS = 400

_NO_SEPARATOR = "\x1f"  # one that no file uses, for a single column
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMA_NUMBER = re.compile(r"[-+−]?\d[\d.]*(,\d+)?([eE][-+]?\d+)?")
_TYPED = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return None


def _decode(content: bytes, options: Options) -> str:
    encoding = options.encoding or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ReadError(f"--encoding {quote(encoding)} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding:
            raise ReadError(f"the file is not {encoding} text ({error}); see --encoding") from None
    options.note("not UTF-8, so read as Windows-1252; --encoding names another")
    return content.decode("cp1252", errors="replace")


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


def _find_separator(lines: list[str], options: Options) -> str:
    lines = [line for line in lines if line.strip()]
    uncommented = [line for line in lines if not line.startswith("#")]
    lines = uncommented if len(uncommented) > 1 else lines
    for separator in "\t;|, ":
        rows = [_split([line], separator)[0] for line in lines]
        data = [row for row in rows if any(kind_of(cell) in _TYPED for cell in row)]
        widths = collections.Counter(len(row) > 1 for row in data)
        if separator == "," and _is_one_column(lines, options):
            return _NO_SEPARATOR
        whole = sum(kind_of(line.strip('" ')) in (*_TYPED, Kind.MISSING) for line in lines)
        if separator == " " and whole > len(lines) / 2 and not _is_spaced_numbers(data):
            break
        if separator == "," and sum(kind_of(line) == Kind.DATE for line in lines) > len(lines) / 2:
            break
        if widths[True] > widths[False] and len(data) > whole / 2:
            return separator
    return _NO_SEPARATOR


def _is_spaced_numbers(rows: list[list[str]]) -> bool:
    """Whether spaces part numbers, not a date from its time or the digits of one number."""
    return any(
        all(kind_of(cell) == Kind.NUMBER for cell in row)
        and not all(re.fullmatch(r"\d{3}([.,]\d+)?", cell) for cell in row[1:])
        for row in rows
    )


class DelimitedGrid:
    header_row: int | None = None

    def __init__(self, content: bytes | str, options: Options) -> None:
        text = content if isinstance(content, str) else _decode(content, options)
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise ReadError("the file is not text, xlsx or Parquet; if it is text, see --encoding")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise ReadError("the file is empty")
        if text.count("\n") > MAX_SPAN:
            raise ReadError(f"the file has more than the limit of {MAX_SPAN:,} rows")
        declared = re.match(r'"?sep=([\t -~])"?(?=\n)', text, re.IGNORECASE)
        self.text, self.options = text[declared.end() :] if declared else text, options

        *head, rest = (self.text + "\n").split("\n", HEAD_ROWS)
        places = range(0, len(rest), len(rest) // HEAD_ROWS + 1)
        starts = sorted({rest.rfind("\n", 0, place) + 1 for place in places})
        spread = [rest[start : rest.index("\n", start)] for start in starts]
        if max(map(len, head + spread)) > 1_000_000:
            raise ReadError("the file is not a table: it has a line of over a million characters")
        given = options.separator or (declared and declared[1])
        self.separator = given or _find_separator(head + spread, options)
        self.head = _split(head, self.separator)
        self.sample = [_split([line], self.separator)[0] for line in spread]

    def columns(self, wanted: list[int], first_row: int, width: int) -> Any:
        # Our own header, one column wider than the file's, catches cells that overflow a row.
        header = self.separator.join(map(str, range(width + 1)))
        try:
            cells = pd.read_csv(
                io.BytesIO(f"{header}\n{self.text}".encode(errors="replace")),
                sep=r"\s+" if self.separator == " " else self.separator,
                usecols=[*wanted, width],
                index_col=False,
                dtype=TEXT,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            cause = str(error).rpartition("error: ")[2].strip()
            raise ReadError(f"a quotation mark is never closed: {cause}") from None
        if '"' in self.text and len(cells) < self.text.count("\n"):
            joined = self.text.count("\n") - len(cells)
            self.options.note(f"{joined:,} line breaks are inside quoted cells, and start no row")
        cells.columns, cells.index = cells.columns.astype(int), cells.index + 1
        cells = cells.iloc[first_row:]
        extra = cells.pop(width)
        extra = extra[extra != ""].str.strip()
        for row, cell in extra[extra != ""].items():
            if kind_of(cell) == Kind.NUMBER or any(kind_of(c) in _TYPED for c in cells.loc[row]):
                raise ReadError(
                    f"row {row} has more cells than the {width} columns, such as {quote(cell)}; "
                    "quote decimal commas, or name the --separator"
                )
        return cells
