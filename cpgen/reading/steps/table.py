"""From the chosen rows of a table to a series, with what stands beside it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import pandas as pd

from cpgen.reading.cells.kinds import MISSING_MARKERS, Kind
from cpgen.reading.cells.numbers import parse_numbers
from cpgen.reading.options import Options, fold
from cpgen.reading.steps.rows import Reading, Rows
from cpgen.reading.steps.spacing import Grouping
from cpgen.reading.steps.surplus import without_surplus
from cpgen.reading.tables.roles import Roles
from cpgen.reading.tables.stacks import refuse_overlap
from cpgen.reading.times.stamps import Times, to_index
from cpgen.series.calendar import DAY, Step
from cpgen.series.timeline import MAX_SPAN


@dataclasses.dataclass
class Table:
    """What a file's columns mean."""

    roles: Roles
    separator: str
    times: Times | None
    step: Grouping | None
    # What tells apart rows of one time: a column's name, and how to use it.
    advise: Callable[[Any, Any], str]
    tables: Any = None  # each row's, if the file stacks several
    steps_left: int = MAX_SPAN  # for all groups together

    @cached_property
    def span(self) -> Any:
        """The first and last rows in time, for counting events."""
        assert self.times is not None
        return pd.Index([self.times.wall.idxmin(), self.times.wall.idxmax()]).unique()

    @cached_property
    def distinct_times(self) -> Any:
        """Of all groups, by the first row that has each."""
        assert self.times is not None
        return self.times.wall.drop_duplicates()

    def _column(self, rows: Any, k: int, options: Options) -> Any:
        name, cells = self.roles.layout.names[k], rows[k]
        if k in self.roles.covariates and self.roles.layout.kinds[k] != Kind.NUMBER:
            absent = cells.str.lower().isin([*MISSING_MARKERS, *map(fold, options.missing)])
            return cells.astype(object).mask(absent).rename(name)
        return parse_numbers(cells, name, self.separator, options).rename(name)

    def _rows(self, cells: Any, value: int | None, options: Options) -> Rows:
        if value is None:
            values = pd.Series(1.0, cells.index, name="events")
            ends = self.span.difference(cells.index)  # so that every group covers the same time
            values = pd.concat([values, pd.Series(0.0, ends, name="events")])
        else:
            values = self._column(
                cells, value, options if value == self.roles.value else options.aside()
            )
        if value is not None and options.absent == "zero" and self.times is not None:
            others = self.distinct_times[~self.distinct_times.isin(self.times.wall[cells.index])]
            values = pd.concat([values, pd.Series(0.0, others.index, name=values.name)])
        frame = pd.DataFrame({"value": values})
        if self.times is None:
            return Rows(frame, pd.RangeIndex(len(frame)), values.name, options, is_timed=False)
        whole = values.index.equals(self.times.wall.index)
        times = Times(*(x if x is None or whole else x[values.index] for x in self.times))
        by_day = isinstance(self.step, Step) and self.step.seconds >= DAY
        index = to_index(times, by_day, options).rename(None)
        if self.tables is not None:
            refuse_overlap(self.tables, self.times.wall[cells.index])
        if times.offsets is not None and options.timezone is None and index.tz is not None:
            frame["offset"] = times.offsets
        return Rows(
            frame, index, values.name, options, self.step, partial(self.advise, cells, index)
        )

    def read(self, cells: Any, options: Options) -> Reading | Rows:
        """What the chosen rows hold. Those of a growing file are not yet put on steps."""
        rows = self._rows(cells, self.roles.value, options)
        if self.roles.exposure is not None:
            rows.frame["exposure"] = self._column(cells, self.roles.exposure, options.aside())
        if options.growing:
            return rows
        rows = without_surplus(rows)
        cells = cells[cells.index.isin(rows.frame.index)] if len(rows.frame) < len(cells) else cells
        reading = rows.reading(self.steps_left)
        self.steps_left -= len(reading.series)
        covariates = {
            self.roles.layout.names[k]: rows.beside(self._column(cells, k, options.aside()))
            for k in self.roles.covariates
        }
        unsaid = dataclasses.replace(options.aside(), notes=[])
        controls = {
            self.roles.layout.names[k]: self._rows(cells, k, unsaid).reading().series
            for k in self.roles.controls
        }
        if self.roles.labels:
            first, *others = (cells[k].iloc[reading.series.index] for k in self.roles.labels)
            labels = first.str.cat(others, sep=" ") if others else first
            reading.series.index = pd.Index(labels.to_numpy(), dtype=object)
        return reading._replace(covariates=covariates or None, controls=controls or None)
