"""The monitor."""

from __future__ import annotations

import json
import threading
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.monitors import MOST_WINDOWS, MonitorCore
from cpgen.models.base import Context
from cpgen.models.baseline.record import Noise
from cpgen.models.rate.model import SteadyRate
from cpgen.series.calendar import step_lengths, step_seconds
from cpgen.series.clock import Clock
from cpgen.series.values import as_series
from cpgen.studies.changes import search_rate
from cpgen.studies.monitor.outlook import Outlook, fit_history, outlook_of
from cpgen.studies.monitor.terms import Terms
from cpgen.support.exceptions import ModelWarning, warn_all
from cpgen.support.fields import integer, number, numbers, opening, texts
from cpgen.support.settings import real_number

FORMAT_VERSIONS = (1, 2)
_FEWEST_STEPS = 20
_FEWEST_EVENTS = 5


class Alarm(NamedTuple):
    """Positions count from the start of the history."""

    step: int  # the value that raised it
    started: int  # the likeliest first step of the change
    rate_ratio: float  # since then over before, the baseline held equal; it tends to overstate


class Monitor:
    """Learns a baseline from history, then raises an alarm when new values leave it.

    Parameters
    ----------
    history
        Past values. If their rate changed, the last regime's is the one to watch.
    threshold, side, cycles, trend
        As for `Rate`, with one threshold for all steps. None means counts.
    steps_between_false_alarms
        On average at least this many, while nothing changes.
    exposure, trials
        Of the history. New values then need theirs.
    holidays
        As for `find_changes`. A list of dates should hold those to come too.
    """

    def __init__(
        self,
        history: Any,
        threshold: Any,
        steps_between_false_alarms: float = 10_000,
        *,
        exposure: Any = None,
        holidays: Any = None,
        trials: Any = None,
        side: str = "above",
        cycles: Any = "auto",
        trend: bool | str = "auto",
    ) -> None:
        spacing = real_number("steps_between_false_alarms", steps_between_false_alarms, 10, 1e15)
        series = as_series(history)
        bound, result = search_rate(
            SteadyRate(threshold, side, cycles, trend),
            series,
            Context(exposure, None, holidays, trials),
        )
        record = bound.record
        if isinstance(bound.threshold, np.ndarray):
            raise ValueError(
                "a monitor needs one threshold for all steps; it allows for seasons itself"
            )
        quiet = record.n_observed - record.n_events if threshold is not None else _FEWEST_EVENTS
        if record.n_observed < _FEWEST_STEPS or min(record.n_events, quiet) < _FEWEST_EVENTS:
            raise ValueError(
                f"the history is too little to learn from: it has {record.n_events:,} events in "
                f"{record.n_observed:,} observed steps, and needs {_FEWEST_STEPS} steps, with "
                f"{_FEWEST_EVENTS} events and, under a threshold, as many steps without"
            )
        if threshold is None and record.amounts is None:  # later steps may have several
            record.noise, record.amounts = Noise.COUNTS, record.counts()
        fitted = fit_history(bound, result)
        warn_all(result.warnings, 2)
        if 0 < record.n_steps / record.periods.get("year", np.inf) < record.allowance.least_cycles:
            short = "the history is shorter than a year, so a season may raise an alarm"
            warn_all([ModelWarning(short)], 2)

        by_length = record.follows_lengths and step_lengths(series.index) is not None
        unit = record.unit_exposure
        terms = Terms(
            bound.threshold,
            side,
            Clock.of(series.index),
            unit if exposure is not None else None,
            (
                (step_seconds(series.index) or 1) * (1 if exposure is not None else unit)
                if by_length
                else None
            ),
            record.calendar,
            trials is not None,
        )
        self._open(terms, outlook_of(fitted, spacing), record.n_steps, spacing, fitted.remarks)
        start = int(result.change_points[-1]) if result.change_points.size else 0
        counts, learner = record.counts().copy(), MonitorCore(self._outlook, 0, 0)
        counts[list(fitted.spikes)] = np.nan
        known = (None if part is None else part[start:] for part in (record.offsets, record.trials))
        learner.take(counts[start:], start, None, next(known), next(known), True)
        self._core.restore(*learner.state)

    def _open(
        self, terms: Terms, outlook: Outlook, n_steps: int, spacing: float, remarks: tuple[str, ...]
    ) -> None:
        self._terms, self._outlook, self._n_steps = terms, outlook, n_steps
        self._spacing, self._remarks, self._lock = spacing, remarks, threading.Lock()
        sign = 0 if terms.threshold is None else 1 if terms.side == "above" else -1
        self._core = MonitorCore(outlook, sign, terms.threshold or 0)

    @property
    def n_steps(self) -> int:
        """So far, with the history's and the missing ones: the position of the next."""
        return self._n_steps

    @property
    def threshold(self) -> float | None:
        return self._terms.threshold

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the baseline allows for, in words."""
        return self._remarks

    def label(self, position: int) -> Any:
        """The date or other time of a position, if the history had any."""
        return position if self._terms.clock is None else self._terms.clock.label(position)

    def unseen(self, x: Any) -> Any:
        """The part of a Series that follows what was seen. Without times it must hold all."""
        if self._terms.clock is not None:
            return x[self._terms.clock.positions(x.index) >= self._n_steps]
        if x.index.dtype.kind not in "iu":
            raise ValueError("the history had no times, but these values have")
        return x.iloc[self._n_steps :]

    def update(self, values: Any, exposure: Any = None, *, trials: Any = None) -> list[Alarm]:
        """Take one value or many, and return their alarms. After an error nothing is taken.

        NaN is a missing step. A pandas Series is placed by its times, which must come after all
        that were seen; other values follow on from the last.
        """
        with self._lock:
            batch = self._terms.read(values, exposure, trials, self._n_steps)
            if batch.values.size == 0:
                return []
            found = self._core.take(batch.values, self._n_steps, *batch[1:])
            if batch.positions is None:
                self._n_steps += batch.values.size
            else:
                self._n_steps = int(batch.positions[-1]) + 1
            return list(map(Alarm._make, found))

    def to_json(self) -> str:
        """The whole state, from which `from_json` resumes exactly."""
        with self._lock:
            n_seen, reference, windows = self._core.state
            saved = {
                "format": "cpgen monitor",
                "format_version": self._terms.format_version,
                "n_steps": self._n_steps,
                "steps_between_false_alarms": self._spacing,
                "remarks": self._remarks,
                "terms": self._terms.save(),
                "outlook": self._outlook._asdict(),
                "n_since_alarm": n_seen,
                "reference": reference,
                "windows": windows,
            }
        return json.dumps(saved, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> Monitor:
        with opening("monitor"):
            saved, monitor = json.loads(text), cls.__new__(cls)
            if saved["format"] != "cpgen monitor" or saved["format_version"] not in FORMAT_VERSIONS:
                raise ValueError(
                    f"it is a {saved['format']!r} of format_version {saved['format_version']!r},"
                    f" and this cpgen reads up to {FORMAT_VERSIONS[-1]}; a newer cpgen may have"
                    " written it"
                )
            monitor._open(
                Terms.restore(saved["terms"]),
                Outlook.restore(saved["outlook"]),
                integer(saved, "n_steps", 1, 2**53),
                number(saved, "steps_between_false_alarms", 10),
                texts(saved, "remarks"),
            )
            n_windows = min(len(saved["windows"]), MOST_WINDOWS)
            windows = numbers(saved, "windows", n_windows, 5, low=0)
            if n_windows and windows[:, 0].max() > monitor.n_steps:
                raise ValueError("one of its windows starts after its last step")
            reference = numbers(saved, "reference", 3, low=0)
            monitor._core.restore(integer(saved, "n_since_alarm"), reference, windows)
            return monitor

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)

    def __repr__(self) -> str:
        return (
            f"Monitor(threshold={self.threshold}, steps_between_false_alarms={self._spacing:g},"
            f" n_steps={self.n_steps})"
        )
