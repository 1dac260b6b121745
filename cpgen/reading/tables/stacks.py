"""Several tables in one file, each under its own copy of the header."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.cells.kinds import TEXT, TYPED, kind_of
from cpgen.reading.options import Options, as_typed, fold, listing, quote
from cpgen.reading.tables.layout import Layout
from cpgen.support.exceptions import ReadError
from cpgen.support.text import plural

TABLE = "table"  # the name that --by and --where know each row's table by
_LONGEST_TITLE = 30  # rows


def _is_header(cells: Any, layout: Layout) -> Any:
    first = next(k for k in cells if layout.kinds[k] in TYPED or k == cells.columns[-1])
    spellings = [name for name in layout.names if not name.startswith("#")]
    found = (cells[first] >= min(spellings, default="")).to_numpy(
        bool, copy=True
    )  # digits sort first
    found[found] = cells[first][found].isin(spellings)
    return (
        found
        if layout.kinds[first] in TYPED
        else found & (cells[first] == layout.names[first]).to_numpy(bool)
    )


def split_tables(cells: Any, layout: Layout, options: Options) -> tuple[Any, Any]:
    """The rows without the later headers and their titles; and each one's table, if several."""
    headers = np.flatnonzero(_is_header(cells, layout))
    if headers.size == 0:
        return cells, None
    kept, titles, grid = np.ones(len(cells), bool), [layout.title], cells.to_numpy(object)
    for header in headers.tolist():
        for k, cell in zip(cells, grid[header], strict=True):
            if (
                cell
                and fold(cell.lstrip("# ")) != fold(layout.names[k])
                and not layout.names[k].startswith("#")
            ):
                raise ReadError(
                    f"row {cells.index[header]} starts another table, with {quote(cell)} where the"
                    f" first has {quote(layout.names[k])}; save each table as its own file"
                )
        start = header
        while (
            start > max(header - _LONGEST_TITLE, 0)
            and kept[start - 1]
            and not _is_data(grid[start - 1], cells, layout)
        ):
            start -= 1
        titles.append(next((row[0] for row in grid[start:header][::-1] if row[0]), ""))
        kept[start : header + 1] = False
    if not all(titles) or len(set(map(fold, titles))) < len(titles):
        titles = [str(k + 1) for k in range(len(titles))]
    options.note(
        f"skipped {plural(headers.size, 'repeated header')}, from row {cells.index[headers[0]]}"
    )
    tables = pd.Series(
        np.array(titles)[headers.searchsorted(np.arange(len(cells)), "right")], cells.index, TEXT
    )
    return cells[kept], tables[kept]


def _is_data(row: Any, cells: Any, layout: Layout) -> bool:
    typed = [
        (kind_of(cell), layout.kinds[k])
        for k, cell in zip(cells, row, strict=True)
        if layout.kinds[k] in TYPED
    ]
    return (
        not typed
        or typed[0][0] == typed[0][1]
        or (len(typed) == 1 and row[0] != "" and not row[0][0].isalpha())
    )


def refuse_overlap(tables: Any, wall: Any) -> None:
    """Tables that follow each other in time are one series. Those that share times are not."""
    spans = wall.groupby(tables[wall.index].to_numpy(object), sort=False).agg(["min", "max"])
    ordered = spans.sort_values("min")
    if (ordered["min"].to_numpy()[1:] < ordered["max"].to_numpy()[:-1]).any() or (
        ordered["min"].duplicated().any()
    ):
        names = list(spans.index)
        raise ReadError(
            f"the file stacks {len(names)} tables for the same times: {listing(names)}; pick one "
            f"with --where {as_typed(f'{TABLE}={names[0]}')}, or give each a result with"
            f" --by {TABLE}"
        )
