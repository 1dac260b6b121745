"""Whether what goes beside a series itself moved at the date."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cpgen.studies.effect.swings import SLOW_WAVES, slow_power
from cpgen.support.arrays import Floats

MOVED = 3.5  # standard errors: chance gives that to about one series in 200


def has_moved(table: Floats, at: int, periods: Sequence[float]) -> Any:
    """For each row, whether it stepped at `at`, beside its season and a trend.

    All rows are NaN at the same steps.
    """
    steps = np.flatnonzero(~np.isnan(table[0]))
    if steps.size <= SLOW_WAVES:
        return np.zeros(len(table), bool)
    turns = 2j * np.pi * steps / max(periods, default=np.inf)
    waves = [part(np.exp(k * turns)) for k in (1, 2) for part in (np.real, np.imag)]
    others = np.array([np.ones(steps.size), steps / steps[-1], *waves])
    both = np.vstack([steps >= at, table[:, steps]])
    both -= both @ others.T @ np.linalg.pinv(others @ others.T, 1e-10) @ others
    step, rows = both[0], both[1:]
    information = max(step @ step, 1e-9)
    sizes = rows @ step / information
    power, _ = slow_power(rows - np.outer(sizes, step), 2)
    return sizes**2 * information > MOVED**2 * np.maximum(power, 1e-12)
