"""Opens a file of any format as rows of text cells."""

from __future__ import annotations

import re
from typing import Any, Protocol

from cpgen.reading._cells import Kind
from cpgen.reading._delimited import DelimitedGrid
from cpgen.reading._options import Options
from cpgen.reading._parquet import ParquetGrid
from cpgen.reading._records import open_records
from cpgen.reading._sources import decode, read_content
from cpgen.reading._workbooks import open_workbook


class Grid(Protocol):
    head: list[list[str]]  # the first rows, blank ones included
    sample: list[list[str]]  # rows from all through the rest
    header_row: int | None  # where the format itself says so
    separator: str

    def columns(self, wanted: list[int], first_row: int, kinds: list[Kind]) -> Any:
        """A DataFrame of cells from `first_row` on, indexed by row number from 1."""


def open_grid(source: Any, options: Options) -> Grid:
    content = read_content(source, options)
    if isinstance(content, bytes):
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return open_workbook(content, options)
        if content.startswith(b"PAR1"):
            return ParquetGrid(content)
    text = decode(content, options)
    del content
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[', text[:1000]):
        return open_records(text, options)
    return DelimitedGrid(text, options)
