"""The recent steps, which a monitor can take again and learn from."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen.support.arrays import Floats, Steps
from cpgen.support.fields import integer

AMOUNT, SIZE, SHIFT = range(3)
BLANK = np.array([[np.nan], [1.0], [0.0]])


class Ledger(NamedTuple):
    """A column for each step: its events or its value, NaN if it is missing; its exposure or
    trials; and the seconds by which the local clock had moved."""

    first: int
    steps: Floats

    @classmethod
    def empty(cls, first: int) -> Ledger:
        return cls(first, np.empty((3, 0)))

    @property
    def stop(self) -> int:
        return self.first + self.steps.shape[1]

    def between(self, start: int, stop: int) -> Ledger:
        start = max(start, self.first)
        return Ledger(start, self.steps[:, start - self.first : max(stop - self.first, 0)])

    def differs(self, positions: Steps, steps: Floats, watched_from: int) -> Any:
        """For each of some steps that it holds. The history's sizes were only estimated alike."""
        own = self.steps[:, positions - self.first]
        alike = np.isclose(own, steps, 1e-9, 0, equal_nan=True)
        excused = (positions < watched_from) | np.isnan(own[AMOUNT])
        return ~(alike[AMOUNT] & (excused | alike.all(axis=0)))

    def with_steps(self, positions: Steps, steps: Floats) -> Ledger:
        """They are in order, and replace or follow its own."""
        if positions[0] == self.stop and positions[-1] - self.stop + 1 == positions.size:
            return Ledger(self.first, np.concatenate([self.steps, steps], axis=1))
        blank = BLANK.repeat(max(positions[-1] + 1 - self.stop, 0), axis=1)
        merged = np.concatenate([self.steps, blank], axis=1)
        merged[:, positions - self.first] = steps
        return Ledger(self.first, merged)

    def save(self) -> dict[str, Any]:
        seen = ~np.isnan(self.steps[AMOUNT])
        amounts = [
            None if x != x else int(x) if x.is_integer() and abs(x) < 1e15 else x
            for x in self.steps[AMOUNT].tolist()
        ]
        sizes, shifts = np.where(seen, self.steps[1:], BLANK[1:])
        return {
            "first": self.first,
            "events": amounts,
            "sizes": sizes.tolist() if (sizes != 1).any() else None,
            "shifts": shifts.astype(int).tolist() if shifts.any() else None,
        }

    @classmethod
    def restore(cls, saved: Any, is_plain: bool) -> Ledger:
        steps = BLANK.repeat(len(saved["events"]), axis=1)
        for row, name in zip(steps, ("events", "sizes", "shifts"), strict=True):
            if saved[name] is not None:
                row[:] = np.array(saved[name], float).reshape(row.size)
        is_wrong = ~(steps[SIZE] > 0) | (steps[SIZE] > 1e18) | ~(np.abs(steps[SHIFT]) < 1e6)
        amounts = steps[AMOUNT]
        if (is_wrong | (np.isinf(amounts) if is_plain else (amounts < 0) | (amounts > 1e18))).any():
            raise ValueError("its recent steps hold an impossible number")
        return cls(integer(saved, "first", 0, 2**53), steps)
