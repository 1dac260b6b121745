"""The user's say in what a baseline allows for."""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from cpgen._native import engine
from cpgen.series.calendar import CYCLE_SECONDS
from cpgen.series.values import Series
from cpgen.support.settings import one_of, real_number

NEVER, ALWAYS, IF_IT_PAYS = range(3)  # is there a trend; as in the compiled core


class Allowance(NamedTuple):
    cycles: tuple[str | float, ...] | None  # None is whichever the dates imply
    trend: int
    false_alarms: float
    least_cycles: float = engine.LEAST_CYCLES  # that the series must cover for one to be fitted
    keeps_cycle: bool = False  # the first that is fitted, whether or not it pays
    shapes: bool = True
    min_change: float = 0.0

    def covers(self, period: float, n_steps: int) -> bool:
        return n_steps >= self.least_cycles * period

    def periods(self, series: Series) -> dict[str, float]:
        """Each cycle's period in steps, by name."""
        implied = series.timing.cycles
        if self.cycles is None:
            return implied
        for cycle in self.cycles:
            if isinstance(cycle, str) and cycle not in implied:
                raise ValueError(
                    f"a {cycle}'s cycle needs dates with at least two steps to the {cycle}; "
                    "without dates, give its period in steps"
                )
        return {
            cycle if isinstance(cycle, str) else f"{cycle:g} steps": implied.get(cycle, cycle)  # type: ignore[arg-type]
            for cycle in self.cycles
        }


def check_allowance(
    cycles: Any, trend: Any, false_alarms: Any, shapes: Any = True, min_change: Any = 0.0
) -> Allowance:
    named: tuple[str | float, ...] | None = None
    if not (isinstance(cycles, str) and cycles == "auto"):
        if cycles is None or cycles is False:
            cycles = ()
        named = tuple(
            one_of("a cycle's name", cycle, CYCLE_SECONDS)
            if isinstance(cycle, str)
            else real_number("a cycle's period in steps", cycle, 2, math.inf)
            for cycle in ([cycles] if isinstance(cycles, str | numbers.Number) else cycles)
        )
        if len(named) > engine.MOST_CYCLES:
            raise ValueError(f"cycles has {len(named)}; the most is {engine.MOST_CYCLES}")
    if isinstance(trend, bool | np.bool_ | None):
        choice = ALWAYS if trend else NEVER
    elif isinstance(trend, str) and trend == "auto":
        choice = IF_IT_PAYS
    else:
        raise ValueError(f"trend must be 'auto', True or False, not {trend!r}")
    chance = real_number("false_alarms", false_alarms, *engine.FALSE_ALARM_RANGE)
    if not isinstance(shapes, bool | np.bool_):
        raise TypeError(f"shapes must be True or False, not {shapes!r}")
    least = real_number("min_change, a share such as 0.05,", min_change, 0, 1e6)
    return Allowance(named, choice, chance, shapes=bool(shapes), min_change=least)
