"""The posterior of one regime's parameters, by quadrature.

Each family has one parameter that only scales the mean. Given the others its log posterior is
concave, so it gets a grid of its own at each point of theirs, which follows any ridge.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.intensities import FAMILIES, Family, Gamma
from cpgen.support.arrays import Floats

_SCALING = {"weibull": 1, "musa-okumoto": 1}  # which parameter that is; in the others, the first
_MOST_TIMES = 512  # more events are taken in groups
_NEGLIGIBLE = 14  # nats below the top
_POINTS = {0: 1, 1: 256, 2: 64}  # along each of so many other parameters
_SCALE_POINTS = 96
_ZOOMS = 4
_FURTHEST = 300.0  # a logarithm
_MOST_EXPONENT = np.log(60)


class Sample(NamedTuple):
    """What a regime's likelihood needs."""

    times: Floats  # of its events
    counts: Floats
    edges: Floats  # the start and the stop of each run of observed steps
    shares_steps: bool  # whether an event may lie anywhere within its step

    @classmethod
    def of(cls, counts: Floats, start: int, shares_steps: bool) -> Sample:
        steps = np.flatnonzero(counts > 0)
        times, weights = (start + 1 + steps).astype(np.float64), counts[steps]
        if steps.size > _MOST_TIMES:  # at their geometric means, which is exact for Weibull
            firsts = np.arange(0, steps.size, -(-steps.size // _MOST_TIMES))
            logs, weights = (np.add.reduceat(x, firsts) for x in (weights * np.log(times), weights))
            times = np.exp(logs / weights)
        edges = np.flatnonzero(np.diff(~np.isnan(counts), prepend=False, append=False))
        return cls(times, weights, start + edges * 1.0, shares_steps)

    def sums(self, family: Family, parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Of the events' log rates, and the expected events, at each point."""
        own, times = [each[:, None] for each in parameters], self.times
        if self.shares_steps:
            rates = family.cumulative(times, *own) - family.cumulative(times - 1, *own)
        else:
            rates = family.rate(times, *own)
        parts = np.split(self.edges, range(_MOST_TIMES, self.edges.size, _MOST_TIMES))
        means = (family.cumulative(part, *own) for part in parts)
        expected = sum((mean[:, 1::2] - mean[:, ::2]).sum(axis=1) for mean in means)
        return np.log(rates) @ self.counts, np.asarray(expected)


def _root(falling: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    for _ in range(40):
        middle = (low + high) / 2
        is_below = falling(middle) > 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return low


def _grid(
    family: Family, priors: Sequence[Gamma], sample: Sample, others: list[Floats]
) -> tuple[list[Floats], Floats]:
    """Each parameter's logarithm, and the log mass, with a row for each point of the others."""
    place, end, n_events = _SCALING.get(family.name, 0), sample.edges[-1], sample.counts.sum()
    if len(others) == 2:  # the first was ln(beta * end**gamma), which the data pin down
        others = [others[0] - np.exp(others[1]) * np.log(end), others[1]]
    unit = np.full(others[0].size if others else 1, np.log(end) if family.name == "weibull" else 0)
    logs = [*others[:place], unit, *others[place:]]
    rates, expected = (x[:, None] for x in sample.sums(family, [np.exp(x) for x in logs]))
    power = -np.exp(logs[0])[:, None] if family.name == "weibull" else 1.0
    (shape, rate), unit = priors[place], unit[:, None]

    def density(x: Floats) -> Any:
        scaled = power * (x - unit)
        return n_events * scaled - expected * np.exp(scaled) + shape * x - rate * np.exp(x)

    def slope(x: Floats) -> Any:
        return power * (n_events - expected * np.exp(power * (x - unit))) + shape - rate * np.exp(x)

    ends = 0 * unit - _FURTHEST, 0 * unit + _FURTHEST
    mode = _root(slope, *ends)
    floor = density(mode) - _NEGLIGIBLE
    low = _root(lambda x: floor - density(x), ends[0], mode)
    width = _root(lambda x: density(x) - floor, mode, ends[1]) - low
    own = low + width * (np.arange(_SCALE_POINTS) + 0.5) / _SCALE_POINTS
    masses = density(own) + np.log(width) + rates
    for k, (x, prior) in enumerate(zip(logs, priors, strict=True)):
        masses += (k != place) * (prior.shape * x - prior.rate * np.exp(x))[:, None]
    columns = [own if k == place else x[:, None] for k, x in enumerate(logs)]
    return columns, np.where(np.isfinite(masses), masses, -np.inf)


def _quantiles(logs: Floats, weights: Floats, tail: float) -> tuple[float, float]:
    weights = weights.sum(axis=1, keepdims=True) if logs.shape[1] == 1 else weights
    places, which = np.unique(logs, return_inverse=True)
    masses = np.bincount(which.ravel(), weights.ravel())
    shares = (masses.cumsum() - masses / 2) / masses.sum()
    lower, upper = np.exp(np.interp([tail, 1 - tail], shares, places)).tolist()
    return lower, upper


def parameter_intervals(
    family: Family, priors: Sequence[Gamma], sample: Sample, tail: float
) -> dict[str, tuple[float, float]]:
    """Equal-tailed, from a grid that closes in on where the posterior lies."""
    if family.name not in FAMILIES:
        raise ValueError("parameter_intervals needs one of the built-in intensities")
    n_others = len(priors) - 1
    ranges = [(-45.0, 45.0), (-9.0, _MOST_EXPONENT)][family.name == "weibull" :][:n_others]
    with np.errstate(all="ignore"):
        for _ in range(_ZOOMS if n_others else 1):
            axes = [np.linspace(*ends, _POINTS[n_others]) for ends in ranges]
            others = [x.ravel() for x in np.meshgrid(*axes, indexing="ij")]
            logs, masses = _grid(family, priors, sample, others)
            counts = masses.max(axis=1) > masses.max() - _NEGLIGIBLE
            ranges = [
                (max(x[counts].min() - step, axis[0]), min(x[counts].max() + step, axis[-1]))
                for x, axis in zip(others, axes, strict=True)
                for step in [axis[1] - axis[0]]
            ]
        weights = np.exp(masses - masses.max())
    return {
        name: _quantiles(x, weights, tail) for name, x in zip(family.parameters, logs, strict=True)
    }
