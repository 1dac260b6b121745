"""From a file's cells to one series, or to one for each group of its rows."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from cpgen.reading._cells import MISSING_MARKERS, Kind
from cpgen.reading._columns import choose_times, choose_values
from cpgen.reading._grids import open_grid
from cpgen.reading._layout import Layout, find_layout
from cpgen.reading._numbers import parse_numbers
from cpgen.reading._options import Options, fold, listing, quote
from cpgen.reading._rows import drop_asides, matching, timed_rows, untimed_rows
from cpgen.reading._steps import describe, gather, lay_out, resample
from cpgen.reading._times import Times, to_index
from cpgen.series.calendar import DAY, Step
from cpgen.series.events import choose_step
from cpgen.support.exceptions import ReadError


class Reading(NamedTuple):
    series: Any
    exposure: Any
    covariates: Any


@dataclasses.dataclass
class Table:
    """What a file's columns mean."""

    value: int | None  # None when rows are events
    layout: Layout
    separator: str
    times: Times | None
    step: Step | None
    span: Any = None  # the first and last rows in time, for counting events
    exposure: int | None = None
    covariates: Sequence[int] = ()

    def _column(self, rows: Any, k: int, options: Options) -> Any:
        name, cells = self.layout.names[k], rows[k]
        if k in self.covariates and self.layout.kinds[k] != Kind.NUMBER:
            absent = cells.str.lower().isin([*MISSING_MARKERS, *map(fold, options.missing)])
            return cells.astype(object).mask(absent).rename(name)
        return parse_numbers(cells, name, self.separator, options).rename(name)

    def read(self, rows: Any, options: Options) -> Reading:
        """What the chosen rows hold."""
        if self.value is None:
            values = pd.Series(1.0, rows.index, name="events")
            ends = self.span.difference(rows.index)  # so that every group covers the same time
            values = pd.concat([values, pd.Series(0.0, ends, name="events")])
        else:
            values = self._column(rows, self.value, options)
        if self.times is None:
            series = values.reset_index(drop=True)
            index = series.index
        else:
            whole = values.index.equals(self.times.wall.index)
            times = Times(*(x if x is None or whole else x[values.index] for x in self.times))
            by_day = self.step is not None and self.step.seconds >= DAY
            index = to_index(times, by_day, options).rename(None)
            if self.step is None:
                series = lay_out(values, index, options)
            else:
                series = resample(values, index, self.step, options)
        options.note(describe(series, self.times is not None))
        series.name, series.attrs["notes"] = values.name, options.notes

        def beside(k: int, total: bool = False) -> Any:  # a row without a value adds no exposure
            column = self._column(rows, k, options).where(values.notna())
            return gather(column, index, self.step, total)

        exposure = (
            None if self.exposure is None else beside(self.exposure, options.aggregate == "sum")
        )
        covariates = {self.layout.names[k]: beside(k) for k in self.covariates}
        return Reading(series, exposure, covariates or None)


def read(source: Any, options: Options) -> Any:
    """A Reading; or with `by`, a Reading or a ReadError for each group."""
    step = options.step
    grid = open_grid(source, options)
    layout = find_layout(grid, options)
    filters = {layout.find(name, "--where"): wanted for name, wanted in options.where.items()}
    group = None if options.by is None else layout.find(options.by, "--by")
    value = None if options.column is None else layout.find(str(options.column), "--column")
    exposure = None if options.exposure is None else layout.find(options.exposure, "--exposure")
    covariates = [k for names in options.covariates for k in layout.find_all(names, "--covariates")]
    if value is not None and value in (exposure, *covariates):
        raise ReadError(f"{quote(layout.names[value])} cannot be the values and also explain them")
    taken = [k for k in (value, group, exposure, *covariates, *filters) if k is not None]
    parts = choose_times(layout, taken, options)
    if options.resample is not None and not parts:
        raise ReadError("--resample needs times, and no column has them; name one with --time")
    if value is None and not options.events:
        value = choose_values(layout, [*taken, *parts.values()])
        taken.append(value)
    name = "events" if value is None else layout.names[value]
    sources = ["each row is an event" if value is None else f"values from {quote(name)}"]
    if parts:
        sources.append(f"times from {listing(layout.names[k] for k in parts.values())}")
    options.note(", ".join(sources))

    cells = grid.columns(sorted({0, *taken, *parts.values()}), layout.first_row, len(layout.names))
    cells = drop_asides(pd.DataFrame({k: cells[k].str.strip() for k in cells}), layout, options)
    times = None
    if parts:
        cells, times = timed_rows(cells, parts, layout, options)
    elif value is not None:
        cells = untimed_rows(cells, value, layout, options)
    if cells.empty:
        raise ReadError("the file has no rows of data")
    if options.resample == "auto" and times is not None:
        span = times.wall.max() - times.wall.min()
        step = choose_step(span.total_seconds() if times.wall.dtype.kind == "M" else 0)
    table = Table(value, layout, grid.separator, times, step, None, exposure, covariates)
    if times is not None and options.events:
        table.span = pd.Index([times.wall.idxmin(), times.wall.idxmax()]).unique()
    for k, wanted in filters.items():
        cells = cells[matching(cells[k], wanted, layout.names[k])]
    return table.read(cells, options) if group is None else _by_group(table, cells, group, options)


def _by_group(table: Table, cells: Any, group: int, options: Options) -> dict[str, Any]:
    spellings = {cell: fold(cell) for cell in cells[group].unique()}
    found: dict[str, Any] = {}
    for _, rows in cells.groupby(cells[group].map(spellings), sort=False):
        own = dataclasses.replace(options, notes=list(options.notes))
        try:
            found[rows[group].iloc[0]] = table.read(rows, own)
        except ReadError as error:
            found[rows[group].iloc[0]] = error
    return found
