"""The fixed-width .dly files of the Global Historical Climatology Network: a month to a line."""

from __future__ import annotations

import re

from cpgen.reading.formats.grids import ColumnGrid, fields_of
from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural

_LEAD = r"^(?P<station>[A-Z]{2}[\w-]{9})(?P<year>\d{4})(?P<month>\d\d)(?P<element>[A-Z]\w{3})"
_DAY_WIDTH = 8  # five for the value; then how it was measured, any check that it failed, its source


def open_ghcn(text: str, options: Options) -> ColumnGrid | None:
    if not re.match(_LEAD + r"[- \d]{4}\d", text[:30]):
        return None
    cells = fields_of(text, _LEAD + r"(?P<days>(?:[- \d]{4}\d...){30}[- \d]{4}\d.{0,3})$")
    if len(cells) < len(text.split("\n")) - text.count("\n\n") - text.endswith("\n"):
        row = min(set(range(1, len(cells) + 2)) - set(cells.index))
        raise ReadError(f"row {row} is not a whole month in GHCN's fixed width")
    days, n_failed = cells.pop("days").str.pad(31 * _DAY_WIDTH, "right"), 0
    for day in range(31):
        first = day * _DAY_WIDTH
        value, failed = days.str[first : first + 5].str.strip(), days.str[first + 6] != " "
        cells[f"day{day + 1}"] = value.mask(failed | (value == "-9999"), "")
        n_failed += int(failed.sum())
    options.note("GHCN's values are as stored: temperatures and rain in tenths of °C and mm")
    if n_failed:
        options.note(f"took {plural(n_failed, 'value')} that failed a quality check as missing")
    return ColumnGrid(cells)
