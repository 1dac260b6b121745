"""What the local clock and calendar add to the baseline: hours of the week, and special days."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpgen._native.engine import MOST_KINDS, Engine
from cpgen._native.helpers import DAY_ENTRIES, add_day_effects
from cpgen.series.holidays import Holidays
from cpgen.series.local_times import LocalTimes
from cpgen.support.arrays import Floats, Steps, repeated
from cpgen.support.fields import integer, numbers

N_DATES = 12 * 31  # which come first in the table of days
FIRST_WEEKDAY = 480  # there, after the days of any month


def holiday_places(holidays: Steps, days: Steps, span: int) -> Steps:
    """Which of the holidays is the first within `span` days from each day; -1 if none is."""
    places = holidays.searchsorted(days)
    return np.where(np.append(holidays, 2**62)[places] < days + span, places, -1)


def _none() -> Any:
    return np.empty(0)


@dataclass(eq=False)
class Calendar:
    """Each effect is on the baseline's scale. A table that was not needed is empty."""

    span: int = 1  # days in a step, at least 1
    week: Floats = field(default_factory=_none)  # equal slots, from the start of a Thursday
    days: Floats = field(default_factory=_none)  # as docs/format.md lays them out
    holidays: Steps = field(default_factory=lambda: np.empty(0, np.int64))  # days since 1970
    holiday_effects: Floats = field(default_factory=_none)

    @classmethod
    def fitted(cls, engine: Engine, holidays: Holidays | None) -> Calendar:
        span, week, days, by_kind = engine.calendar()
        if holidays is None or not by_kind.size:
            return cls(span, week, days)
        return cls(span, week, days, holidays.days, by_kind[holidays.kinds.clip(0, MOST_KINDS - 1)])

    def __bool__(self) -> bool:
        return bool(self.week.size or self.days.size or self.holidays.size)

    def holiday_places(self, days: Steps) -> Steps:
        return holiday_places(self.holidays, days, self.span)

    def effects(self, times: LocalTimes) -> Floats:
        return repeated(self.repeating_effects(times), times.size) if times.size else np.empty(0)

    def repeating_effects(self, times: LocalTimes) -> Floats:
        """Those of the first steps, where all others repeat them."""
        total = times.weekly(self.week) if self.week.size else np.zeros(times.size)
        if not (self.days.size or self.holidays.size):
            return total
        days, _, lengths = times.days
        daily = np.append(self.holiday_effects, 0)[self.holiday_places(days)]
        if self.days.size:
            add_day_effects(self.days, self.span, days, daily)
        return repeated(total, times.size) + np.repeat(daily, lengths)

    @property
    def cycles(self) -> list[str]:
        """Those that the table of the week holds."""
        days = self.week.reshape(7, self.week.size // 7)
        differ = {"week": np.diff(days, axis=0).any(), "day": np.diff(days, axis=1).any()}
        return [name for name, is_there in differ.items() if is_there]

    def save(self) -> dict[str, Any]:
        """The days beyond the dates are left out unless they are in use, as formats had none."""
        saved = {
            "span": self.span,
            "week": self.week.tolist(),
            "fixed_dates": self.days[:N_DATES].tolist(),
            "holidays": self.holidays.tolist(),
            "holiday_effects": self.holiday_effects.tolist(),
        }
        others = self.days[N_DATES:]
        return saved | {"other_days": others.tolist()} if others.any() else saved

    @classmethod
    def restore(cls, saved: Any) -> Calendar:
        n_holidays, days = (
            len(saved["holidays"]),
            np.zeros(DAY_ENTRIES if saved["fixed_dates"] else 0),
        )
        days[:N_DATES] = numbers(saved, "fixed_dates", days[:N_DATES].size)
        if "other_days" in saved:
            days[N_DATES:] = numbers(saved, "other_days", days[N_DATES:].size)
        return cls(
            integer(saved, "span", 1, 7),
            numbers(saved, "week", len(saved["week"]) // 7 * 7),
            days,
            numbers(saved, "holidays", n_holidays, low=-1e9, high=1e9).astype(np.int64),
            numbers(saved, "holiday_effects", n_holidays),
        )
