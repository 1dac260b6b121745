"""The monitor."""

from __future__ import annotations

import json
import threading
from typing import Any

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen._native.monitors import Lookahead
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import check_allowance
from cpgen.series.frames import labelled
from cpgen.series.labels import short_label
from cpgen.series.thresholds import check_side, is_single
from cpgen.studies.changes import Unset, check_plain_values
from cpgen.studies.monitor import saving
from cpgen.studies.monitor.history import start
from cpgen.studies.monitor.progress import Alarm, Progress
from cpgen.studies.monitor.terms import DIRECTIONS, Batch, Terms
from cpgen.support.exceptions import ModelWarning, warn_all
from cpgen.support.fields import opening
from cpgen.support.settings import one_of, real_number

_NUMBERS = float, np.floating, np.integer
_LEAP = 1000  # steps, or five times all that were seen
CONFIRMING_STEPS = 3  # that must follow a leap in time for it to be an outage, and no typing error


class LateRevisionWarning(ModelWarning):
    """Steps were revised that are too old to be taken again."""


class Monitor:
    """Learns a baseline from history, then raises an alarm when new values leave it.

    Parameters
    ----------
    history
        Past values. If their rate changed, the last regime's is the one to watch.
    threshold, side, cycles, trend
        As for `Rate`, with one threshold for all steps or a seasonal one. None means counts.
        Without a threshold the values themselves are watched, and isolated outliers are ignored.
    steps_between_false_alarms
        About this many or more on average, while nothing changes.
    direction
        "rise" or "fall" tells only those changes in the rate.
    exposure, trials
        Of the history. New values then need theirs.
    holidays
        As for `find_changes`. A list of dates should hold those to come too.
    min_change
        Raise no alarm until the rate or the level has moved by this share, such as 0.05.
    """

    def __init__(
        self,
        history: Any,
        threshold: Any = Unset.THRESHOLD,
        steps_between_false_alarms: float = 10_000,
        *,
        direction: str = "both",
        exposure: Any = None,
        holidays: Any = None,
        trials: Any = None,
        side: str = "above",
        cycles: Any = "auto",
        trend: bool | str = "auto",
        min_change: float = 0.0,
    ) -> None:
        spacing = real_number("steps_between_false_alarms", steps_between_false_alarms, 10, 1e15)
        sign = DIRECTIONS[one_of("direction", direction, DIRECTIONS)]
        context = Context(exposure, None, holidays, trials)
        allowance = check_allowance(cycles, trend, FALSE_ALARMS, min_change=min_change)
        if is_plain := threshold is Unset.THRESHOLD:
            check_plain_values(context, side)
            threshold = None
        terms = Terms(threshold, check_side(side, threshold), direction=sign, is_plain=is_plain)
        terms = terms._replace(min_change=allowance.min_change)
        progress, cautions = start(
            labelled(history), context, terms, allowance._replace(min_change=0), spacing
        )
        self._open(progress)
        warn_all(cautions, 2)

    def _open(self, progress: Progress) -> None:
        self._taken, self._terms, self._lock = progress, progress.terms, threading.RLock()
        self._ahead: Lookahead | None = None  # with single values that are still to be taken
        self._withdrawn: list[Alarm] = []
        limit = self._terms.threshold  # whose float32 only a batch takes for what it means
        is_inexact = isinstance(limit, float) and not is_single(limit)
        self._nearly_threshold = float(np.float32(limit)) if is_inexact else None
        self._doubted: set[int] = set()  # positions past a leap, which were refused

    @property
    def _progress(self) -> Progress:
        with self._lock:
            if self._ahead is not None and self._ahead.size:
                batch = self._terms.read(
                    self._ahead.values, None, None, self._taken.now.n_steps, False
                )
                self._taken, self._ahead = self._taken.taking(batch)[0], None
            return self._taken

    def _holds(self, value: Any) -> bool:
        """Whether one number raises no alarm, so that it can wait for the next batch."""
        if self._ahead is None:
            self._ahead = self._taken.lookahead()
        return float(value) != self._nearly_threshold and self._ahead.takes(value)

    @property
    def n_steps(self) -> int:
        """So far, with the history's and the missing ones: the position of the next."""
        with self._lock:
            return self._taken.now.n_steps + (self._ahead.size if self._ahead else 0)

    @property
    def revisable_from(self) -> int:
        """The position of the oldest step that a revision can still change the alarms from."""
        return self._progress.revisable_from

    @property
    def withdrawn(self) -> list[Alarm]:
        """The alarms that the last update undid."""
        return list(self._withdrawn)

    @property
    def alarms(self) -> list[Alarm]:
        """Those that stand, from `revisable_from` on."""
        return list(self._progress.alarms)

    @property
    def threshold(self) -> Any:
        """A number, a seasonal one's value on each of 365 days, or None if there is none."""
        return self._terms.threshold

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the baseline allows for, in words."""
        return self._progress.now.learnt.remarks()

    def label(self, position: int) -> Any:
        """The date or other time of a position, if the history had any."""
        return position if self._terms.clock is None else self._terms.clock.label(position)

    def unseen(self, x: Any) -> Any:
        """The part of a Series that follows what was seen. Without times it must hold all."""
        x = labelled(x)
        return x[self._terms.positions(x) >= self.n_steps]

    def _check_leaps(self, batch: Batch) -> None:
        if batch.positions[-1] < (n_steps := self.n_steps) + _LEAP:
            return
        positions = batch.split(n_steps)[1].positions
        gaps = np.diff(positions, prepend=n_steps - 1)
        leap = int(np.flatnonzero(gaps > max(5 * n_steps, _LEAP)).max(initial=-1))
        if leap >= 0:
            near = {each for each in self._doubted if 0 < positions[leap] - each < _LEAP}
            self._doubted = near | set(positions[leap:][:CONFIRMING_STEPS].tolist())
            if len(self._doubted) < CONFIRMING_STEPS:
                raise ValueError(
                    f"the time {self.label(int(positions[leap]))} lies {gaps[leap]:,} steps after"
                    f" the one before; is it mistyped? After an outage, {CONFIRMING_STEPS} new"
                    " times are believed"
                )

    def update(
        self, values: Any, exposure: Any = None, *, trials: Any = None, revise: bool = False
    ) -> list[Alarm]:
        """Take one value or many, and return their alarms. After an error nothing is taken.

        NaN is a missing step. A pandas Series is placed by its times, which must come after all
        that were seen; other values follow on from the last.

        With `revise`, values replace those seen at their times, and the steps since are taken
        again. Only new alarms are returned, and `withdrawn` has those that no longer stand.
        Values without times must then be the whole series.
        """
        is_number = isinstance(values, _NUMBERS) or (type(values) is int and abs(values) < 2**53)
        with self._lock:
            if is_number and exposure is None is trials and not revise and self._holds(values):
                self._withdrawn = []
                return []
            batch = self._terms.read(values, exposure, trials, self.n_steps, revise)
            if batch.positions.size == 0:
                self._withdrawn = []
                return []
            self._check_leaps(batch)
            progress, raised, withdrawn, too_old = self._progress.taking(batch)
            if len(too_old):
                first = short_label(self.label(int(too_old[0])))
                late = f"{len(too_old):,} of the steps from {first} were revised too late"
                warn_all([LateRevisionWarning(f"{late} to change any alarm")], 2)
            self._taken, self._ahead, self._withdrawn = progress, None, withdrawn
            return raised

    def to_json(self) -> str:
        """The whole state, from which `from_json` resumes exactly."""
        return json.dumps(state_of(self), allow_nan=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> Monitor:
        with opening("monitor"):
            return resumed(json.loads(text), cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)

    def __repr__(self) -> str:
        threshold = "seasonal" if np.ndim(self.threshold) else self.threshold
        return (
            f"Monitor({f'threshold={threshold}, ' * (not self._terms.is_plain)}"
            f"steps_between_false_alarms={self._taken.design.spacing:g},"
            f" n_steps={self.n_steps})"
        )


def terms_of(monitor: Monitor) -> Terms:
    """For the command, which places rows on the monitor's steps."""
    return monitor._terms


def state_of(monitor: Monitor) -> dict[str, Any]:
    """What `to_json` writes, for the command, which keeps several in one file."""
    return saving.save(monitor._progress)


def resumed(state: Any, kind: type[Monitor] = Monitor) -> Monitor:
    monitor = kind.__new__(kind)
    monitor._open(saving.restore(state))
    return monitor
