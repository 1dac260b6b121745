"""How sure each change is, from the objective read as minus a log posterior.

Each change is varied with the others held where they are. Its interval needs only the steps that
could matter, which a few probes find; the rest are priced when their probabilities are asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from cpgen.support.arrays import Floats, Steps, ranges

_NEGLIGIBLE = 1e-9
_OUT_OF_REACH = 26  # nats above the best step, at a probe
_WHOLE_SPAN = 2048  # steps; a shorter span is not worth probing
_MOST_SAMPLED = 50_000  # steps that the chance of an unreported change is summed over
_OUTWARD = np.round(1.25 ** np.arange(12, 97)).astype(np.int64)


class Location(NamedTuple):
    """Where a change lies, given that there is one: the chance of step `first` and those after."""

    first: int
    probabilities: Floats

    def interval(self, tail: float, reported: int) -> tuple[int, int]:
        totals = self.probabilities.cumsum()
        lower, upper = totals.searchsorted((tail * totals[-1], (1 - tail) * totals[-1])).tolist()
        return min(self.first + lower, reported), max(self.first + upper, reported)


class Changes(NamedTuple):
    evidence: Floats  # the objective's rise without each change
    presence: Floats  # the probability that it is there at all
    locations: tuple[Location, ...]


class Uncertainty(Protocol):
    @property
    def changes(self) -> Changes: ...

    @property
    def probabilities(self) -> Floats:
        """Of a change at each step."""

    @property
    def chance_of_one(self) -> float:
        """Of a change anywhere, for a result that has none."""


@dataclass(eq=False)
class KnownUncertainty:
    changes: Changes
    probabilities: Floats

    @property
    def chance_of_one(self) -> float:
        return float(self.probabilities.sum())


class Reading(NamedTuple):
    """How a model's objective turns into probabilities."""

    temperature: float = 1.0  # the nats of objective that amount to one nat of evidence
    pays_for_place: bool = True  # if not, a change is as likely as at its best step alone
    caution: float = 1.0  # what its log odds are then multiplied by


def _logistic(x: Any) -> Any:
    return 1 / (1 + np.exp(-np.clip(x, -700, 700)))


def _spread_out(changes: Changes, n_steps: int) -> Floats:
    every = np.zeros(n_steps)
    for where, presence in zip(changes.locations, changes.presence, strict=True):
        every[where.first :][: where.probabilities.size] += presence * where.probabilities
    return every


