"""What the ladder reads from the order of the values."""

from __future__ import annotations

import numpy as np

from cpgen.support.arrays import Floats

_MAX_CORRELATION = 0.98
_CLIP = 9.0  # squared standard deviations
_CLIPPING_ROUNDS = 4


def excerpts(values: Floats, count: int = 500, n_steps: int = 1000) -> Floats:
    """Rows of consecutive values that stand for a series too long to sort between Ctrl-Cs."""
    if values.size <= count * n_steps:
        return values[None, :]
    starts = np.linspace(0, values.size - n_steps, count).astype(np.int64)
    return values[starts[:, None] + np.arange(n_steps)]


def normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri

    seen = ~np.isnan(values)
    _, which, ties = np.unique(values[seen], return_inverse=True, return_counts=True)
    scores = np.full(values.shape, np.nan)
    scores[seen] = ndtri((ties.cumsum() - ties / 2) / which.size)[which]
    return scores


def tie_breakers(values: Floats, ordered: Floats) -> Floats:
    """How far each value's normal score among the ordered moves if ties are parted at random."""
    from scipy.special import ndtri

    distinct, firsts, ties = np.unique(ordered, return_index=True, return_counts=True)
    which = distinct.searchsorted(values).clip(max=distinct.size - 1)
    within = np.random.default_rng(0).uniform(0.01, 0.99, values.size)
    parted = ndtri((firsts[which] + ties[which] * within) / ordered.size)
    return (parted - ndtri((firsts + ties / 2) / ordered.size)[which]) * (ties > 1)[which]


def quantile_thresholds(observed: Floats, levels: int) -> Floats:
    return cut_evenly(np.sort(excerpts(observed), axis=None), levels)


def cut_evenly(ordered: Floats, levels: int) -> Floats:
    """Cut off an equal share of what is left each time, so a heap of ties wastes no band."""
    thresholds: list[float] = []
    done = 0
    for bands_left in range(levels, 1, -1):
        cut = ordered[done + max((ordered.size - done) // bands_left, 1) - 1]
        if cut == ordered[-1]:  # nothing would exceed it: part the top heap from what is below
            below = int(np.searchsorted(ordered, cut))
            if below > done or not thresholds:
                thresholds.append(ordered[max(below - 1, 0)])
            break
        thresholds.append(cut)
        done = int(np.searchsorted(ordered, cut, side="right"))
    return np.array(thresholds)


def estimate_autocorrelation(values: Floats) -> float:
    return autocorrelation_within(excerpts(values))


def autocorrelation_within(rows: Floats) -> float:
    """The lag-1 correlation of the normal scores, in a way that level shifts do not inflate.

    In an AR(1) series, the difference over two steps has 1 + rho times the variance of that over
    one. Triples that hold a jump are clipped out on an ellipse, which leaves that ratio unbiased.
    """
    moves = np.diff(normal_scores(rows))
    across, bend = (moves[:, 1:] + moves[:, :-1]) ** 2, np.diff(moves) ** 2
    across, bend = across[~np.isnan(across)], bend[~np.isnan(bend)]
    if np.array_equal(across, bend):  # never two moves in a row: steps without noise
        return 0.0
    spreads = every = across.mean(), bend.mean()
    for _ in range(_CLIPPING_ROUNDS):
        calm = across * spreads[1] + bend * spreads[0] <= _CLIP * spreads[0] * spreads[1]
        spreads = across[calm].mean(), bend[calm].mean()
    if np.mean(across + bend == 0) > 0.25 or not min(spreads) > 0:
        spreads = every  # among so many ties, ordinary moves would be clipped as jumps
    return float(np.clip(4 * spreads[0] / sum(spreads) - 1, 0, _MAX_CORRELATION))
