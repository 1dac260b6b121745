"""How much long totals vary, as the slowest waves of some residuals show it."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.support.arrays import Floats

SLOW_WAVES = 12  # half-waves over a record, whose mean power is that of its long totals


def slow_power(residuals: Floats, n_fitted: int = 0) -> tuple[Any, int]:
    """The variance that each step adds to a long total, and the degrees of freedom behind it.

    `n_fitted` counts the slow terms that were taken out of the residuals.
    """
    n_steps = residuals.shape[-1]
    n_waves = min(SLOW_WAVES, n_steps - 1)
    starts = np.arange(n_cells := min(n_steps, 20 * n_waves)) * n_steps // n_cells
    middles = (starts + np.append(starts[1:], n_steps)) / (2 * n_steps)
    waves = np.cos(np.pi * np.outer(middles, np.arange(1, n_waves + 1)))
    powers = 2 / n_steps * (np.add.reduceat(residuals, starts, axis=-1) @ waves) ** 2
    freedom = max(n_waves - n_fitted, (n_waves + 1) // 2)
    return powers.sum(axis=-1) / freedom, freedom