@dataclass(eq=False)
class PricedUncertainty:
    # Makes a function of (spans, sizes, steps, other changes) that gives each cut's rise.
    open_prices: Callable[[], Callable[[Any, Any, Any, int], Floats]]
    bounds: Steps  # 0, the change points, and the length of the series
    reading: Reading

    def _weigh(self, rises: Floats, sizes: Steps) -> tuple[Floats, Floats]:
        """Each step's chance within its span, and the chance of a change in each span."""
        starts, costs = sizes.cumsum() - sizes, np.minimum(rises / self.reading.temperature, 1e300)
        best = np.minimum.reduceat(costs, starts)
        weights = np.exp(np.maximum(np.repeat(best, sizes) - costs, -700))
        totals = np.add.reduceat(weights, starts)
        odds = (
            np.log(totals) - best if self.reading.pays_for_place else -best * self.reading.caution
        )
        return weights / np.repeat(totals, sizes), _logistic(odds)

    def _windows(self, price: Callable[..., Floats], spans: Steps) -> tuple[Steps, Steps]:
        """The first and last step that each change could be at."""
        points, firsts, lasts = self.bounds[1:-1, None], spans[:, :1] + 1, spans[:, 1:] - 1
        longest = (lasts - firsts).max()
        if longest <= _WHOLE_SPAN:
            return firsts[:, 0], lasts[:, 0]
        outward = _OUTWARD[: _OUTWARD.searchsorted(longest) + 1]
        probes = (points + np.concatenate([-outward[::-1], [0], outward])).clip(firsts, lasts)
        n, width = probes.shape
        rises = price(spans, np.full(n, width), probes.ravel(), n - 1).reshape(n, width)
        near = rises <= rises.min(axis=1, keepdims=True) + _OUT_OF_REACH * self.reading.temperature
        near[:, width // 2] = True
        rows, before, after = np.arange(n), near.argmax(axis=1), near[:, ::-1].argmax(axis=1)
        return probes[rows, np.maximum(before - 1, 0)], probes[rows, -np.maximum(after, 1)]

    @cached_property
    def changes(self) -> Changes:
        points = self.bounds[1:-1]
        if points.size == 0:
            return Changes(np.empty(0), np.empty(0), ())
        price, spans = self.open_prices(), np.column_stack([self.bounds[:-2], self.bounds[2:]])
        firsts, lasts = self._windows(price, spans)
        sizes = lasts + 1 - firsts
        rises = price(spans, sizes, ranges(firsts, sizes), points.size - 1)
        chances, presence = self._weigh(rises, sizes)
        starts = sizes.cumsum() - sizes
        evidence = -rises[starts + points - firsts]
        kept = np.flatnonzero(chances > _NEGLIGIBLE)
        lows, highs = kept[kept.searchsorted(starts)], kept[kept.searchsorted(starts + sizes) - 1]
        places = zip((firsts + lows - starts).tolist(), lows.tolist(), highs.tolist(), strict=True)
        locations = tuple(Location(first, chances[low : high + 1]) for first, low, high in places)
        return Changes(evidence, presence, locations)

    @cached_property
    def probabilities(self) -> Floats:
        every = _spread_out(self.changes, self.bounds[-1])
        spans = np.column_stack([self.bounds[:-1], self.bounds[1:]])[np.diff(self.bounds) > 1]
        if spans.size:
            sizes = spans[:, 1] - spans[:, 0] - 1
            steps = ranges(spans[:, 0] + 1, sizes)
            rises = self.open_prices()(spans, sizes, steps, self.bounds.size - 2)
            chances, presence = self._weigh(rises, sizes)
            every[steps] += chances * np.repeat(presence, sizes)
        every[every < _NEGLIGIBLE] = 0
        return np.minimum(every, 1)

    @property
    def chance_of_one(self) -> float:
        n_steps = int(self.bounds[-1])
        if n_steps <= _MOST_SAMPLED:
            return float(self.probabilities.sum())
        # The rise changes quickly only near the ends, so each sample stands for the steps nearby.
        outward = ((n_steps // 2) ** (np.arange(1, 501) / 500)).astype(np.int64)
        steps = np.unique([outward, n_steps - outward])
        sizes = np.array([steps.size])
        rises = self.open_prices()(self.bounds[None, :], sizes, steps, 0)
        if self.reading.pays_for_place:
            rises -= self.reading.temperature * np.log(np.gradient(steps))
        return float(self._weigh(rises, sizes)[1][0])


@dataclass(eq=False)
class ShapeUncertainty:
    """For changes that the engine's shapes placed. Any others are priced."""

    priced: PricedUncertainty
    dated: Callable[[], Iterable[tuple[int, float, Location]]]  # step, log odds and location
    close_calls: list[tuple[int, float]]  # step and log odds

    @cached_property
    def changes(self) -> Changes:
        points = self.priced.bounds[1:-1].tolist()
        known = {step: rest for step, *rest in sorted(self.dated(), key=lambda each: each[1])}
        found = [
            (known[step][0], _logistic(known[step][0]), known[step][1])
            if step in known
            else tuple(column[j] for column in self.priced.changes)
            for j, step in enumerate(points)
        ]
        evidence, presence, locations = zip(*found, strict=True) if found else ((), (), ())
        return Changes(np.array(evidence, float), np.array(presence, float), locations)

    @cached_property
    def probabilities(self) -> Floats:
        every = _spread_out(self.changes, self.priced.bounds[-1])
        for step, log_odds in self.close_calls:
            every[step] = max(every[step], _logistic(min(log_odds, 0)))
        every[every < _NEGLIGIBLE] = 0
        return np.minimum(every, 1)

    @property
    def chance_of_one(self) -> float:
        return float(self.probabilities.max())
