"""From a file's cells to one series, or to one for each group of its rows."""

from __future__ import annotations

import dataclasses
from typing import Any

import pandas as pd

from cpgen.reading._columns import choose_times, choose_values
from cpgen.reading._grids import open_grid
from cpgen.reading._layout import find_layout
from cpgen.reading._numbers import parse_numbers
from cpgen.reading._options import Options, fold, listing, quote
from cpgen.reading._rows import drop_asides, matching, timed_rows, untimed_rows
from cpgen.reading._steps import Step, describe, lay_out, parse_step, resample
from cpgen.reading._times import Times, to_index
from cpgen.support.exceptions import ReadError


@dataclasses.dataclass
class Table:
    """What a file's columns mean."""

    value: int | None  # None when rows are events
    name: str
    separator: str
    times: Times | None
    step: Step | None
    span: Any = None  # the first and last rows in time, for counting events

    def series(self, rows: Any, options: Options) -> Any:
        """The series in the chosen rows."""
        if self.value is None:
            values = pd.Series(1.0, rows.index)
            ends = self.span.difference(rows.index)  # so that every group covers the same time
            values = pd.concat([values, pd.Series(0.0, ends)])
        else:
            values = parse_numbers(rows[self.value], self.name, self.separator, options)
        if self.times is None:
            series = values.reset_index(drop=True)
        else:
            whole = values.index.equals(self.times.wall.index)
            times = Times(*(x if x is None or whole else x[values.index] for x in self.times))
            index = to_index(times, self.step is not None and self.step.seconds >= 86_400, options)
            if self.step is None:
                series = lay_out(values, index.rename(None), options)
            else:
                series = resample(values, index.rename(None), self.step, options)
        options.note(describe(series, self.times is not None))
        series.name, series.attrs = self.name, {"notes": options.notes}
        return series


def read(source: Any, options: Options) -> Any:
    step = None if options.resample is None else parse_step(options.resample)
    grid = open_grid(source, options)
    layout = find_layout(grid, options)
    filters = {layout.find(name, "--where"): wanted for name, wanted in options.where.items()}
    group = None if options.by is None else layout.find(options.by, "--by")
    value = None if options.column is None else layout.find(str(options.column), "--column")
    taken = [k for k in (value, group, *filters) if k is not None]
    parts = choose_times(layout, taken, options)
    if step is not None and not parts:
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
    table = Table(value, name, grid.separator, times, step)
    if times is not None and options.events:
        table.span = pd.Index([times.wall.idxmin(), times.wall.idxmax()]).unique()
    for k, wanted in filters.items():
        cells = cells[matching(cells[k], wanted, layout.names[k])]
    return (
        table.series(cells, options) if group is None else _by_group(table, cells, group, options)
    )


def _by_group(table: Table, cells: Any, group: int, options: Options) -> dict[str, Any]:
    spellings = {cell: fold(cell) for cell in cells[group].unique()}
    found: dict[str, Any] = {}
    for _, rows in cells.groupby(cells[group].map(spellings), sort=False):
        own = dataclasses.replace(options, notes=list(options.notes))
        try:
            found[rows[group].iloc[0]] = table.series(rows, own)
        except ReadError as error:
            found[rows[group].iloc[0]] = error
    return found
