"""Opens a file of any format as rows of text cells."""

from __future__ import annotations

import datetime as dt
import io
import itertools
import os
import warnings
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from cpgen.reading._cells import TEXT
from cpgen.reading._delimited import HEAD_ROWS, DelimitedGrid
from cpgen.reading._options import Options, fold, listing, quote
from cpgen.series.timeline import MAX_SPAN
from cpgen.support.exceptions import ReadError
from cpgen.support.extras import require

MAX_BYTES = 2**30
_MAX_CELLS = 50_000_000  # in a worksheet


class Grid(Protocol):
    head: list[list[str]]  # the first rows, blank ones included
    sample: list[list[str]]  # rows from all through the rest
    header_row: int | None  # where the format itself says so
    separator: str

    def columns(self, wanted: list[int], first_row: int, width: int) -> Any:
        """A DataFrame of cells from `first_row` on, indexed by row number from 1."""


def _read_bytes(source: Any) -> bytes | str:
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
    elif isinstance(source, str | os.PathLike):
        _check_size(os.path.getsize(source))
        with open(source, "rb") as file:
            content = file.read(os.path.getsize(source) or MAX_BYTES + 1)
    else:
        raise TypeError(f"source must be a path or an open file, not {type(source).__name__}")
    _check_size(len(content))
    return content


def _check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ReadError(f"the file holds more than the limit of {MAX_BYTES // 2**20:,} MiB")


def open_grid(source: Any, options: Options) -> Grid:
    content = _read_bytes(source)
    if isinstance(content, bytes):
        if content.startswith(b"PK\x03\x04"):
            return _open_workbook(content, options)
        if content.startswith(b"PAR1"):
            return ParquetGrid(content)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise ReadError("this is an old .xls or a locked workbook; save it as .xlsx or CSV")
        if content.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
            raise ReadError("the file is compressed; unpack it first")
    return DelimitedGrid(content, options)


@dataclass
class SheetGrid:
    rows: list[list[str]]
    header_row: int | None = None
    separator: str = ""

    def __post_init__(self) -> None:
        self.head = self.rows[:HEAD_ROWS]
        self.sample = self.rows[HEAD_ROWS :: len(self.rows) // HEAD_ROWS + 1]

    def columns(self, wanted: list[int], first_row: int, width: int) -> Any:
        rows = self.rows[first_row:]
        cells = {k: [row[k] if k < len(row) else "" for row in rows] for k in wanted}
        return pd.DataFrame(cells, pd.RangeIndex(first_row + 1, len(self.rows) + 1), dtype=TEXT)


def _cell_text(value: Any) -> str:
    if isinstance(value, dt.datetime):
        if value.year <= 1900 and value.month == value.day == 1:  # how a sheet stores 24:00
            return f"{24 + value.hour}:{value:%M:%S}"
        return pd.Timestamp(value).round("s").isoformat(" ")  # sheets store days as fractions
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, float):
        return f"{value:.15g}"  # the digits that a spreadsheet keeps
    return "" if value is None else str(value)


def _sheet_rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers record a wrong size
    rows, n_cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        n_cells += len(row) + 1
        if n_cells > _MAX_CELLS:
            raise ReadError(f"the sheet has more than the limit of {_MAX_CELLS:,} cells")
        rows.append([_cell_text(value) for value in row])
    return rows


def _open_workbook(content: bytes, options: Options) -> SheetGrid:
    openpyxl = require("openpyxl", "cli")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            _check_size(sum(member.file_size for member in archive.infolist()))
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = [sheet.title for sheet in book.worksheets]
            wanted = [n for n in names if options.sheet is None or fold(n) == fold(options.sheet)]
            if not wanted:
                raise ReadError(f"no sheet {quote(options.sheet)}; there are {listing(names)}")
            sheets = {name: _sheet_rows(book[name]) for name in wanted}
    except ReadError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, SyntaxError, OSError) as error:
        raise ReadError(
            f"the file is a zip archive but no readable xlsx workbook: {error}"
        ) from None
    name = max(sheets, key=lambda name: sum(map(any, sheets[name])))
    if len(sheets) > 1:
        options.note(f"sheet {quote(name)}, the longest of {listing(names)}; --sheet picks another")
    return SheetGrid(sheets[name])


class ParquetGrid:
    header_row: int | None = 0
    separator = ""

    def __init__(self, content: bytes) -> None:
        from pyarrow import parquet

        try:
            file = parquet.ParquetFile(pa.BufferReader(content))
            if file.metadata.num_rows > MAX_SPAN:
                raise ReadError(f"the file has more than the limit of {MAX_SPAN:,} rows")
            table = file.read()
        except (pa.ArrowException, OSError) as error:
            raise ReadError(f"the Parquet file is damaged: {error}") from None
        self.table = table.select(
            [
                k
                for k, field in enumerate(table.schema)
                if not pa.types.is_nested(field.type)
                and not pa.types.is_binary(field.type)
                and not (field.name.startswith("__index_level") and pa.types.is_integer(field.type))
            ]
        )
        spread = range(HEAD_ROWS, len(table), len(table) // HEAD_ROWS + 1)
        self.head = [self.table.column_names, *self._rows(range(min(HEAD_ROWS, len(table))))]
        self.sample = self._rows(spread)

    @staticmethod
    def _texts(column: Any) -> Any:
        if isinstance(column.type, pa.BaseExtensionType):  # such as pandas' periods
            return pa.array(column.to_pandas().astype(str), pa.string()).fill_null("")
        return column.cast(pa.string()).fill_null("")

    def _rows(self, numbers: range) -> list[list[str]]:
        taken = self.table.take(pa.array(numbers, pa.int64()))
        texts = [self._texts(column).to_pylist() for column in taken.columns]
        return [list(row) for row in itertools.zip_longest(*texts)]

    def columns(self, wanted: list[int], first_row: int, width: int) -> Any:
        cells = {k: pd.array(self._texts(self.table[k]), dtype=TEXT) for k in wanted}
        return pd.DataFrame(cells, pd.RangeIndex(1, len(self.table) + 1))
