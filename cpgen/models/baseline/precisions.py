"""How the spread of plain values differs between seasons, and between stretches of the record."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from cpgen.support.arrays import Floats, Steps, scattered

_SEASONS, _STRETCHES = 12, 16
_FEWEST_MOVES = 10
_MOST_MOVES = 12_000  # which tell a group's spread to 3%


def _spreads(totals: Floats, sizes: Floats, squares: float) -> Floats:
    """Each group's mean move over that of all, drawn towards 1 as far as chance explains it."""
    count, total, is_known = sizes.sum(), totals.sum(), sizes >= _FEWEST_MOVES
    if np.count_nonzero(is_known) < 2 or total == 0:
        return np.ones(sizes.size)
    excess = is_known * (totals * (count / total) - sizes) / np.maximum(sizes, 1)
    variance = squares / total * count / total - 1
    chance = 1.5 * sizes.size * variance  # 1.5, since successive moves share a value
    return (1 + excess) ** max(1 - 2 * chance / max(sizes @ excess**2, 1e-300), 0)


def _pieces(n_steps: int, period: float | None) -> tuple[Steps, Steps, Steps]:
    """The runs of steps within one season and one stretch: their starts, seasons and stretches."""
    pace = _SEASONS / period if period else 0
    starts = -(np.arange(_STRETCHES) * -n_steps // _STRETCHES)
    if pace:
        seasons = np.arange(n_steps) if pace > 1 else np.ceil(np.arange(n_steps * pace) / pace)
        starts = np.sort(np.append(starts, seasons.astype(np.int64)))
    starts = starts[starts < n_steps]
    return (
        starts,
        (starts * pace + 1e-9).astype(np.int64) % _SEASONS,
        starts * _STRETCHES // n_steps,
    )


def find_precisions(scores: Floats, period: float | None) -> Floats | None:
    """Each step's, if neighbours differ clearly more in some seasons or stretches."""
    steps = scattered(scores.size - 1, _MOST_MOVES)
    moves = np.abs(scores[steps + 1] - scores[steps])
    if (missing := np.isnan(moves)).any():
        moves, steps = moves[~missing], steps[~missing]
    if moves.size < 2 * _FEWEST_MOVES:
        return None
    moves = np.minimum(moves, 8 * moves.sum() / moves.size)  # a spike says little of its neighbours
    starts, seasons, stretches = _pieces(scores.size, period)
    firsts = steps.searchsorted(starts)
    sizes = np.append(firsts[1:], moves.size) - firsts
    moves = np.append(moves, 0)
    totals, squares = (np.add.reduceat(each, firsts) * (sizes > 0) for each in (moves, moves**2))

    def by(groups: Steps, size: int, units: Floats | float) -> Floats:
        add: Any = partial(np.bincount, groups, minlength=size)
        return _spreads(add(totals / units), add(sizes), (squares / units**2).sum())

    by_season = by(seasons, _SEASONS, 1.0).clip(0.5, 2)[seasons]
    own = by(stretches, _STRETCHES, by_season)
    if (by_season == 1).all() and (own == 1).all():
        return None
    # The spread may change anywhere within a stretch, so each has its neighbours' if that is more.
    own = np.max([np.append(own[0], own[:-1]), own, np.append(own[1:], own[-1])], axis=0)
    spreads = by_season * (own / own.mean()).clip(0.1)[stretches]
    return np.repeat(spreads**-2, np.diff(starts, append=scores.size))
