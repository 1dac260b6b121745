"""How new values become events at positions: the terms on which the history was read."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.kernels import survey
from cpgen.models.baseline.calendar import Calendar
from cpgen.series.clock import CALENDAR_UNITS, Clock, has_times
from cpgen.series.exposure import aligned_exposure, check_exposed
from cpgen.series.thresholds import check_counts, check_limits, exceeds
from cpgen.series.trials import checked_trials
from cpgen.series.values import Series, as_floats, coverage_of
from cpgen.support.arrays import Floats, Steps
from cpgen.support.fields import number
from cpgen.support.settings import one_of


class Batch(NamedTuple):
    values: Floats
    positions: Steps | None  # None if they follow on from the last
    offsets: Floats | None = None  # from exposure and the calendar
    trials: Floats | None = None


class Terms(NamedTuple):
    threshold: float | None
    side: str
    clock: Clock | None
    unit_exposure: float | None  # that the level is for; None if the history had no exposure
    unit_seconds: float | None  # the same of a step's length, if counts depend on that
    calendar: Calendar | None = None
    has_trials: bool = False

    @property
    def format_version(self) -> int:
        """The earliest that can hold them."""
        return 2 if self.calendar or self.has_trials else 1

    def save(self) -> dict[str, Any]:
        saved = self._asdict() | {"clock": self.clock and self.clock._asdict()}
        if self.format_version == 1:
            del saved["calendar"], saved["has_trials"]
        return saved | ({"calendar": self.calendar.save()} if self.calendar else {})

    @classmethod
    def restore(cls, saved: Any) -> Terms:
        calendar = None if saved.get("calendar") is None else Calendar.restore(saved["calendar"])
        clock = None if saved["clock"] is None else Clock.restore(saved["clock"])
        if calendar:
            clock = Clock.restore(saved["clock"], CALENDAR_UNITS)
        threshold = (
            None if saved["threshold"] is None else number(saved, "threshold", -1e308, 1e308)
        )
        exposure, seconds = (
            None if saved[name] is None else number(saved, name, 1e-300, 1e308)
            for name in ("unit_exposure", "unit_seconds")
        )
        return cls(
            threshold,
            one_of("its side", saved["side"], ("above", "below")),
            clock,
            exposure,
            seconds,
            calendar,
            saved.get("has_trials") is True and threshold is None,
        )

    def _positions(self, x: Any, n_steps: int) -> Steps | None:
        if self.clock is None or not has_times(x, self.clock):
            return None
        positions = self.clock.positions(x.index)
        gaps = np.diff(positions, prepend=n_steps - 1)
        if (gaps <= 0).any():
            k = int((gaps <= 0).argmax())
            last = x.index[k - 1] if k else self.clock.label(n_steps - 1)
            fault = "is repeated" if gaps[k] == 0 else f"is late: it comes after {last}"
            raise ValueError(f"the time {x.index[k]} {fault}")
        if gaps.max() > max(5 * n_steps, 1000):
            raise ValueError(
                f"the time {x.index[gaps.argmax()]} lies {gaps.max():,} steps after the one before;"
                " is it mistyped?"
            )
        return positions

    def _exposure(self, series: Series, exposure: Any, positions: Steps) -> Floats | None:
        if (exposure is None) != (self.unit_exposure is None):
            had = "no exposure" if self.unit_exposure is None else "exposure"
            raise ValueError(f"the history had {had}, so new values must have {had} too")
        parts = [] if series.coverage is None else [series.coverage]
        if self.unit_exposure is not None:
            each = np.full(positions.size, exposure) if np.ndim(exposure) == 0 else exposure
            parts = [aligned_exposure(each, series) / self.unit_exposure]
            check_exposed(series, parts[0], exceeds(series.values, self.threshold, self.side))
        if self.unit_seconds is not None and self.clock is not None:
            parts.append(self.clock.lengths(positions) / self.unit_seconds)
        return np.prod(parts, axis=0) if parts else None

    def read(self, x: Any, exposure: Any, trials: Any, n_steps: int) -> Batch:
        """Check new values, which follow the n_steps that were seen."""
        single = isinstance(x, float | int | np.generic | None)
        values = as_floats([x] if single else x, "the new values", copy=False)
        if values.size == 0:
            return Batch(values, None)
        positions = None if single else self._positions(x, n_steps)
        lowest, highest, n_observed = survey(values)
        series = Series(values, n_observed, lowest, highest, None if positions is None else x.index)
        if n_observed and (math.isinf(lowest) or math.isinf(highest)):
            raise ValueError(f"the value at {series.locate(np.isinf(values).argmax())} is infinite")
        check_limits(getattr(x, "attrs", {}).get("limits"), self.threshold, self.side)
        if self.threshold is None:
            check_counts(series)
        if positions is not None:
            series.given_index = x.index
            values, series.coverage = coverage_of(x, x.index, values)
            if self.threshold is not None and series.coverage is not None:
                values, series.coverage = values / series.coverage, None
        if (trials is None) == self.has_trials:
            had = "trials" if self.has_trials else "no trials"
            raise ValueError(f"the history had {had}, so new values must have {had} too")
        if trials is not None:
            trials, series.coverage = checked_trials(trials, series), None
            values = np.where(trials > 0, values, np.nan)
        is_plain = (
            self.unit_exposure is self.unit_seconds is self.calendar is series.coverage is None
        )
        if exposure is None and is_plain:
            return Batch(values, positions, None, trials)
        steps = np.arange(n_steps, n_steps + values.size) if positions is None else positions
        offsets = np.zeros(values.size)
        if (relative := self._exposure(series, exposure, steps)) is not None:
            values = np.where(relative > 0, values, np.nan)
            offsets += np.log(np.where(relative > 0, relative, 1))
        if self.calendar and self.clock:
            offsets += self.calendar.effects(self.clock.local_seconds(steps))
        return Batch(values, positions, offsets, trials)
