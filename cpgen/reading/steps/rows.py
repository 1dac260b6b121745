"""One series' rows with their times, and the reading that they make once on steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpgen.reading.options import Options
from cpgen.reading.steps.spacing import Grouping, describe, gather, lay_out, resample
from cpgen.reading.steps.totals import corrected, differences, row_differences, warn_of_totals
from cpgen.series.calendar import Step
from cpgen.series.timeline import MAX_SPAN

_SAVED = ["value", "exposure", "offset"]


class Reading(NamedTuple):
    series: Any
    exposure: Any = None
    covariates: Any = None
    controls: Any = None


@dataclass(eq=False)
class Rows:
    frame: Any  # by row number, negative if not of this file: a value, any exposure and UTC offset
    times: Any
    name: str
    options: Options
    step: Grouping | None = None
    advise: Callable[[], str] = str  # on rows that share a time
    is_timed: bool = True

    def only(self, chosen: Any) -> Rows:
        return replace(self, frame=self.frame[chosen], times=self.times[chosen])

    def by_wall_clock(self) -> Rows:
        """Without the offsets, for steps that are days or longer."""
        if "offset" not in self.frame:
            return self
        walls = self.times.tz_convert(None) + pd.to_timedelta(self.frame.offset.to_numpy(), "s")
        return replace(self, frame=self.frame.drop(columns="offset"), times=walls)

    def save(self) -> list[list[Any]]:
        numbers = self.frame.reindex(columns=_SAVED).astype(object)
        times = map(str, self.times) if self.times.dtype.kind == "M" else self.times.tolist()
        rows = numbers.where(numbers.notna(), None).to_numpy().tolist()
        return [[time, *row] for time, row in zip(times, rows, strict=True)]

    def _as_times(self, given: list[Any]) -> Any:
        if self.times.dtype.kind != "M":
            return pd.Index(given, float)
        stamps = [pd.Timestamp(each) for each in given]
        if self.times.tz is None:
            return pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
        return pd.to_datetime(stamps, utc=True).tz_convert(self.times.tz)

    def _after(self, times: Any, frame: Any) -> Rows:
        frame = frame.set_axis(-1 - np.arange(len(frame))).reindex(columns=self.frame.columns)
        times = times.append(self.times)
        return replace(self, frame=pd.concat([frame, self.frame]), times=times, advise=str)

    def after_held(self, saved: list[list[Any]], first: Any) -> Rows:
        """With those of some saved rows that come before a time."""
        times = self._as_times([row[0] for row in saved])
        frame = pd.DataFrame([row[1:] for row in saved], columns=_SAVED, dtype=float)
        return (
            self._after(times[times < first], frame[times < first]) if any(times < first) else self
        )

    def anchored(self, label: Any) -> Rows:
        """With an empty row at the start of a step, from which the others are then counted."""
        empty = pd.DataFrame({"value": [0.0 if self.options.events else np.nan]})
        return self._after(self._as_times([label]), empty)

    def beside(self, column: Any, total: bool = False) -> Any:
        """A row without a value adds no exposure."""
        return gather(
            column.reindex(self.frame.index).where(self.frame.value.notna()),
            self.times,
            self.step,
            total,
        )

    def _reading(self, series: Any) -> Reading:
        options, frame = self.options, self.frame
        series.name, series.attrs["notes"] = self.name, options.notes
        if order := options.date_order or options.inferred.get("date_order"):
            series.attrs["date_order"] = order
        if options.limits:
            series.attrs["limits"] = options.limits
        if "offset" in frame and options.growing:
            offsets = frame.offset.set_axis(self.times).dropna().sort_index()
            changes = offsets[offsets.diff() != 0].items()
            series.attrs["utc_offsets"] = [[time.timestamp(), offset] for time, offset in changes]
        if "exposure" not in frame:
            return Reading(series)
        return Reading(series, self.beside(frame.exposure, options.combining == "sum"))

    def as_given(self) -> Reading:
        """For rows that have a step each, wherever those may lie."""
        return self._reading(corrected(self.frame.value, self.options).set_axis(self.times))

    def reading(self, most: int = MAX_SPAN) -> Reading:
        values, options = self.frame.value.rename(self.name), self.options
        if not options.cumulative:
            values = corrected(values, options)
        elif self.step is not None:
            length = self.step.seconds if isinstance(self.step, Step) else self.step
            values = row_differences(values, self.times, length, options)
        if not self.is_timed:
            series = values.reset_index(drop=True)
        elif self.step is None:
            series = lay_out(values, self.times, most, self.advise, options)
        else:
            series = resample(values, self.times, self.step, most, options)
            if not options.events and self.times[self.frame.index > 0].has_duplicates:
                options.note(f"some rows share a time, and were combined. {self.advise()}".strip())
        if options.cumulative and self.step is None:
            series = differences(series, options).iloc[1:]
        if options.pinned is None:
            warn_of_totals(series, options)
            options.note(describe(series, self.is_timed))
        return self._reading(series)
