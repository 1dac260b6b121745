"""From a file's cells to one series, or to one for each group of its rows."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.cells.flags import VALIDITY_NAME, without_invalid
from cpgen.reading.cells.kinds import TEXT, Kind, stripped
from cpgen.reading.cells.numbers import shown_decimal
from cpgen.reading.formats.grids import Grid, check_cells
from cpgen.reading.formats.opening import open_grid
from cpgen.reading.options import Options, as_typed, fold, listing, quote
from cpgen.reading.steps.spacing import TooManySteps
from cpgen.reading.steps.table import Table
from cpgen.reading.tables.across import check_parts, find_across, unfold
from cpgen.reading.tables.asides import drop_comments, timed_rows, untimed_rows
from cpgen.reading.tables.columns import choose_times, choose_values, is_plain_clock
from cpgen.reading.tables.filters import matching
from cpgen.reading.tables.layout import Layout, find_layout
from cpgen.reading.tables.stacks import TABLE, split_tables
from cpgen.series.events import choose_step
from cpgen.support.exceptions import NoRows, ReadError

_MOST_COMPARED = 40  # columns, in looking for the one that tells rows apart


@dataclasses.dataclass
class Roles:
    """The columns that have a part to play."""

    value: int | None
    group: int | None
    exposure: int | None
    covariates: list[int]
    controls: list[int]
    filters: dict[int, list[str]]

    @classmethod
    def named(cls, layout: Layout, options: Options) -> Roles:
        value, group, exposure = (
            None if name is None else layout.find(str(name), f"--{option}")
            for option, name in (
                ("column", options.column),
                ("by", options.by),
                ("exposure", options.exposure),
            )
        )
        covariates, controls = (
            [k for names in getattr(options, role) for k in layout.find_all(names, f"--{role}")]
            for role in ("covariates", "controls")
        )
        if value is not None and value in (exposure, *covariates, *controls):
            raise ReadError(
                f"{quote(layout.names[value])} cannot be the values and also explain them"
            )
        filters = {layout.find(name, "--where"): wanted for name, wanted in options.where.items()}
        return cls(value, group, exposure, covariates, controls, filters)

    @property
    def taken(self) -> list[int]:
        given = (
            self.value,
            self.group,
            self.exposure,
            *self.covariates,
            *self.controls,
            *self.filters,
        )
        return [k for k in given if k is not None]


def _labels(grid: Grid, layout: Layout, used: list[int]) -> Any:
    """The columns that could tell rows apart; None if they cannot be read."""
    free = [k for k, kind in enumerate(layout.kinds) if k not in used and kind != Kind.BLANK]
    labels = [
        k
        for k in free
        if not any("." in c or "," in c for c in layout.cells(k)) or layout.kinds[k] != Kind.NUMBER
    ]
    try:
        return grid.columns(labels[:_MOST_COMPARED], layout.first_row, layout.kinds)
    except (ReadError, IndexError, KeyError):
        return None


def _advise(labels: Callable[[], Any], layout: Layout, rows: Any, times: Any) -> str:
    """Name the column that best tells apart rows of one time, and the option that uses it."""
    if labels() is None or not len(labels().columns):
        return ""
    cells = labels().reindex(rows.index.astype(int)).fillna("")
    stamps, scores = pd.factorize(times)[0][: len(cells)], {}
    for k in cells:
        codes, names = pd.factorize(cells[k])
        if len(names) > 1 and (
            len(names) <= len(cells) / 2
            or layout.kinds[k] != Kind.NUMBER
            or is_plain_clock(layout, k)
        ):
            scores[k] = (
                len(cells) - np.unique(stamps * len(names) + codes).size,
                len(names),
                layout.kinds[k] == Kind.NUMBER,
            )
    if not scores or min(scores.values())[0] >= len(cells) - np.unique(stamps).size:
        return ""
    best = min(scores, key=lambda k: scores[k])
    name = layout.handle(best)
    example = next((cell.strip() for cell in cells[best] if cell.strip()), "")
    if layout.kinds[best] == Kind.CLOCK or is_plain_clock(layout, best):
        return (
            f"Column {quote(name)} tells them apart: name it with a second --time, after the date."
        )
    return (
        f"Column {quote(name)} tells them apart: keep one series with --where"
        f" {as_typed(f'{name}={example}')}, or give each a result with --by"
        f" {as_typed(name)}."
    )


def read(source: Any, options: Options) -> Any:
    """A Reading; or with `by`, a Reading or a ReadError for each group."""
    step, grid = options.step, open_grid(source, options)
    stored = find_layout(grid, options)
    layout, width = stored, len(stored.names)
    if TABLE in map(fold, [options.by or "", *options.where]) and TABLE not in map(
        fold, layout.names
    ):
        layout = layout.extended({TABLE: Kind.TEXT})
    table_column = width if layout is not stored else None
    across, parts = find_across(stored, options) or (None, None)
    if across is not None:
        layout = layout.extended(
            dict.fromkeys((across.name, "value", "flag"), Kind.BLANK), across.numbers
        )
    roles = Roles.named(layout, options)
    checks = [k for k, name in enumerate(stored.names) if VALIDITY_NAME.fullmatch(fold(name))]
    spread = [] if across is None else [*across.values, *across.flags]
    if across is None and (known := options.known("times")):
        parts = {part: layout.find(name, "--time") for part, name in known.items()}
    if parts is None:
        parts = choose_times(layout, roles.taken + spread, options, across is not None)
    if options.resample is not None and not (parts or across):
        raise ReadError("--resample needs times, and no column has them; name one with --time")
    if across is not None:
        check_parts(across, parts, layout)
        roles.value = len(layout.names) - 2
    elif roles.value is None and not options.events:
        roles.value = choose_values(layout, [*roles.taken, *parts.values(), *checks])
    if across is None:
        options.inferred["times"] = {part: layout.names[k] for part, k in parts.items()}
        options.inferred["column"] = None if roles.value is None else layout.names[roles.value]
    sources = [
        "each row is an event"
        if roles.value is None
        else f"values from {quote(layout.names[roles.value])}"
    ]
    if parts:
        sources.append(f"times from {listing(layout.names[k] for k in parts.values())}")
    options.note(", ".join(sources))

    numbers = [
        cell for k in stored.of_kind(Kind.NUMBER)[:_MOST_COMPARED] for cell in stored.cells(k)
    ]
    options.shown_decimal = shown_decimal(numbers) if len(stored.of_kind(Kind.NUMBER)) > 1 else None
    checks = [
        k for k in checks[:1] if k not in roles.taken and roles.value is not None and not across
    ]
    used = sorted(k for k in {*roles.taken, *parts.values(), *spread, *checks} if k < width)
    cells = grid.columns(
        sorted({0, *used}) if grid.header_row is None else used, stored.first_row, stored.kinds
    )
    cells, tables = pd.DataFrame({k: stripped(cells[k]) for k in cells}), None
    if grid.header_row is None:
        cells, tables = split_tables(cells, layout, options)
        cells = drop_comments(cells, layout, options)
    if table_column is not None:
        cells[table_column] = pd.Series("1", cells.index, TEXT) if tables is None else tables
    for k in checks:
        cells[roles.value] = without_invalid(cells[roles.value], cells[k], options)
    if across is not None:
        for k in [k for k in roles.filters if k < width]:  # a long table of all rows may be huge
            cells = cells[
                matching(cells[k], roles.filters.pop(k), layout.names[k], grid.separator, options)
            ]
        check_cells(len(cells), len(across.values))
        cells, parts = unfold(cells, across, parts, layout, options)
        tables = None if tables is None else tables[cells.index.astype(int)].set_axis(cells.index)
    times = None
    if parts:
        cells, times = timed_rows(cells, parts, layout, options)
    elif roles.value is not None:
        cells = untimed_rows(cells, roles.value, layout, options)
    if cells.empty:
        raise NoRows("the file has no rows of data")
    if options.resample == "auto" and times is not None:
        span = times.wall.max() - times.wall.min()
        step = (
            choose_step(pd.DatetimeIndex(times.wall))
            if times.wall.dtype.kind == "M"
            else 10.0 ** np.floor(np.log10(span / 300 or 1))
        )
    table = Table(
        roles.value,
        layout,
        grid.separator,
        times,
        step,
        partial(_advise, cache(partial(_labels, grid, stored, used)), stored),
        tables,
    )
    table.exposure, table.covariates = roles.exposure, roles.covariates
    table.controls = roles.controls
    if times is not None and options.events:
        table.span = pd.Index([times.wall.idxmin(), times.wall.idxmax()]).unique()
    for k, wanted in roles.filters.items():
        cells = cells[matching(cells[k], wanted, layout.names[k], grid.separator, options)]
    return (
        table.read(cells, options)
        if roles.group is None
        else _by_group(table, cells, roles.group, options)
    )


def _by_group(table: Table, cells: Any, group: int, options: Options) -> dict[str, Any]:
    spellings = {cell: fold(cell) for cell in cells[group].unique()}
    found: dict[str, Any] = {}
    for _, rows in cells.groupby(cells[group].map(spellings), sort=False):
        own = dataclasses.replace(options, notes=list(options.notes), limits={})
        try:
            found[rows[group].iloc[0]] = table.read(rows, own)
        except TooManySteps:
            raise
        except ReadError as error:
            found[rows[group].iloc[0]] = error
    return found
