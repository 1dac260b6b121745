"""How far each station moved against its neighbours within a box of cells, over its own noise.

A station's cells are a share of its own and its expected events, so rises and falls are alike.
Its noise is the variance of its moving totals about the fitted box, drawn towards the network's.
That needs no law for good and bad years, whose seams are sharp and whose sizes differ by station.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpgen.studies.network.panel import Cells
from cpgen.support.arrays import Floats, Steps

_FEWEST_BLOCKS = 8  # in a record, so that their variance can be told
_MOST_BLOCKS = 20  # beyond which longer blocks, which hold slower swings, are worth more
_LENGTHS = 1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64  # of episodes, in cells
_MOST_BORROWED = 40.0  # degrees of freedom, that the network lends a station's variance
_NONE = np.zeros(1, np.int64)


class Boxes(NamedTuple):
    starts: Steps
    ends: Steps
    block: int  # the cells in a moving total

    def one(self, k: int) -> Boxes:
        return Boxes(self.starts[k : k + 1], self.ends[k : k + 1], self.block)


def block_of(n_cells: int, year: float) -> int:
    """A year, as far as the record allows. `year` is in cells, or 0."""
    return max(round(np.clip(year, n_cells / _MOST_BLOCKS, n_cells / _FEWEST_BLOCKS)), 1)


def all_boxes(n_cells: int, block: int) -> Iterator[Boxes]:
    """The steps, and then the episodes of each length."""
    yield Boxes(np.arange(1, n_cells), np.full(n_cells - 1, n_cells), block)
    for length in (length for length in _LENGTHS if 2 * length <= n_cells):
        starts = np.union1d(np.arange(0, n_cells - length, length // 4 + 1), n_cells - length)
        yield Boxes(starts, starts + length, min(length, block))


def _sums(table: Any) -> Floats:
    return np.pad(table.cumsum(axis=1), ((0, 0), (1, 0)))


class Moves(NamedTuple):
    """A row for each station, and a column for each box."""

    z: Floats  # as a normal deviate
    inflation: Floats  # the variance of a total over its events
    freedom: Floats


class Departures:
    def __init__(self, cells: Cells) -> None:
        self.excess = _sums(cells.observed - cells.expected)
        self.events = _sums((cells.observed + cells.expected) / 2)
        self.n_open = _sums(1.0 * (cells.expected > 0))
        self.cells, self.n_cells = cells, cells.observed.shape[1]
        self._moments: dict[int, list[Floats]] = {}

    def _totals(self, starts: Steps, ends: Steps) -> tuple[Floats, Floats]:
        excess, events = self.excess, self.events
        return excess[:, ends] - excess[:, starts], events[:, ends] - events[:, starts]

    def _windows(self, block: int, starts: Steps, ends: Steps) -> list[Floats]:
        """Sums over the moving totals that lie wholly within each span."""
        if block not in self._moments:
            excess, events = (x[:, block:] - x[:, :-block] for x in (self.excess, self.events))
            moments = excess**2, excess * events, events**2, events
            latest = {known: self._moments[known] for known in list(self._moments)[-2:]}
            self._moments = latest | {block: list(map(_sums, moments))}
        last = self.n_cells - block + 1
        starts = np.minimum(starts, last)
        ends = np.maximum(ends - block + 1, starts)
        return [each[:, ends] - each[:, starts] for each in self._moments[block]]

    @staticmethod
    def _scatter(windows: list[Floats], excess: Floats, events: Floats) -> Floats:
        """The squares about a level, and what they would be for independent events."""
        squares, products, weights, plain = windows
        events = np.maximum(events, 1e-9)
        level = excess / events
        squares = squares - level * (2 * products - level * weights)
        return np.maximum([squares, plain - weights / events], 0)

    def left(self, boxes: Boxes) -> Floats:
        """`_scatter` about each box. One that is no longer than a block says nothing of it."""
        starts, ends, block = boxes
        first, last = np.zeros_like(starts), np.full_like(ends, self.n_cells)
        inside = self._totals(starts, ends)
        outside = self.excess[:, -1:] - inside[0], self.events[:, -1:] - inside[1]
        around = map(np.add, self._windows(block, first, starts), self._windows(block, ends, last))
        left = self._scatter(list(around), *outside)
        if (ends - starts).max() > block:
            left += self._scatter(self._windows(block, starts, ends), *inside)
        return left

    def _prior(self, box: Boxes) -> tuple[Floats, float, float]:
        """Each station's inflation, as the others suggest it; its freedom; and a long total's gain.

        The freedom is by the moments of the logarithms, as for genes in limma.
        """
        from scipy.special import digamma, polygamma

        block = box.block
        fast, slow, half = (
            np.divide(*self.left(box._replace(block=each)) + 1e-100)
            for each in (1, block, max(block // 2, 1))
        )
        own = np.maximum(1.5 * (np.median(self.n_open[:, -1]) / block - 1), 1)
        logs = np.log(slow / fast)
        middle = float(np.median(logs))
        spread = (1.48 * np.median(np.abs(logs - middle))) ** 2 - polygamma(1, own / 2)
        freedom = min(1 + 2 / max(spread, 1e-9), _MOST_BORROWED, logs.size)
        middle += np.log(own / freedom) - digamma(own / 2) + digamma(freedom / 2)
        # Moving totals miss what straddles their ends, and those of half the length twice as much.
        return fast * np.exp(middle), float(freedom), max(float(np.median(2 - half / slow)), 1)

    def sizes(self, boxes: Boxes) -> Floats:
        """About the log ratio, while that is small."""
        excess, events = self._totals(boxes.starts, boxes.ends)
        others = (self.excess[:, -1:] - excess) / (self.events[:, -1:] - events).clip(1e-9)
        return excess / events.clip(1e-9) - others

    def likeness(self, rows: Steps, box: Boxes) -> float:
        """How many times as much these stations vary together as they would independently.

        Shorter blocks have a say too, since there are more of them.
        """
        own = Cells(self.cells.edges, *(table[rows] for table in self.cells[1:]))
        ratios = []
        for block in {box.block, max(box.block // 3, 1)}:
            together, apart = (
                Departures(each).left(box._replace(block=block))[0].sum() + 1e-100
                for each in (own.pooled(), own)
            )
            ratios.append(together / apart)
        return max(float(np.mean(ratios)), 1.0)

    def moves(self, boxes: Boxes) -> Moves:
        """A single box is set against the noise that is left without it at every station."""
        starts, ends, block = boxes
        inside, (squares, plain) = self._totals(starts, ends), self.left(boxes)
        n_open = self.n_open[:, -1:]
        own = 1.5 * plain / (block**2 * self.events[:, -1:] / n_open.clip(1) + 1e-300)
        prior, lent, gain = self._prior(boxes if starts.size == 1 else Boxes(_NONE, _NONE, block))
        freedom = own + lent
        inflation = (lent * prior + own * squares / np.maximum(plain, 1e-300)) / freedom
        inflation *= 1 + (gain - 1) * (1 - block / np.maximum(ends - starts, block))
        n_inside = self.n_open[:, ends] - self.n_open[:, starts]
        is_told = 2 * np.minimum(n_inside, n_open - n_inside) >= block
        share = inside[1] / self.events[:, -1:].clip(1e-300)
        apart = inside[0] - share * self.excess[:, -1:]
        squared = apart**2 / np.maximum(
            inflation * share * (1 - share) * self.events[:, -1:], 1e-100
        )
        z = np.sqrt((freedom - 0.5) * np.log1p(squared / freedom))  # Wallace's, from Student's t
        return Moves(np.copysign(z, apart) * is_told, inflation, freedom)
