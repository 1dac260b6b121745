"""Follows a file that grows, is revised and is rotated: which of its steps are ready to take."""

from __future__ import annotations

import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpgen.series.calendar import Step
from cpgen.series.clock import Clock
from cpgen.series.labels import short_label
from cpgen.studies.monitor.monitor import CONFIRMING_STEPS, Monitor, terms_of
from cpgen.support.arrays import Steps
from cpgen.support.extras import require
from cpgen.support.fields import integer, number
from cpgen.support.text import plural

_LEAP = (
    7  # steps; a shorter gap is a weekend or a holiday, and a typing error there is soon revised
)
_PATIENCE = 3  # times the longest wait for new rows, or the step, from which silence is told
_WAITS_KEPT = 20


@dataclass
class Place:
    """Where one series stands in its file."""

    first: str | None = None  # the time of the file's first row, which changes on rotation
    whole_from: int = 0  # the first step that the file and the held rows have all of
    cut: int = 0  # the first step that is held back
    held: list[list[Any]] = field(default_factory=list)  # rows: time, value, exposure and offset
    leap: int = _LEAP  # the gap in steps that is not trusted at once
    digest: list[int] = field(default_factory=lambda: [0, 0, 0])  # from, to and a checksum
    last_new: float = 0.0  # the Unix time of the last run that had new rows
    waits: list[float] = field(default_factory=list)  # in seconds, between such runs

    @classmethod
    def restore(cls, saved: Any) -> Place:
        return cls(
            saved["first"] and str(saved["first"]),
            integer(saved, "whole_from", -(2**53), 2**53),
            integer(saved, "cut", 0, 2**53),
            [[t, *map(_float, (a, b, c))] for t, a, b, c in saved["held"]],
            integer(saved, "leap", 1, 2**53),
            [int(saved["digest"][k]) for k in range(3)],
            number(saved, "last_new", 0),
            [float(wait) for wait in saved["waits"]],
        )

    def silence(self, has_new: bool, step_seconds: float) -> float | None:
        """The seconds since the last new rows, if that is unusually long."""
        now = time.time()
        waited = max(now - self.last_new, 0) if self.last_new else 0.0
        if has_new or not self.last_new:
            self.last_new, self.waits = now, [*self.waits, waited][-_WAITS_KEPT:]
            return None
        usual = max(float(np.quantile(self.waits or [0], 0.9, method="lower")), step_seconds)
        return waited if waited > _PATIENCE * usual > 0 else None


def _float(number: Any) -> float | None:
    return None if number is None or number != number else float(number)


def without_leap(rows: Any, steps: Steps, last: int, leap: int, warn: Callable[[str], None]) -> Any:
    """Whether each row comes before any leap that too few steps have followed."""
    later = np.unique(steps[(steps > last) & rows.frame.value.notna().to_numpy()])
    ends = later[-(CONFIRMING_STEPS - 1) :]
    gaps = np.diff(np.append(last, later))[later.size - ends.size :]
    if not (gaps > leap).any():
        return np.ones(steps.size, bool)
    k = int((gaps > leap).argmax())
    leapt = short_label(rows.times[(steps == ends[k]).argmax()])
    warn(
        f"the row of {leapt} lies {gaps[k]:,} steps after"
        f" the one before, and waits until there are {CONFIRMING_STEPS} steps from there on; is it"
        " mistyped?"
    )
    return steps < ends[k]


