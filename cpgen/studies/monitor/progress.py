"""How far a monitor has come, and how it goes back and takes revised steps again.

All that it does follows from the steps alone, and not from the batches that they came in.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.monitors import MOST_AHEAD, MOST_RECENT, MOST_WINDOWS, Lookahead, MonitorCore
from cpgen._native.schedule import LAST_STEP, can_learn, next_learning
from cpgen.models.baseline.noise import Noise
from cpgen.studies.monitor.learning import Design, Findings, Learnt
from cpgen.studies.monitor.ledger import AMOUNT, SHIFT, SIZE, Ledger
from cpgen.studies.monitor.terms import Batch, Terms
from cpgen.support.fields import integer, number, numbers

_PIECE = 2**16  # steps that are laid out at once


class Alarm(NamedTuple):
    """Positions count from the start of the history."""

    step: int  # the value that raised it
    started: int  # the likeliest first step of the change
    rate_ratio: float  # since then over before, the baseline held equal; it tends to overstate


def _new_core(learnt: Learnt, terms: Terms) -> MonitorCore:
    return MonitorCore(learnt.prospect, terms.direction, terms.min_change)


class Checkpoint(NamedTuple):
    """The state before one step."""

    n_steps: int
    learnt: Learnt
    core: MonitorCore
    since: int  # the start of the level that is watched
    due: int  # the position of the next time that it learns

    def save(self) -> dict[str, Any]:
        places = {"n_steps": self.n_steps, "since": self.since, "due": self.due}
        return self.learnt.save() | self.core.save() | places

    @classmethod
    def restore(cls, saved: Any, terms: Terms) -> Checkpoint:
        learnt, n_steps = Learnt.restore(saved, terms), integer(saved, "n_steps", 0, LAST_STEP)
        core, low = _new_core(learnt, terms), -1e300 * terms.is_plain
        n_windows = min(len(saved["windows"]), MOST_WINDOWS)
        windows = numbers(saved, "windows", n_windows, 5, low=low, high=1e300)
        if windows.size and not 0 <= windows[:, 0].min() <= windows[:, 0].max() <= n_steps:
            raise ValueError("one of its windows starts outside its steps")
        core.restore(
            integer(saved, "n_since_alarm"),
            numbers(saved, "reference", 3, low=low, high=1e300),
            windows,
            saved["is_away"] is True,
            number({"untold": 1} | saved, "untold", 0),
        )
        if terms.is_plain:
            size = min(len(saved["recent"]), MOST_RECENT)
            recent = numbers(saved, "recent", size, 3, low=-1.8e308, high=1.8e308)
            if size and not 0 <= recent[:, 0].min() <= recent[:, 0].max() <= n_steps:
                raise ValueError("one of its recent values lies outside its steps")
            variance = number(saved, "variance", 1e-300 * bool(size), 1e300)
            core.restore_values(variance, number(saved, "run"), recent)
        since, due = integer(saved, "since", 0, n_steps), integer(saved, "due", n_steps, LAST_STEP)
        return cls(n_steps, learnt, core, since, due)


@dataclass(eq=False)
class Progress:
    """Its fields are replaced and never changed, so a shallow copy can be thrown away."""

    terms: Terms
    design: Design
    ledger: Ledger
    now: Checkpoint
    earlier: tuple[Checkpoint, ...]  # at most two, a stretch apart
    watched_from: int  # earlier steps are history, and raise no alarm
    alarms: tuple[Alarm, ...] = ()  # that stand, from the first checkpoint on

    @classmethod
    def after_history(
        cls, terms: Terms, design: Design, ledger: Ledger, learnt: Learnt, found: Findings
    ) -> Progress:
        """The end of the history can be revised too, as far back as its last change."""
        stop = ledger.stop
        first = max(stop - terms.stretch, found.settled, int(found.unusual.max(initial=-1)) + 1)
        now = Checkpoint(first, learnt, _new_core(learnt, terms), found.since, LAST_STEP)
        progress = cls(terms, design, ledger, now, (), stop)
        core = progress._remembering(learnt, ledger.between(found.since, first), found.unusual)
        progress.now = now._replace(core=core, due=progress._next_learning(stop))
        progress.earlier = (progress.now,)
        progress.advance(stop)
        progress._forget()
        return progress

    def _seconds(self, learnt: Learnt, first: int, shifts: Any) -> Any:
        positions = np.arange(first, first + shifts.size)
        return self.terms.local_times(positions, shifts).ticks if learnt.calendar else None

    def _feed(self, core: MonitorCore, learnt: Learnt, part: Ledger, is_history: bool) -> Any:
        """The core after these steps, and their changes, whether told or not."""
        if part.first >= part.stop:
            return core, []
        seconds = self._seconds(learnt, part.first, part.steps[SHIFT])
        return core.after(part.steps[AMOUNT], part.steps[SIZE], seconds, part.first, is_history)

    def lookahead(self) -> Lookahead:
        now, terms = self.now, self.terms
        room = min(MOST_AHEAD, now.due - now.n_steps) * terms.takes_bare_numbers
        seconds = self._seconds(now.learnt, now.n_steps, np.zeros(room)) if room else None
        threshold, sign = terms.threshold if room else None, 1 if terms.side == "above" else -1
        return Lookahead(now.core, now.n_steps, room, seconds, threshold, sign)

    def _remembering(self, learnt: Learnt, part: Ledger, unusual: Any) -> MonitorCore:
        """A new core that has these steps as its reference, but for the unusual ones."""
        steps = part.steps.copy()
        steps[AMOUNT, unusual[(unusual >= part.first) & (unusual < part.stop)] - part.first] = (
            np.nan
        )
        return self._feed(_new_core(learnt, self.terms), learnt, Ledger(part.first, steps), True)[0]

    def _next_learning(self, n_steps: int) -> int:
        return next_learning(n_steps, self.design.n_kept)

    def _learn_again(self) -> None:
        """The level stays that since the last alarm, or a change under way would go untold."""
        now, design = self.now, self.design
        part = self.ledger.between(now.n_steps - design.n_kept, now.n_steps)
        self.now = now._replace(due=self._next_learning(now.n_steps))
        seen, outlook = int(np.count_nonzero(~np.isnan(part.steps[AMOUNT]))), now.learnt.outlook
        if not can_learn(seen, outlook.memory, bool(outlook.waves)):
            return
        record = design.record(part, self.terms, Noise(outlook.noise))
        learnt, found = design.learn(record, part, self.terms)
        core = self._remembering(learnt, part.between(now.since, now.n_steps), found.unusual)
        core.inherit(now.core)
        self.now = self.now._replace(learnt=learnt, core=core)

    def advance(self, stop: int) -> None:
        """Through the ledger's steps, with a checkpoint at the last two multiples of a stretch."""
        stretch = self.terms.stretch
        last = stop - stop % stretch
        while (now := self.now).n_steps < stop:
            marks = last - stretch, last, self.watched_from, now.due, stop
            end = min(mark for mark in marks if mark > now.n_steps)
            part = self.ledger.between(now.n_steps, end)
            core, changes = self._feed(now.core, now.learnt, part, end <= self.watched_from)
            self.alarms += tuple(Alarm(*change[:3]) for change in changes if change[3])
            since = changes[-1][1] if changes else now.since
            self.now = Checkpoint(end, now.learnt, core, since, now.due)
            if end == now.due:
                self._learn_again()
            if end in marks[:2]:
                self.earlier = (*self.earlier[-1:], self.now)

    @property
    def revisable_from(self) -> int:
        return self.earlier[0].n_steps

    def _revise(self, batch: Batch) -> Any:
        """Returns the positions that differ, but are too old to be taken again."""
        positions, steps = batch.split(self.ledger.first)[1]
        differs = self.ledger.differs(positions, steps, self.watched_from)
        if (changed := positions[differs]).size:
            self.ledger = self.ledger.with_steps(changed, steps[:, differs])
        recent = changed[changed >= self.revisable_from]
        if recent.size:
            stop, self.watched_from = self.now.n_steps, min(self.watched_from, int(recent[0]))
            self.earlier = tuple(point for point in self.earlier if point.n_steps <= recent[0])
            self.now = self.earlier[-1]
            self.alarms = tuple(alarm for alarm in self.alarms if alarm.step < self.now.n_steps)
            self.advance(stop)
        return changed[changed < self.revisable_from]

    def _extend(self, batch: Batch) -> None:
        n_held = self.design.n_kept + 2 * self.terms.stretch
        while batch.positions.size:
            if (first := int(batch.positions[0])) > self.now.n_steps + n_held + _PIECE:  # an outage
                self.now = self.now._replace(n_steps=first, due=self._next_learning(first))
                self.ledger, self.earlier = Ledger.empty(first), (self.now,)
            piece, batch = batch.split(first + _PIECE)
            self.ledger = self.ledger.with_steps(*piece)
            self.advance(self.ledger.stop)
            self._forget()

    def _forget(self) -> None:
        self.ledger = self.ledger.between(self.revisable_from - self.design.n_kept, LAST_STEP)

    def taking(self, batch: Batch) -> tuple[Progress, list[Alarm], list[Alarm], Any]:
        """What follows a batch; the alarms that it raises and withdraws; and what came too late."""
        after, (seen, new) = Progress(**vars(self)), batch.split(self.now.n_steps)
        too_old = after._revise(seen) if seen.positions.size else ()
        after._extend(new)
        raised, withdrawn = _others(after.alarms, self.alarms), _others(self.alarms, after.alarms)
        after.alarms = tuple(alarm for alarm in after.alarms if alarm.step >= after.revisable_from)
        return after, raised, withdrawn, too_old


def _others(alarms: tuple[Alarm, ...], known: tuple[Alarm, ...]) -> list[Alarm]:
    """One of the same step and direction is the same alarm, though its size was revised."""
    if alarms == known:
        return []
    keys = {(alarm.step, alarm.rate_ratio > 1) for alarm in known}
    return [alarm for alarm in alarms if (alarm.step, alarm.rate_ratio > 1) not in keys]
