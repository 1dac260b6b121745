"""The stations summed into cells, and what their neighbours lead each to expect there."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen.studies.neighbours import cell_starts, filled, mixes
from cpgen.studies.network.stations import Layer
from cpgen.support.arrays import Floats, Steps

MOST_CELLS = 128  # as for a single series
_LEAST_OPEN = 0.5  # of its usual size, for a cell to say what the weather was
_FAR = 8  # times the squares' upper quartile: over three deviations
_OFF_LEVEL = 0.1  # of a shape's size
_FLOOR = 0.02  # of the mean rate, which a cell keeps though no neighbour had an event in it


class Cells(NamedTuple):
    """Some stations' totals between some edges."""

    edges: Steps
    observed: Floats
    expected: Floats

    def pooled(self, rows: Any = slice(None)) -> Cells:
        return Cells(self.edges, *(table[rows].sum(axis=0, keepdims=True) for table in self[1:]))


class Panel:
    """`aside` and `factors` hold what has been found so far."""

    def __init__(self, layer: Layer, periods: list[float]) -> None:
        n_steps = layer.amounts.shape[1]
        starts = cell_starts(0, n_steps, max(n_steps / MOST_CELLS, 1))
        self.layer, self.edges = layer, np.append(starts, n_steps)
        self.width = n_steps / starts.size
        self.observed = np.add.reduceat(layer.amounts, starts, axis=1)
        self.sizes = np.array([np.add.reduceat(row, starts, dtype=float) for row in layer.sizes])
        self.is_open = self.sizes > 0
        n_seen = np.array([np.add.reduceat(row > 0, starts, dtype=int) for row in layer.sizes])
        self.levels = self.observed.sum(axis=1) / self.sizes.sum(axis=1)
        self._total = layer.amounts.sum(axis=0)
        self._usual = np.einsum("k,kt->t", self.levels, layer.sizes, dtype=float)
        self._weigh_gaps(np.flatnonzero((n_seen % np.diff(self.edges)).any(axis=1)))
        usual = n_seen.sum(axis=1, keepdims=True) / self.is_open.sum(axis=1, keepdims=True)
        self._tells = n_seen >= _LEAST_OPEN * usual
        self.aside = np.zeros(self.sizes.shape, bool)  # no guide to the others there
        self.factors = np.ones(self.sizes.shape)
        self._waves = _waves((starts + self.edges[1:]) / 2, periods, self.width)
        # Fitted on the moves from cell to cell, or stations that changed together would be mixed.
        moves = np.diff(self._rates(self.aside))
        seen = self._tells[:, 1:] & self._tells[:, :-1]
        self.weights = mixes(moves, seen | (seen.sum(axis=1, keepdims=True) < 3))

    def _weigh_gaps(self, rows: Steps) -> None:
        """A station that missed some of a cell's steps had only the others' weather."""
        starts, is_seen = self.edges[:-1], self._usual > 0
        weather = self._total / self._usual.clip(1e-300) + _FLOOR * is_seen
        n_seen = np.add.reduceat(is_seen, starts, dtype=int)
        means = (np.add.reduceat(weather, starts) / n_seen.clip(1)).clip(1e-300)
        for k in rows:
            self.sizes[k] = np.add.reduceat(self.layer.sizes[k] * weather, starts) / means

    def _rates(self, aside: Any) -> Floats:
        tells = self._tells & ~aside
        tells = tells if tells.any() else self._tells
        usual = self.observed.sum(axis=1, keepdims=True) / self.sizes.sum(axis=1, keepdims=True)
        rates = self.observed / np.where(tells, self.sizes, np.nan) + 1e-3 * usual
        guides = tells.any(axis=1)
        rates[guides] = filled(rates[guides], rates.shape[1], None)
        rates[~guides] = rates[guides].mean(axis=0)
        return rates

    def expected(self, aside: Any = None) -> Floats:
        """From the neighbours' weather, and each station's own level, seasons and findings."""
        aside = self.aside if aside is None else aside
        has_others = (self._tells & ~aside).sum(axis=0) > (self._tells & ~aside)
        weather = np.maximum(self.weights @ self._rates(aside), _FLOOR)
        expected = self.sizes * self.factors * weather * has_others
        observed = self.observed * has_others
        expected *= (observed.sum(axis=1) / expected.sum(axis=1).clip(1e-300))[:, None]
        return _with_waves(observed, expected, self._waves)

    def cells(self, aside: Any = None) -> Cells:
        return self.cells_of(self.expected(aside))

    def cells_of(self, expected: Floats) -> Cells:
        return Cells(self.edges, self.observed * (expected > 0), expected)

    def with_aside(self, rows: Steps, heights: Floats) -> Any:
        """What is aside, with the cells in which these stations are off their commoner level."""
        aside, is_open = self.aside.copy(), self.is_open[rows]
        commoner = 2 * is_open @ heights > is_open.sum(axis=1)
        aside[rows] |= np.abs(heights - commoner[:, None]) > _OFF_LEVEL
        return aside

    def cut(self, expected: Floats, rows: Steps, dates: Steps) -> Cells:
        """Some stations' cells, cut again. Within one, the rest of the network has the weather."""
        layer, edges = self.layer, np.union1d(self.edges, dates)
        starts, cell = edges[:-1], self.edges.searchsorted(edges[:-1], "right") - 1
        observed = np.array([np.add.reduceat(layer.amounts[k], starts) for k in rows])
        sizes = np.array([np.add.reduceat(layer.sizes[k], starts, dtype=float) for k in rows])
        total, usual = (np.add.reduceat(each, starts) for each in (self._total, self._usual))
        if 2 * rows.size <= len(self.sizes):
            total, usual = total - observed.sum(axis=0), usual - self.levels[rows] @ sizes
        shares = sizes * (np.maximum(total, 0) / np.maximum(usual, 1e-9) + _FLOOR)
        wholes = np.add.reduceat(shares, edges.searchsorted(self.edges[:-1]), axis=1)
        expected = shares * (expected[rows] / wholes.clip(1e-300))[:, cell]
        return Cells(edges, observed * (expected > 0), expected)


