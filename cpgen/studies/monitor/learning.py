"""What a monitor learns from a record: first from its history, and then from what it has seen."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.baseline.allowance import IF_IT_PAYS, NEVER, ONE_CYCLE, Allowance
from cpgen.models.baseline.calendar import Calendar
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Dates, Record, record_of
from cpgen.series.holidays import Holidays
from cpgen.series.values import checked_series
from cpgen.studies.changes import explain
from cpgen.studies.monitor.ledger import AMOUNT, SHIFT, SIZE, Ledger
from cpgen.studies.monitor.outlook import Outlook, outlook_of
from cpgen.studies.monitor.terms import Terms
from cpgen.support.arrays import Steps
from cpgen.support.fields import integer, number, numbers, texts

FEWEST_STEPS = 20
_CYCLES_KEPT = 6  # after which a season's error adds little to the noise
_MOST_KEPT = 60_000  # steps: six years of hours


class Learnt(NamedTuple):
    outlook: Outlook
    calendar: Calendar | None
    remarks: tuple[str, ...]

    def save(self) -> dict[str, Any]:
        calendar = self.calendar.save() if self.calendar else None
        return {"outlook": self.outlook._asdict(), "calendar": calendar, "remarks": self.remarks}

    @classmethod
    def restore(cls, saved: Any, terms: Terms) -> Learnt:
        calendar = None if saved["calendar"] is None else Calendar.restore(saved["calendar"])
        if calendar and not terms.has_calendar:
            raise ValueError("it has a calendar, but no clock in days or shorter steps")
        return cls(Outlook.restore(saved["outlook"]), calendar, texts(saved, "remarks"))


class Findings(NamedTuple):
    """What in a record is not its usual state. Positions are the monitor's."""

    since: int  # the last change that lasts
    settled: int  # the last of any kind
    unusual: Steps  # spikes, and the steps of episodes


class Design(NamedTuple):
    """What the user asked a monitor to learn."""

    spacing: float  # of false alarms
    periods: dict[str, float]
    trend: int = IF_IT_PAYS
    step_seconds: float = 0.0
    holidays: Holidays | None = None
    n_kept: int = 0  # the steps that it learns from again; 0 if it does not

    def keeping(self, n_history: int) -> Design:
        """Without a cycle there is only the level to learn, which every step does."""
        periods = self.periods.values()
        if any(2 * period > _MOST_KEPT and n_history >= ONE_CYCLE * period for period in periods):
            return self  # it would unlearn that cycle
        longest = max((period for period in periods if 2 * period <= _MOST_KEPT), default=0)
        wanted = max(_CYCLES_KEPT * longest, n_history, 1000) if longest else 0
        return self._replace(n_kept=int(min(wanted, _MOST_KEPT)))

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
        explained = explain(record, terms.labels(first, n_steps))
        fitted, points, shapes = explained.fit(), explained.points, explained.model.shapes
        settled = int(points.max(initial=0))
        since = max((date for s in shapes if not s.passes for date in s.dates(n_steps)), default=0)
        unusual = [np.array(fitted.spikes, np.int64)]
        unusual += [np.arange(shape.start, shape.end) for shape in shapes if shape.passes]
        outlook = outlook_of(record, fitted, points, first, self.spacing)
        found = Findings(first + since, first + settled, first + np.concatenate(unusual))
        return Learnt(outlook, fitted.baseline.calendar, fitted.remarks), found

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
            integer(saved, "n_kept", 0, _MOST_KEPT),
        )
