"""How sure each change is, from the objective read as minus a log posterior.

Each change is varied with the others held where they are. That takes time linear in the series,
where a sum over all segmentations would take quadratic.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native import fits
from cpgen.support.arrays import Floats, Steps

_NEGLIGIBLE = 1e-9


class Location(NamedTuple):
    """Where a change lies, given that there is one: the chance of step `first` and those after."""

    first: int
    probabilities: Floats

    def interval(self, tail: float, reported: int) -> tuple[int, int]:
        totals = self.probabilities.cumsum()
        lower, upper = self.first + np.searchsorted(totals, np.array([tail, 1 - tail]) * totals[-1])
        return min(int(lower), reported), max(int(upper), reported)


class Uncertainty(NamedTuple):
    evidence: Floats  # the objective's rise without each change
    presence: Floats  # the probability that it is there at all
    locations: tuple[Location, ...]
    probabilities: Floats  # of a change at each step


def _softmax(costs: Floats) -> Floats:
    weights = np.exp(np.maximum(costs.min() - costs, -700))
    return weights / weights.sum()


def assess(
    fit: fits.Fit, observed: Any, change_points: Steps, min_size: int, temperature: float
) -> Uncertainty:
    points: list[int] = change_points.tolist()
    bounds, n_changes = [0, *points, observed.size], len(points)
    seen = np.concatenate([[0], observed.cumsum()])
    penalty, mdl = fit.change_terms
    probabilities = np.zeros(observed.size)

    def rises(start: int, stop: int, n_others: int) -> Floats:
        """What a change at each step inside a span adds, when n_others lie outside it."""
        steps = np.arange(start + 1, stop)
        legal = np.minimum(seen[steps] - seen[start], seen[stop] - seen[steps]) >= min_size
        steps = steps[legal]
        added = fit.costs(start, steps) + fit.costs(steps, stop) - fit.costs(start, stop) + penalty
        if mdl and n_others:
            # The first change does not pay for its place, so a new first one makes the next pay.
            added += math.log1p(1 / n_others) + (np.log(steps) if start else math.log(stop))
        every = np.full(legal.size, np.inf)
        every[legal] = added
        return every

    def weigh(start: int, added: Floats) -> float:
        """Weigh a change at each step against none at all; return the chance of one."""
        chances = _softmax(np.append(added, 0) / temperature)
        probabilities[start + 1 : start + chances.size] += chances[:-1]
        return 1 - chances[-1]

    evidence, presence, locations = np.empty(n_changes), np.empty(n_changes), []
    for j, point in enumerate(points):
        start, stop = bounds[j], bounds[j + 2]
        added = rises(start, stop, n_changes - 1)
        evidence[j] = -added[point - start - 1]
        presence[j] = weigh(start, added)
        where = _softmax(added / temperature)
        first, last = np.flatnonzero(where > _NEGLIGIBLE)[[0, -1]]
        locations.append(Location(start + 1 + int(first), where[first : last + 1].copy()))
    for start, stop in itertools.pairwise(bounds):
        weigh(start, rises(start, stop, n_changes))
    probabilities[probabilities < _NEGLIGIBLE] = 0
    return Uncertainty(evidence, presence, tuple(locations), np.minimum(probabilities, 1))
