"""From a file to one series, or to one for each group of its rows, a stage at a time."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.cells.flags import without_invalid
from cpgen.reading.cells.kinds import TEXT, Kind, stripped
from cpgen.reading.cells.numbers import shown_decimal
from cpgen.reading.formats.grids import Grid, check_cells
from cpgen.reading.formats.opening import open_grid
from cpgen.reading.options import Options, fold, quote
from cpgen.reading.steps.spacing import Grouping, TooManySteps
from cpgen.reading.steps.table import Table
from cpgen.reading.tables.across import unfold
from cpgen.reading.tables.advice import adviser
from cpgen.reading.tables.asides import drop_comments, timed_rows, untimed_rows
from cpgen.reading.tables.filters import matching
from cpgen.reading.tables.layout import Layout, find_layout
from cpgen.reading.tables.roles import Roles, find_roles
from cpgen.reading.tables.stacks import split_tables
from cpgen.reading.times.stamps import Times
from cpgen.series.events import choose_step
from cpgen.support.exceptions import NoRows, ReadError

_MOST_SHOWING = 40  # columns, in looking for one that shows the decimal mark


def read(source: Any, options: Options) -> Any:
    """A Reading; or with `by` or `stations`, a Reading or a ReadError for each."""
    step, grid = options.step, open_grid(source, options)
    stored = find_layout(grid, options)
    roles = find_roles(stored, options)
    options.shown_decimal = _decimal_mark(stored)
    used = [k for k in roles.used if k < len(stored.names)]
    cells, tables = _cells(grid, stored, used, roles, options)
    if roles.across is not None:  # filtered first, since a long table of all rows may be huge
        cells = _filtered(cells, [k for k in roles.filters if k in used], roles, grid, options)
        check_cells(len(cells), len(roles.across.values))
        cells, roles.times = unfold(cells, roles.across, roles.times, roles.layout, options)
        tables = None if tables is None else tables[cells.index.astype(int)].set_axis(cells.index)
    cells, times = _rows_of_data(cells, roles, options)
    if options.resample == "auto" and times is not None:
        step = _suitable_step(times)
    table = Table(roles, grid.separator, times, step, adviser(grid, stored, used), tables)
    cells = _filtered(cells, list(roles.filters), roles, grid, options)
    if roles.stations:
        return _each(table, ((roles.layout.names[k], k, cells) for k in roles.stations), options)
    if roles.group is None:
        return table.read(cells, options)
    names = cells[roles.group]
    groups = cells.groupby(names.map({cell: fold(cell) for cell in names.unique()}), sort=False)
    return _each(
        table, ((own[roles.group].iloc[0], roles.value, own) for _, own in groups), options
    )


def _decimal_mark(stored: Layout) -> str | None:
    """That which several columns of numbers show between them."""
    columns = stored.of_kind(Kind.NUMBER)[:_MOST_SHOWING]
    cells = [cell for k in columns for cell in stored.cells(k)]
    return shown_decimal(cells) if len(columns) > 1 else None


def _cells(
    grid: Grid, stored: Layout, used: list[int], roles: Roles, options: Options
) -> tuple[Any, Any]:
    """The text of the used columns; and each row's table, if the file stacks several."""
    is_free = grid.header_row is None  # then titles and comments may stand in the first column
    cells = grid.columns(sorted({0, *used}) if is_free else used, stored.first_row, stored.kinds)
    cells, tables = pd.DataFrame({k: stripped(cells[k]) for k in cells}), None
    if is_free:
        cells, tables = split_tables(cells, roles.layout, options)
        cells = drop_comments(cells, roles.layout, options)
    if roles.table is not None:
        cells[roles.table] = pd.Series("1", cells.index, TEXT) if tables is None else tables
    if roles.validity is not None:
        cells[roles.value] = without_invalid(cells[roles.value], cells[roles.validity], options)
    return cells, tables


def _filtered(cells: Any, columns: list[int], roles: Roles, grid: Grid, options: Options) -> Any:
    """These columns' filters are then done with."""
    for k in columns:
        wanted, name = roles.filters.pop(k), roles.layout.names[k]
        cells = cells[matching(cells[k], wanted, name, grid.separator, options)]
    return cells


def _rows_of_data(cells: Any, roles: Roles, options: Options) -> tuple[Any, Times | None]:
    times = None
    if roles.times:
        cells, times = timed_rows(cells, roles.times, roles.layout, options)
    elif roles.value is not None:
        cells = untimed_rows(cells, roles.value, roles.layout, options)
    if cells.empty:
        raise NoRows("the file has no rows of data")
    return cells, times


def _suitable_step(times: Times) -> Grouping:
    if times.wall.dtype.kind == "M":
        return choose_step(pd.DatetimeIndex(times.wall))
    return float(10.0 ** np.floor(np.log10((times.wall.max() - times.wall.min()) / 300 or 1)))


def _each(table: Table, parts: Iterable[tuple[str, Any, Any]], options: Options) -> dict[str, Any]:
    """Each part has a name, its column of values, and its rows."""
    found: dict[str, Any] = {}
    for name, column, rows in parts:
        own = dataclasses.replace(options, notes=list(options.notes), limits={})
        if name in found:
            raise ReadError(f"two stations are named {quote(name)}; rename one")
        table.roles.value = column
        try:
            found[name] = table.read(rows, own)
        except TooManySteps:
            raise
        except ReadError as error:
            found[name] = error
    return found
