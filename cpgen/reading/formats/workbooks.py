"""Workbooks: xlsx, xlsb, xls and ods."""

from __future__ import annotations

import datetime as dt
import html
import inspect
import io
import re
import zipfile
from typing import Any, NamedTuple

from cpgen.reading.cells.kinds import UNCALCULATED
from cpgen.reading.formats.grids import RowGrid, check_cells
from cpgen.reading.formats.sources import check_size, unpacking
from cpgen.reading.options import Options, fold, listing, quote
from cpgen.support.exceptions import ReadError
from cpgen.support.extras import require

_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*><(?!/)')
# Cells that calamine would give as empty: errors, and formulas without a stored value.
_HIDDEN = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>'
    rb'|(?![^>]* t="str")[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)
_DAY_ONE = dt.date(1900, 1, 1)


class Survey(NamedTuple):
    """What a sheet's XML tells before, or beyond, what calamine does."""

    n_rows: int
    n_columns: int
    hidden: dict[tuple[int, int], str]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _survey(xml: bytes) -> Survey:
    n_rows, letters = 0, set()
    for cell in _FILLED.finditer(xml):
        n_rows = max(n_rows, int(cell[2]))
        letters.add(cell[1])
    hidden = {
        (int(row) - 1, _column_number(column) - 1): error.decode() or UNCALCULATED
        for column, row, error in (_HIDDEN.findall(xml) if b"<f" in xml or b't="e"' in xml else ())
    }
    return Survey(n_rows, max(map(_column_number, letters), default=0), hidden)


def _attribute(name: str, tag: str) -> str:
    found = re.search(f'[ :]{name}="([^"]*)"', tag)
    return html.unescape(found[1]) if found else ""


def _survey_ods(xml: bytes) -> None:
    """A row or a cell may say that it is repeated any number of times."""
    for table in re.split(rb"<table:table ", xml):
        n_rows = last_filled = n_columns = 0
        for row in table.split(b"<table:table-row")[1:]:
            n_rows += (
                int(repeat[1]) if (repeat := re.match(rb'[^>]*rows-repeated="(\d+)"', row)) else 1
            )
            if (end := row.rfind(b"value-type")) >= 0:
                cells = row[: row.find(b">", end)]
                repeats = re.findall(rb'columns-repeated="(\d+)"', cells)
                width = cells.count(b"<table:table-cell") + sum(int(n) - 1 for n in repeats)
                last_filled, n_columns = n_rows, max(n_columns, width)
        check_cells(last_filled, n_columns)


def _survey_sheets(content: bytes, options: Options) -> dict[str, Survey]:
    if not content.startswith(b"PK"):
        return {}
    with unpacking("xlsx or ods workbook"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        parts = set(archive.namelist())
        if "content.xml" in parts:
            _survey_ods(archive.read("content.xml"))
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= parts:
            return {}
        book, links = (
            archive.read(f"xl/{part}").decode(errors="replace")
            for part in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        if _attribute("date1904", book) in ("1", "true"):
            options.day_zero = "1904-01-01"
        targets = {
            _attribute("Id", tag): _attribute("Target", tag)
            for tag in re.findall("<[^>]*Target=[^>]*>", links)
        }
        paths = {
            _attribute("name", tag): "xl/"
            + targets.get(_attribute("id", tag), "").removeprefix("/xl/")
            for tag in re.findall(r"<(?:\w+:)?sheet [^>]*>", book)
        }
        return {name: _survey(archive.read(path)) for name, path in paths.items() if path in parts}


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # the digits that a spreadsheet keeps
    if isinstance(value, dt.datetime):  # stored as a fraction of a day, so only near its second
        return (value + dt.timedelta(seconds=0.5)).replace(microsecond=0).isoformat(" ")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value)


def _sheet_rows(sheet: Any, survey: Survey | None) -> list[list[str]]:
    values = sheet.to_python(skip_empty_area=False)
    rows = [[_cell_text(value) for value in row] for row in values]
    clocks = {
        k
        for row in values[:: len(values) // 200 + 1]
        for k, value in enumerate(row)
        if isinstance(value, dt.time)
    }
    for k in clocks:  # among times of day, the first day is how a sheet stores 24:00
        for row, given in zip(rows, values, strict=True):
            row[k] = "24:00:00" if given[k] == _DAY_ONE else row[k]
    for (r, k), text in survey.hidden.items() if survey else ():
        rows += [[] for _ in range(r + 1 - len(rows))]
        rows[r] += [""] * (k + 1 - len(rows[r]))
        rows[r][k] = text
    return rows


def _open_sheet(book: Any, name: str) -> Any:
    """Newer versions of calamine warn unless they are told whether to load merged cells."""
    if "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters:
        return book.get_sheet_by_name(name, load_merged_cells=False)
    return book.get_sheet_by_name(name)


def open_workbook(content: bytes, options: Options) -> RowGrid | None:
    if not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return None
    calamine, surveys = require("python_calamine", "cli"), _survey_sheets(content, options)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        wanted = [
            name for name in names if options.sheet is None or fold(name) == fold(options.sheet)
        ]
        if not wanted:
            raise ReadError(f"no sheet {quote(options.sheet)}; there are {listing(names)}")
        best: tuple[int, str, list[list[str]]] = -1, "", []
        for name in wanted:
            check_cells(*surveys.get(name, (0, 0))[:2])
            rows = _sheet_rows(_open_sheet(book, name), surveys.get(name))
            best = max(best, (sum(map(any, rows)), name, rows), key=lambda sheet: sheet[0])
    except (ReadError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise ReadError(
            f"the file is a damaged or locked xlsx, xls or ods workbook: {error}"
        ) from None
    if len(wanted) > 1:
        options.note(
            f"sheet {quote(best[1])}, the longest of {listing(names)}; --sheet picks another"
        )
    return RowGrid(best[2])