def history_of(rows: Any, place: Place, hold: int) -> Any:
    """The reading of a first file, without the steps that may yet change."""
    if rows.is_timed and len(rows.times) > 2:
        elapsed, step = rows.times - rows.times.min(), rows.options.step
        elapsed = np.asarray(elapsed.total_seconds() if rows.times.dtype.kind == "M" else elapsed)
        size = step.seconds if isinstance(step, Step) else step
        size = size or float(np.median(np.diff(np.unique(elapsed)) if elapsed.any() else 1))
        steps = np.minimum(elapsed // size, 2**53).astype(np.int64)
        if rows.options.events:  # where a gap is a run of zeros
            gaps = np.diff(np.unique(steps))[: 1 - CONFIRMING_STEPS]
            place.leap = max(_LEAP, 2 * int(gaps.max(initial=0)))
        rows = rows.only(without_leap(rows, steps, 0, place.leap, lambda _: None))
    rows = rows.only(rows.times <= rows.times[rows.frame.value.notna()].max())
    reading = rows.reading()
    n_held = hold + (rows.options.resample is not None or _is_under_way(reading.series.index[-2:]))
    return reading._replace(series=reading.series.iloc[: len(reading.series) - n_held])


def _is_under_way(labels: Any) -> bool:
    """Whether the step of the second of two labels has begun, and is not over."""
    if labels.dtype.kind != "M" or len(labels) < 2:
        return False
    since = require("pandas", "cli").Timestamp.now(labels.tz) - labels[1]
    return bool(since.total_seconds() >= 0 and since < labels[1] - labels[0])


class Follower:
    """One run on one series."""

    def __init__(self, monitor: Monitor, place: Place, hold: int, warn: Callable[[str], None]):
        self.monitor, self.place, self.hold, self.warn = monitor, place, hold, warn
        self.has_new = False

    def _untimed(self, rows: Any) -> Any:
        reading = rows.reading()
        series = reading.series.loc[: reading.series.last_valid_index()]
        if len(series) < self.monitor.n_steps:
            raise ValueError(
                f"the file has no times, so it must keep all {self.monitor.n_steps:,} rows that"
                " were seen"
            )
        return reading._replace(
            series=series.iloc[: max(len(series) - self.hold, self.monitor.n_steps)]
        )

    def _with_held(self, rows: Any, clock: Clock) -> Any:
        """The rows that an earlier file had of steps that were held back, and then this one's."""
        place, times = self.place, rows.times
        is_ascending = len(times) < 2 or np.mean(times[1:] >= times[:-1]) >= 0.5
        first = times[[0 if is_ascending else -1]]  # late rows are added at the other end
        if str(first[0]) != place.first:
            step = int(clock.containing(first)[0])
            is_whole = rows.options.resample is None or step <= 0 or clock.starts(first)
            place.first, place.whole_from = str(first[0]), min(step + (not is_whole), place.cut)
        return rows.after_held(place.held, first[0])

    def _last_once(self, rows: Any, steps: Steps) -> Any:
        """Whether each row is the last of its step."""
        is_last = np.zeros(steps.size, bool)
        is_last[steps.size - 1 - np.unique(steps[::-1], return_index=True)[1]] = True
        if (news := ~is_last & (steps >= self.place.cut - 1)).any():
            self.warn(
                f"{short_label(rows.times[news.argmax()])} has several rows, and the last counts"
            )
        return is_last

    def _cut(self, rows: Any, steps: Steps, clock: Clock) -> int:
        """The first step that is not ready."""
        filled = steps[rows.frame.value.notna().to_numpy()]
        last = int(filled.max(initial=self.place.cut - 1))
        labels = require("pandas", "cli").Index([clock.label(last - 1), clock.label(last)])
        is_open = rows.options.resample is not None or _is_under_way(labels)
        return max(last + 1 - is_open - self.hold, self.monitor.n_steps)

    def ready(self, rows: Any) -> Any:
        """A reading of the steps that can be taken, whether new or not."""
        clock, place = terms_of(self.monitor).clock, self.place
        if clock is None or not rows.is_timed:
            if clock is not None:
                raise ValueError("the history had times, but this file has none")
            reading = self._untimed(rows)
            self.has_new = len(reading.series) > self.monitor.n_steps
            return reading
        rows = self._with_held(rows.by_wall_clock() if clock.unit != "microsecond" else rows, clock)
        is_summed = rows.options.resample is not None
        steps = clock.containing(rows.times) if is_summed else clock.positions(rows.times)
        last = self.monitor.n_steps - 1
        usable = without_leap(rows, steps, last, place.leap, self.warn)
        cut = self._cut(rows.only(usable), steps[usable], clock)
        if not is_summed:
            usable &= self._last_once(rows, steps)
        elif (early := (steps < place.whole_from - 1) & (rows.frame.index > 0)).any():
            first = short_label(rows.times[early].min())
            self.warn(
                f"left out {plural(int(early.sum()), 'row')} from {first},"
                " since the rest of their steps were in an earlier file"
            )
        usable &= steps >= (place.whole_from if is_summed else 0)
        is_lead = (rows.frame.index < 0) & (steps >= place.whole_from)
        held = rows.only(rows.frame.value.notna().to_numpy() & ((steps >= cut) | is_lead)).save()
        self.has_new = cut > place.cut or len(held) > len(place.held)
        place.cut, place.held = cut, held
        if not is_summed:
            return rows.only(usable & (steps < cut)).as_given()
        reading = rows.only(usable).anchored(clock.label(place.whole_from)).reading()
        series = reading.series[clock.positions(reading.series.index) < cut]
        return reading._replace(series=series.dropna())

    def _digest(self, series: Any, stop: int) -> list[int]:
        positions = terms_of(self.monitor).positions(series)
        old = (positions < stop) & series.notna().to_numpy()
        steps = np.array([positions[old], series.to_numpy()[old]], "<f4")
        return [
            int(positions.min(initial=stop)),
            stop,
            zlib.crc32(np.sort(steps[0] + 1j * steps[1]).tobytes()),
        ]

    def check_digest(self, series: Any, stop: int) -> bool:
        """Whether steps that were already too old differ from the last run's. Notes them anew."""
        then, self.place.digest = self.place.digest, self._digest(series, stop)
        now = self._digest(series, then[1])
        return now[0] == then[0] < then[1] and now != then