def _waves(middles: Floats, periods: list[float], width: float) -> Floats:
    """A level, and two harmonics of each cycle as far as cells can show them."""
    turns = [k / period for period in periods for k in (1, 2) if period / k > 2.5 * width]
    angles = 2 * np.pi * np.outer(turns, middles)
    return np.vstack([np.ones(middles.size), np.cos(angles), np.sin(angles)])


def _with_waves(observed: Floats, expected: Floats, waves: Floats) -> Floats:
    """Fitted again with far cells weighed down, or an episode would come round every year."""
    n_waves, fitted, trust = len(waves), expected, np.ones(expected.shape)
    pairs, n_open = (waves[:, None] * waves).reshape(n_waves**2, -1).T, (expected > 0).sum(axis=1)
    for is_first in (True, False):
        if not is_first:
            squares = (observed - fitted) ** 2 / (observed + fitted).clip(1e-300)
            usual = np.sort(squares)[np.arange(n_open.size), -1 - n_open // 4]  # upper quartile
            trust = 1 / (1 + (squares / (_FAR * usual[:, None] + 1e-30)) ** 2)
        products = ((trust * expected) @ pairs).reshape(-1, n_waves, n_waves)
        # The ridge is a cell's worth, for stations that were open in one season alone.
        products += np.eye(n_waves) * (expected.mean(axis=1) + 1e-300)[:, None, None]
        sizes = np.linalg.solve(products, (trust * (observed - expected) @ waves.T)[..., None])
        fitted = expected * np.maximum(1 + sizes[..., 0] @ waves, _FLOOR)
    return fitted


def views_of(panels: list[Panel], cells: list[Cells]) -> list[Cells]:
    """The events; and where values stand behind them, the events given those, and the values.

    A station's own good and bad years are mostly in its values, so the second shows a change in
    the tail alone more clearly than the plain events do.
    """
    from scipy.special import ndtr, ndtri

    if len(cells) == 1:
        return cells
    (edges, observed, expected), values = cells
    n_steps = panels[1].sizes.clip(0.5)
    scores = (values.observed - values.expected) / n_steps
    places = ndtri((expected / n_steps).clip(1e-9, 1 - 1e-3))
    pulls = n_steps * np.exp(-(places**2) / 2) / np.sqrt(2 * np.pi) * scores
    slope = np.sum(scores * (observed - expected)) / max(np.sum(scores * pulls), 1e-300)
    given = n_steps * ndtr(places + slope * scores) * (expected > 0)
    given *= (observed.sum(axis=1) / given.sum(axis=1).clip(1e-300))[:, None]
    return [cells[0], Cells(edges, observed, given), values]
