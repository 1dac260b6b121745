"""From the chosen rows of a table to a series, with what stands beside it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from cpgen.reading._cells import MISSING_MARKERS, Kind
from cpgen.reading._layout import Layout
from cpgen.reading._numbers import parse_numbers
from cpgen.reading._options import Options, fold
from cpgen.reading._stacks import refuse_overlap
from cpgen.reading._steps import Grouping, describe, gather, lay_out, resample
from cpgen.reading._times import Times, to_index
from cpgen.series.calendar import DAY, Step
from cpgen.series.timeline import MAX_SPAN


class Reading(NamedTuple):
    series: Any
    exposure: Any
    covariates: Any
    controls: Any


@dataclasses.dataclass
class Table:
    """What a file's columns mean."""

    value: int | None  # None when rows are events
    layout: Layout
    separator: str
    times: Times | None
    step: Grouping | None
    # What tells apart rows of one time: a column's name, and how to use it.
    advise: Callable[[Any, Any], str]
    tables: Any = None  # each row's, if the file stacks several
    span: Any = None  # the first and last rows in time, for counting events
    exposure: int | None = None
    covariates: Sequence[int] = ()
    controls: Sequence[int] = ()
    steps_left: int = MAX_SPAN  # for all groups together

    def _column(self, rows: Any, k: int, options: Options) -> Any:
        name, cells = self.layout.names[k], rows[k]
        if k in self.covariates and self.layout.kinds[k] != Kind.NUMBER:
            absent = cells.str.lower().isin([*MISSING_MARKERS, *map(fold, options.missing)])
            return cells.astype(object).mask(absent).rename(name)
        return parse_numbers(
            cells, name, self.separator, options if k == self.value else options.aside()
        ).rename(name)

    def _on_steps(
        self, values: Any, rows: Any, all_times: Times, options: Options
    ) -> tuple[Any, Any]:
        """The series, and each value's time."""
        whole = values.index.equals(all_times.wall.index)
        times = Times(*(x if x is None or whole else x[values.index] for x in all_times))
        by_day = isinstance(self.step, Step) and self.step.seconds >= DAY
        index = to_index(times, by_day, options).rename(None)
        advise = partial(self.advise, rows, index)
        if self.tables is not None:
            refuse_overlap(self.tables, all_times.wall[rows.index])
        if self.step is None:
            series = lay_out(values, index, self.steps_left, advise, options)
        else:
            series = resample(values, index, self.step, self.steps_left, options)
            if self.value is not None and index.has_duplicates:
                options.note(f"some rows share a time, and were combined. {advise()}".strip())
        self.steps_left -= len(series)
        return series, index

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
            series, index = self._on_steps(values, rows, self.times, options)
        options.note(describe(series, self.times is not None))
        series.name, series.attrs["notes"] = values.name, options.notes
        if order := options.date_order or options.found_order:
            series.attrs["date_order"] = order
        if options.limits:
            series.attrs["limits"] = options.limits

        def beside(k: int, total: bool = False) -> Any:  # a row without a value adds no exposure
            column = self._column(rows, k, options).where(values.notna())
            return gather(column, index, self.step, total)

        exposure = (
            None if self.exposure is None else beside(self.exposure, options.aggregate == "sum")
        )
        covariates = {self.layout.names[k]: beside(k) for k in self.covariates}
        controls = {  # each as it would be read alone
            self.layout.names[k]: dataclasses.replace(
                self, value=k, exposure=None, covariates=(), controls=()
            )
            .read(rows, dataclasses.replace(options.aside(), notes=[]))
            .series
            for k in self.controls
        }
        return Reading(series, exposure, covariates or None, controls or None)
