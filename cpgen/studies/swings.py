"""How much long totals vary, as the slowest waves of some residuals show it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.support.arrays import Floats

SLOW_WAVES = 12  # half-waves over a record, whose mean power is that of its long totals
TELLING_WAVES = 24  # enough to tell a doubled variance, and still slower than any spell


def slow_power(residuals: Floats, n_fitted: int = 0, n_waves: int = SLOW_WAVES) -> tuple[Any, int]:
    """The variance that each step adds to a long total, and the degrees of freedom behind it.

    `n_fitted` counts the slow terms that were taken out of the residuals.
    """
    n_steps = residuals.shape[-1]
    n_waves = min(n_waves, n_steps - 1)
    starts = np.arange(n_cells := min(n_steps, 20 * n_waves)) * n_steps // n_cells
    middles = (starts + np.append(starts[1:], n_steps)) / (2 * n_steps)
    waves = np.cos(np.pi * np.outer(middles, np.arange(1, n_waves + 1)))
    powers = 2 / n_steps * (np.add.reduceat(residuals, starts, axis=-1) @ waves) ** 2
    freedom = max(n_waves - n_fitted, (n_waves + 1) // 2)
    return powers.sum(axis=-1) / freedom, freedom


def measured_inflation(
    baseline: Baseline, residuals: Floats, variance: float, n_fitted: int, n_waves: int
) -> tuple[float, int]:
    """Over a step's `variance`, with its freedom. `n_fitted` counts the changes and the trend."""
    n_fitted += sum(2 * (2 * turns * residuals.size <= n_waves) for turns, _, _ in baseline.waves)
    power, freedom = slow_power(residuals, n_fitted, n_waves)
    return min(float(power) / max(variance, 1e-300), residuals.size), freedom


def as_shown(
    spread: Spread, baseline: Baseline, residuals: Floats, variance: float, n_fitted: int
) -> Spread:
    """The search presumes swings, to keep quiet. Here they have even odds against none."""
    measured, freedom = measured_inflation(baseline, residuals, variance, n_fitted, TELLING_WAVES)
    rho = max(spread.correlation, 0)
    share = min(max(spread.swings[0][0], (1 + rho) / (1 - rho)) / spread.inflation, 1)
    misfit = math.log(share) + measured / spread.inflation * (1 / share - 1)
    none = 1 / (1 + math.exp(min(freedom / 2 * misfit, 700)))
    (white, _), *swings = spread.swings
    inflation, slow = spread.inflation * share**none, spread.inflation * (1 - share) + 1e-300
    kept = max(inflation - spread.inflation * share, 0) / slow
    white += (1 - kept) * (spread.inflation * share - white)
    return spread._replace(
        inflation=inflation,
        freedom=min(spread.freedom / max(1 - none, 1e-9), residuals.size),
        swings=((white, 0.0), *((power * kept, memory) for power, memory in swings)),
    )
