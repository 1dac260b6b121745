"""What a monitor learns from a record: first from its history, and then from what it has seen."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen._native.monitors import Prospect, outlook_of
from cpgen._native.schedule import MOST_KEPT, ONE_CYCLE, n_to_keep
from cpgen.models.baseline.allowance import IF_IT_PAYS, NEVER, Allowance
from cpgen.models.baseline.answer import Answer, searched
from cpgen.models.baseline.calendar import Calendar
from cpgen.models.baseline.levels import fit_levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Dates, Record, record_of
from cpgen.series.holidays import Holidays
from cpgen.series.values import checked_series
from cpgen.studies.monitor.ledger import AMOUNT, SHIFT, SIZE, Ledger
from cpgen.studies.monitor.outlook import Outlook
from cpgen.studies.monitor.terms import Terms
from cpgen.support.arrays import Steps
from cpgen.support.fields import integer, number, numbers, texts


@dataclass(eq=False)
class Learnt:
    outlook: Outlook
    calendar: Calendar | None
    words: tuple[str, ...] | Callable[[], tuple[str, ...]]  # which take longer than the learning

    def remarks(self) -> tuple[str, ...]:
        if callable(self.words):
            self.words = self.words()
        return self.words

    @cached_property
    def prospect(self) -> Prospect:
        prospect, own = Prospect(self.outlook), self.calendar
        if own:
            effects, kinds = np.unique(own.holiday_effects, return_inverse=True)
            kinds = kinds.astype(np.int64)
            prospect.set_calendar(own.span, own.week, own.days, own.holidays, kinds, effects)
        return prospect

    def save(self) -> dict[str, Any]:
        calendar = self.calendar.save() if self.calendar else None
        return {"outlook": self.outlook.save(), "calendar": calendar, "remarks": self.remarks()}

    @classmethod
    def restore(cls, saved: Any, terms: Terms) -> Learnt:
        calendar = None if saved["calendar"] is None else Calendar.restore(saved["calendar"])
        if calendar and not terms.has_calendar:
            raise ValueError("it has a calendar, but no clock in days or shorter steps")
        outlook = Outlook.restore(saved["outlook"], terms.is_plain)
        return cls(outlook, calendar, texts(saved, "remarks"))


class Findings(NamedTuple):
    """What in a record is not its usual state. Positions are the monitor's."""

    since: int  # the last change that lasts
    settled: int  # the last of any kind
    unusual: Steps  # spikes, and the steps of episodes

    @classmethod
    def of(cls, answer: Answer, first: int) -> Findings:
        shapes, n_steps = answer.model.shapes, answer.n_steps
        dates = [(date, shape.passes) for shape in shapes for date in shape.dates(n_steps)]
        since = max((date for date, passes in dates if not passes), default=0)
        unusual = [np.array(answer.spikes, np.int64)]
        unusual += [np.arange(shape.start, shape.end) for shape in shapes if shape.passes]
        settled = max(dates, default=(0,))[0]
        return cls(first + since, first + settled, first + np.concatenate(unusual))


class Design(NamedTuple):
    """What the user asked a monitor to learn."""

    spacing: float  # of false alarms
    periods: dict[str, float]
    trend: int = IF_IT_PAYS
    step_seconds: float = 0.0
    holidays: Holidays | None = None
    n_kept: int = 0  # the steps that it learns from again; 0 if it does not

    def keeping(self, n_history: int, is_plain: bool) -> Design:
        periods = np.array(list(self.periods.values()), float)
        return self._replace(n_kept=n_to_keep(periods, n_history, is_plain))

    def record(self, ledger: Ledger, terms: Terms, noise: Noise) -> Record:
        amounts, sizes = checked_series(ledger.steps[AMOUNT].copy()), ledger.steps[SIZE].copy()
        allowance = Allowance(None, self.trend, FALSE_ALARMS, ONE_CYCLE)
        if terms.has_trials:
            return record_of(amounts, noise, allowance, self.periods, trials=sizes)
        record = record_of(amounts, noise, allowance, self.periods)
        record.exposure = sizes if (sizes != 1).any() else None
        record.exposure_given = terms.unit_exposure is not None
        return record

    def learn(self, record: Record, ledger: Ledger, terms: Terms) -> tuple[Learnt, Findings]:
        """The record holds the ledger's steps."""
        first, n_steps = ledger.first, record.n_steps
        record.dates = None
        if terms.has_calendar and self.step_seconds:
            times = terms.local_times(np.arange(first, ledger.stop), ledger.steps[SHIFT])
            record.dates = Dates(times, self.step_seconds, self.holidays)
        answer, engine = searched(record)
        outlook = Outlook(*outlook_of(engine, first, self.spacing))
        outlook = outlook._replace(level=outlook.level - math.log(record.unit_exposure))
        calendar = Calendar.fitted(engine, self.holidays) if record.dates else None

        def words() -> tuple[str, ...]:
            return fit_levels(record, answer, answer.model, terms.labels(first, n_steps)).remarks

        return Learnt(outlook, calendar or None, words), Findings.of(answer, first)

    def save(self) -> dict[str, Any]:
        holidays = self.holidays and [part.tolist() for part in self.holidays[:2]]
        return self._asdict() | {"holidays": holidays}

    @classmethod
    def restore(cls, saved: Any) -> Design:
        holidays = None
        if saved["holidays"] is not None:
            size = len(saved["holidays"][0])
            days, kinds = numbers(saved, "holidays", 2, size, low=-1e9, high=1e9).astype(np.int64)
            holidays = Holidays(days, kinds.clip(0, size))
        return cls(
            number(saved, "spacing", 10),
            {
                str(name): number(saved["periods"], name, 1.99)
                for name in list(saved["periods"])[:4]
            },
            integer(saved, "trend", NEVER, IF_IT_PAYS),
            number(saved, "step_seconds", 0),
            holidays,
            integer(saved, "n_kept", 0, MOST_KEPT),
        )
