"""What series that share their weather say of each other. Tables have a row for each series."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.support.arrays import Floats, Steps

_PHASES = 12
_MOST_MIXED = 40  # the nearest; further ones would get next to no weight
_ROWS_AT_ONCE = 256  # whose distances to all others are held
_WEIGHT_SPREAD = 0.2  # a weight's prior deviation from an equal share: a few may carry it all


def cell_starts(first: int, stop: int, width: float) -> Steps:
    """Of equal cells of about this width."""
    n_cells = max(int((stop - first) / width), 1)
    return first + np.arange(n_cells) * (stop - first) // n_cells


def _mean_by(groups: Steps, values: Floats, seen: Any) -> Floats:
    """Each step's group's mean; 1 where the group has no value."""
    size = groups.max() + 1
    totals, counts = (np.bincount(groups[seen], w, size) for w in (values[seen], None))
    return np.where(counts > 0, totals / np.maximum(counts, 1), 1)[groups]


def filled(table: Floats, at: int, period: float | None) -> Floats:
    """Each row over its own mean before step `at`, with its gaps filled from the other rows.

    Where none has a value, the season and the mean on that side of `at` stand in.
    """
    seen, steps = ~np.isnan(table), np.arange(table.shape[1])
    table = np.nan_to_num(table)
    table /= (table[:, :at].sum(axis=1) / seen[:, :at].sum(axis=1))[:, None]
    known = seen.any(axis=0)
    common = table.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    if not known.all():
        phases = (steps * (_PHASES / period if period else 0)).astype(np.int64) % _PHASES
        season = _mean_by(phases, common, known).clip(1e-3)
        usual = season * _mean_by((steps >= at) * 1, common / season, known)
        common = np.where(known, common, usual)
    # A row that was open only in good years has a mean that is too low for all years.
    table *= (seen[:, :at] @ common[:at] / seen[:, :at].sum(axis=1)).clip(1e-3)[:, None]
    table = np.where(seen, table, common)
    return table / table[:, :at].mean(axis=1, keepdims=True)


def mix(target: Floats, others: Floats) -> Floats:
    """Weights of at least 0 that add up to 1, under which the others come nearest to a row.

    A ridge draws them towards equal shares, so that noise does not pick them.
    """
    from scipy.optimize import nnls

    apart, weights = others - target, np.zeros(len(others))
    near = np.argsort((apart**2).sum(axis=1), kind="stable")[:_MOST_MIXED]
    apart = apart[near] / (apart[near].mean(axis=0).std() + 1e-6)
    ridge = np.eye(near.size) / _WEIGHT_SPREAD
    # Scaled to add up to 1, the answer to this is the answer under that constraint.
    system = np.vstack([apart.T, ridge, np.ones(near.size)])
    wanted = np.append(np.zeros(len(system) - 1), 1)
    weights[near] = nnls(system, wanted, maxiter=100 * near.size)[0]
    return weights / weights.sum()


def mixes(table: Floats, seen: Any = None) -> Any:
    """A sparse matrix with each row's `mix` of the others, fitted where `seen` has the row."""
    from scipy.sparse import csr_array

    n_rows = len(table)
    seen = np.ones(table.shape, bool) if seen is None else seen
    nearest = np.empty((n_rows, min(_MOST_MIXED, n_rows - 1)), np.int64)
    for first in range(0, n_rows, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        distances = seen[rows] @ (table**2).T - 2 * (seen[rows] * table[rows]) @ table.T
        np.fill_diagonal(distances[:, first:], np.inf)
        nearest[rows] = distances.argpartition(nearest.shape[1] - 1)[:, : nearest.shape[1]]
    nearest.sort()
    weights = [mix(table[k, seen[k]], table[near][:, seen[k]]) for k, near in enumerate(nearest)]
    starts = np.arange(n_rows + 1) * nearest.shape[1]
    matrix = csr_array((np.ravel(weights), nearest.ravel(), starts), (n_rows, n_rows))
    matrix.eliminate_zeros()
    return matrix
