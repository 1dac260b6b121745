"""Is anything left that the levels, the baseline and the dependence do not explain?"""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.models.fit_test import joint_test
from cpgen.results.process import FitTest
from cpgen.support.arrays import Floats, Steps

_BLOCKS = 40


def _draw(means: Floats, variances: Floats, n_draws: int, rng: Any) -> Floats:
    """Whole totals with these means and variances: negative binomial, or else binomial."""
    excess, size = variances / means - 1, (n_draws, means.size)
    over, under = np.maximum(excess, 1e-9), np.clip(-excess, 1e-9, 1)
    spread = rng.poisson(rng.gamma(means / over, over, size))
    trials = np.ceil(np.minimum(means / under, 1e15))
    return np.where(
        excess > -1e-3, spread, rng.binomial(trials.astype(np.int64), means / trials, size)
    )


def block_test(
    counts: Floats,
    expected: Floats,
    variances: Floats,
    bounds: Steps,
    slopes: list[Any],
    n_simulations: int,
    random_state: Any,
) -> FitTest:
    """Compare the worst block, and the drift of the running total, with those of simulations."""
    clock = variances.cumsum()
    cuts = clock.searchsorted(np.linspace(0, clock[-1], _BLOCKS + 1)[1:-1])
    starts = np.union1d(cuts, bounds[:-1])
    totals, means, spreads = (
        np.add.reduceat(each, starts) for each in (np.nan_to_num(counts), expected, variances)
    )
    means, errors = np.maximum(means, 1e-9), np.sqrt(np.maximum(spreads, 1e-12))
    drawn = _draw(means, errors**2, n_simulations, np.random.default_rng(random_state))
    residuals = (np.vstack([totals, drawn]) - means) / errors

    # The real totals were fitted, so take from the simulated ones what a fit would.
    regime = bounds.searchsorted(starts, side="right") - 1
    firsts, middles = (
        starts.searchsorted(bounds[:-1]),
        (starts + np.append(starts[1:], counts.size)) // 2,
    )

    def without_levels(rows: Floats) -> Floats:
        levels = np.add.reduceat(rows * errors, firsts, axis=-1) / np.add.reduceat(
            errors**2, firsts
        )
        return rows - levels[..., regime] * errors

    residuals = without_levels(residuals)
    if slopes:
        lines = without_levels(errors * np.array([slope[middles] for slope in slopes]))
        residuals -= residuals @ np.linalg.pinv(lines) @ lines
    excess = residuals * errors / means.sum()
    worst, drift = np.abs(excess).max(axis=1), np.abs(excess.cumsum(axis=1)).max(axis=1)
    return joint_test(np.column_stack([worst, drift]))
