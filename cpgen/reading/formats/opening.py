"""Opens a file by its content. A format is a function that gives a grid, or None for another's."""

from __future__ import annotations

from typing import Any

from cpgen.reading.formats.delimited import DelimitedGrid
from cpgen.reading.formats.encodings import decode
from cpgen.reading.formats.foreign import refuse_foreign, refuse_markup
from cpgen.reading.formats.frames import open_feather, open_stata
from cpgen.reading.formats.ghcn import open_ghcn
from cpgen.reading.formats.grids import Grid
from cpgen.reading.formats.logs import open_log
from cpgen.reading.formats.netcdf import open_netcdf, open_netcdf_in_place
from cpgen.reading.formats.parquet import open_parquet
from cpgen.reading.formats.records import is_json, open_records
from cpgen.reading.formats.sources import read_content
from cpgen.reading.formats.workbooks import open_workbook
from cpgen.reading.options import Options, quote
from cpgen.support.exceptions import ReadError

_BINARY = open_workbook, open_parquet, open_feather, open_stata, open_netcdf
_BY_LINE = open_ghcn, open_log


def _whole_lines(text: str, options: Options) -> str:
    whole, _, last = text.replace("\r", "\n").rpartition("\n")
    if not last.strip():
        return text
    options.note(f"the last line has no line break yet, so it waits: {quote(last)}")
    return text[: len(whole)]


def open_grid(source: Any, options: Options) -> Grid:
    if grid := open_netcdf_in_place(source, options):
        return grid
    content = read_content(source, options)
    if isinstance(content, bytes):
        if binary := next(filter(None, (form(content, options) for form in _BINARY)), None):
            return binary
        refuse_foreign(content)
    text = decode(content, options)
    del content
    if "\0" in text:
        raise ReadError("the file is not text, nor any format that cpgen reads; save it as CSV")
    refuse_markup(text)
    if options.growing and not (is_json(text) and text.rstrip().endswith(("}", "]"))):
        text = _whole_lines(text, options)
    if is_json(text):
        return open_records(text, options)
    lined = next(filter(None, (form(text, options) for form in _BY_LINE)), None)
    return lined or DelimitedGrid(text, options)
