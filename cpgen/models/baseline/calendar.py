"""What the local clock and calendar add to the baseline: hours of the week, and special days."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpgen.series.local_times import LocalTimes
from cpgen.support.arrays import Floats, Steps, repeated
from cpgen.support.fields import integer, numbers

MONTH_DAYS = 12 * 31


def month_days(days: Steps, span: int) -> Steps:
    """A number for each day of the year, the same in leap years.

    A longer step gets that of its day which lies whole steps before New Year, as Christmas does.
    """
    dates = days.astype("M8[D]")
    if span > 1:
        ahead = ((dates - 1).astype("M8[Y]") + 1 - dates).astype(np.int64)
        dates = np.datetime64("2002-01-01") - ahead // span * span
    first, last = (end.astype("M8[M]") for end in (dates.min(), dates.max()))
    if last - first > days.size:
        months = dates.astype("M8[M]")
        return months.astype(np.int64) % 12 * 31 + (dates - months).astype(np.int64)
    months = np.arange(first, last + 2)  # converting these is far quicker than converting each day
    starts, days = months.astype("M8[D]").view(np.int64), dates.view(np.int64)
    shifts = np.repeat((months.view(np.int64) % 12 * 31 - starts)[:-1], starts[1:] - starts[:-1])
    return days + shifts[days - starts[0]]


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
    fixed_dates: Floats = field(default_factory=_none)  # by `month_days`
    holidays: Steps = field(default_factory=lambda: np.empty(0, np.int64))  # days since 1970
    holiday_effects: Floats = field(default_factory=_none)

    def __bool__(self) -> bool:
        return bool(self.week.size or self.fixed_dates.size or self.holidays.size)

    def effects(self, times: LocalTimes) -> Floats:
        return repeated(self.repeating_effects(times), times.size)

    def repeating_effects(self, times: LocalTimes) -> Floats:
        """Those of the first steps, where all others repeat them."""
        total = times.weekly(self.week) if self.week.size else np.zeros(times.size)
        if not (self.fixed_dates.size or self.holidays.size):
            return total
        days, _, lengths = times.days
        daily = np.append(self.holiday_effects, 0)[holiday_places(self.holidays, days, self.span)]
        if self.fixed_dates.size:
            daily += self.fixed_dates[month_days(days, self.span)]
        return repeated(total, times.size) + np.repeat(daily, lengths)

    @property
    def cycles(self) -> list[str]:
        """Those that the table of the week holds."""
        days = self.week.reshape(7, self.week.size // 7)
        differ = {"week": np.diff(days, axis=0).any(), "day": np.diff(days, axis=1).any()}
        return [name for name, is_there in differ.items() if is_there]

    def save(self) -> dict[str, Any]:
        return {name: np.asarray(table).tolist() for name, table in vars(self).items()}

    @classmethod
    def restore(cls, saved: Any) -> Calendar:
        n_holidays = len(saved["holidays"])
        return cls(
            integer(saved, "span", 1, 7),
            numbers(saved, "week", len(saved["week"]) // 7 * 7),
            numbers(saved, "fixed_dates", MONTH_DAYS if saved["fixed_dates"] else 0),
            numbers(saved, "holidays", n_holidays, low=-1e9, high=1e9).astype(np.int64),
            numbers(saved, "holiday_effects", n_holidays),
        )
