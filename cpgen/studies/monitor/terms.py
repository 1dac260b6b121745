"""How new values become events at positions: the terms on which the history was read."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.helpers import survey
from cpgen.series.calendar import DAY, as_dates, days_of_year
from cpgen.series.clock import CALENDAR_UNITS, Clock, has_times
from cpgen.series.exposure import aligned_exposure, check_exposed
from cpgen.series.frames import labelled
from cpgen.series.local_times import LocalTimes
from cpgen.series.thresholds import as_meant, check_counts, check_limits, exceeds
from cpgen.series.trials import checked_trials
from cpgen.series.values import Series, as_floats, coverage_of
from cpgen.studies.monitor.ledger import AMOUNT, BLANK, SHIFT, SIZE
from cpgen.support.arrays import Floats, Steps, is_pandas
from cpgen.support.fields import integer, number, numbers
from cpgen.support.settings import one_of

DIRECTIONS = {"both": 0, "rise": 1, "fall": -1}
# What can be revised: a quarter, within which agencies validate; for days, more than a year.
_STRETCH_DAYS, _STRETCH_RANGE = 92, (400, 10_000)


class Batch(NamedTuple):
    positions: Steps  # ascending
    steps: Floats  # as in a ledger

    def split(self, position: int) -> tuple[Batch, Batch]:
        """The steps before a position, and the others."""
        (positions, steps), k = self, self.positions.searchsorted(position)
        return Batch(positions[:k], steps[:, :k]), Batch(positions[k:], steps[:, k:])


class Terms(NamedTuple):
    threshold: Any  # a number, one for each of 365 days, or None
    side: str
    clock: Clock | None = None
    unit_exposure: float | None = None  # that the level is for; None if the history had no exposure
    unit_seconds: float | None = None  # the same of a step's length, if counts depend on that
    has_trials: bool = False
    direction: int = 0
    is_plain: bool = False  # if so, the values themselves are watched, and it has no threshold
    min_change: float = 0.0

    def save(self) -> dict[str, Any]:
        clock, threshold = self.clock and self.clock._asdict(), np.asarray(self.threshold).tolist()
        return self._asdict() | {"clock": clock, "threshold": threshold}

    @classmethod
    def restore(cls, saved: Any) -> Terms:
        clock, threshold = saved["clock"] and Clock.restore(saved["clock"]), saved["threshold"]
        if isinstance(threshold, list) and clock and clock.has_dates:
            threshold = numbers(saved, "threshold", 365)
        elif threshold is not None:
            threshold = number(saved, "threshold", -1e308, 1e308)
        exposure, seconds = (
            None if saved[name] is None else number(saved, name, 1e-300, 1e308)
            for name in ("unit_exposure", "unit_seconds")
        )
        return cls(
            threshold,
            one_of("its side", saved["side"], ("above", "below")),
            clock or None,
            exposure,
            seconds,
            saved.get("has_trials") is True and threshold is None,
            integer({"direction": 0} | saved, "direction", -1, 1),
            saved.get("is_plain") is True and threshold is None,
            number({"min_change": 0} | saved, "min_change", 0),
        )

    @property
    def is_counted(self) -> bool:
        return self.threshold is None and not self.is_plain

    @property
    def takes_bare_numbers(self) -> bool:
        """Whether a value needs nothing beside it, nor its date, to become a step."""
        is_sized = self.has_trials or self.unit_exposure or self.unit_seconds
        return not is_sized and not isinstance(self.threshold, np.ndarray)

    @property
    def has_calendar(self) -> bool:
        return self.clock is not None and self.clock.unit in CALENDAR_UNITS

    @property
    def stretch(self) -> int:
        """The fewest steps that can be revised."""
        is_fine = self.clock is not None and self.clock.unit == "microsecond"
        steps = _STRETCH_DAYS * DAY * 1e6 / self.clock.size if self.clock and is_fine else 0
        return int(min(max(steps, _STRETCH_RANGE[0]), _STRETCH_RANGE[1]))

    def local_times(self, positions: Steps, shifts: Floats) -> LocalTimes:
        assert self.clock is not None
        return LocalTimes(self.clock.local_seconds(positions) + shifts.astype(np.int64))

    def labels(self, first: int, n_steps: int) -> Any:
        """Of some steps, for words about them."""
        dated = self.clock is not None and self.clock.has_dates
        return self.clock.dates(np.arange(first, first + n_steps)) if self.clock and dated else None

    def shifts(self, index: Any, attrs: dict[str, Any]) -> Any:
        return 0 if self.clock is None else self.clock.shifts(index, attrs.get("utc_offsets"))

    def positions(self, x: Any, taken: int = -1) -> Steps:
        """`taken` is the last that a make-up day cannot stand for."""
        if self.clock is not None:
            return self.clock.positions(x.index, taken)
        if is_pandas(x, "Series", "DataFrame") and x.index.dtype.kind not in "iu":
            raise ValueError("the history had no times, but these values have")
        return np.arange(len(x))

    def _in_order(self, x: Any, n_steps: int, revise: bool) -> Steps:
        positions = self.positions(x, -1 if revise else n_steps - 1)
        ordered = np.sort(positions) if revise else positions
        gaps = np.diff(ordered, prepend=ordered[0] - 1 if revise else n_steps - 1)
        if (gaps <= 0).any() and self.clock:
            k = int((gaps <= 0).argmax())
            last = self.clock.label(int(ordered[k] - gaps[k]))
            fault = "is repeated" if gaps[k] == 0 else f"is late: it comes after {last}"
            time = x.index[np.flatnonzero(positions == ordered[k])[-1]]
            raise ValueError(f"the time {time} {fault}" + "; see revise=True" * (not revise))
        return positions

    def _sizes(self, series: Series, exposure: Any, trials: Any, positions: Steps) -> Any:
        """Each step's trials, or its exposure over the history's."""
        for name, given, had in (
            ("trials", trials, self.has_trials),
            ("exposure", exposure, self.unit_exposure is not None),
        ):
            if (given is not None) != had:
                name = name if had else f"no {name}"
                raise ValueError(f"the history had {name}, so new values must have {name} too")
        if trials is not None:
            return checked_trials(trials, series)
        sizes = 1.0 if series.coverage is None else series.coverage
        if self.unit_exposure is not None:
            each = np.full(positions.size, exposure) if np.ndim(exposure) == 0 else exposure
            sizes = aligned_exposure(each, series) / self.unit_exposure
            check_exposed(series, sizes, self._events(series.values, positions) > 0)
        if self.unit_seconds is not None and self.clock is not None:
            sizes = sizes * self.clock.lengths(positions) / self.unit_seconds
        return sizes

    def _events(self, values: Floats, positions: Steps) -> Any:
        if self.threshold is None:
            return values
        limit = self.threshold
        if not isinstance(limit, float) and self.clock is not None:
            limit = limit[days_of_year(as_dates(self.clock.dates(positions)))]
        return exceeds(as_meant(values, limit), limit, self.side)

    def read(self, x: Any, exposure: Any, trials: Any, n_steps: int, revise: bool) -> Batch:
        """Check new values. Unless they `revise`, they follow the n_steps that were seen."""
        x, exposure, trials = labelled(x), labelled(exposure), labelled(trials)
        single = isinstance(x, float | int | np.generic | None)
        values = as_floats([x] if single else x, "the new values", copy=False)
        is_timed = self.clock is not None and not single and has_times(x, self.clock)
        if revise and not is_timed and values.size and (self.clock or values.size < n_steps):
            needed = "their times" if self.clock else f"all {n_steps:,} steps that were seen"
            raise ValueError(f"to revise, the values must have {needed}")
        first = 0 if revise else n_steps
        positions = (
            self._in_order(x, n_steps, revise)
            if is_timed
            else np.arange(first, first + values.size)
        )
        steps, attrs = np.zeros((3, values.size)), getattr(x, "attrs", {})
        if values.size == 0:
            return Batch(positions, steps)
        lowest, highest, n_observed = survey(values)
        series = Series(values, n_observed, lowest, highest, x.index if is_timed else None)
        if n_observed and (math.isinf(lowest) or math.isinf(highest)):
            raise ValueError(f"the value at {series.locate(np.isinf(values).argmax())} is infinite")
        check_limits(attrs.get("limits"), self.threshold, self.side)
        if self.is_counted:
            check_counts(series)
        if is_timed:
            series.given_index, steps[SHIFT] = x.index, self.shifts(x.index, attrs)
            values, series.coverage = coverage_of(x, x.index, values)
            if not self.is_counted and series.coverage is not None:
                values, series.coverage = values / series.coverage, None
        steps[SIZE] = sizes = self._sizes(series, exposure, trials, positions)
        steps[AMOUNT] = self._events(values, positions)
        if n_observed < values.size or is_timed or isinstance(sizes, np.ndarray):
            steps[:, np.isnan(values) | ~(steps[SIZE] > 0)] = BLANK
        if not revise:
            return Batch(positions, steps)
        order = positions.argsort()
        return Batch(positions[order], np.ascontiguousarray(steps[:, order]))
