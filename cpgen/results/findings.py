"""What happened, in the shape that it had."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpgen.support.arrays import Floats

SHAPES = ("step", "episode", "gradual", "turn", "spike")  # the first four as in the compiled core
OF_SPREAD = "a change in spread"  # the aside of one that leaves the mean about as it was
_BACK = 0.25  # of its own size: how near to the old level an episode must end
_OUTWARD_BIAS = 3.0  # in standard errors, over the ratio's own z; bench/shapes.py has the coverage
_FURTHEST = 40.0  # a log ratio


def flattery(log_ratio: Any, error: Any) -> Any:
    """A search picks the dates that flatter a ratio, so an interval's inner end reaches further."""
    return np.copysign(error * _OUTWARD_BIAS / np.maximum(np.abs(log_ratio) / error, 3), log_ratio)


@dataclass(frozen=True)
class Finding:
    """One change in the rate. Its sizes are against what would have been without it."""

    shape: str  # "step", "episode", "gradual", "turn" or "spike"
    start: int  # the first step that is affected
    end: int  # the first after it has passed; for a step or a turn, the start
    rate_ratio: float
    lower: float
    upper: float
    extra_events: float  # negative if there were fewer; for plain values, their extra total
    probability: float
    difference: float  # in events a step, or in the values' own unit
    start_label: Any
    end_label: Any  # None past the last step


class Size(NamedTuple):
    """A ratio of two rates, each known as well as from so many independent events."""

    ratio: float
    events_with: float
    events_without: float
    extra_events: float
    difference: float

    def interval(self, tail: float, searched: bool) -> tuple[float, float]:
        """Jeffreys' interval, which holds even where one rate has no events."""
        from scipy.special import betaincinv

        a, b = (min(max(events, 1e-3), 1e12) for events in self[1:3])
        log_ratio, error = math.log(self.ratio), math.sqrt(1 / a + 1 / b)
        shares = betaincinv((a + 0.5, b + 0.5), (b + 0.5, a + 0.5), tail).tolist()
        below, above = (math.log(1 / min(max(each, 1e-15), 1 - 1e-15) - 1) for each in shares)
        below, above = math.log(b / a) - below, math.log(b / a) + above
        bias = searched * float(flattery(log_ratio, error)) * min(a, b, 1)
        lower = max(min(below, 0) - max(bias, 0), -_FURTHEST)
        upper = min(max(above, 0) - min(bias, 0), _FURTHEST)
        return self.ratio * math.exp(lower), self.ratio * math.exp(upper)


class Claim(NamedTuple):
    """A finding before the level of its interval is chosen."""

    shape: str
    start: int
    end: int
    probability: float
    size: Size
    until: int  # its extra events are counted up to this step
    paces: tuple[float, ...] = ()  # a turn's log ratio a step, before it and after
    aside: str = ""  # such as that it would replace the trend

    def finding(self, tail: float, index: Any) -> Finding:
        lower, upper = self.size.interval(tail, True)
        labels = {
            step: step if index is None else index[step] if step < len(index) else None
            for step in {self.start, self.end}
        }
        return Finding(
            self.shape,
            self.start,
            self.end,
            self.size.ratio,
            lower,
            upper,
            self.size.extra_events,
            self.probability,
            self.size.difference,
            labels[self.start],
            labels[self.end],
        )


class Claims(NamedTuple):
    """All that a result says of a series, beyond its regimes."""

    findings: tuple[Claim, ...]
    close_calls: tuple[Claim, ...] = ()
    trend: str | None = None  # such as "a steady fall of 4% a year"
    least_ratios: tuple[float, ...] = ()  # of a lasting fall and rise that would have been found
    freedom: float = 1e9  # behind the variances

    def tail_for(self, tail: float) -> float:
        """A smaller one, that allows for the variances being estimated."""
        from scipy.special import ndtr, stdtrit

        return max(float(ndtr(stdtrit(max(self.freedom, 3), tail))), 1e-12)


def pair_steps(jumps: Floats) -> Iterator[tuple[int, int]]:
    """The first and last change of each finding: two that undo each other are an episode."""
    j, sizes = 0, jumps.tolist()
    while j < len(sizes):
        returns = j + 1 < len(sizes) and abs(sizes[j] + sizes[j + 1]) < _BACK * abs(sizes[j])
        yield j, j + returns
        j += 1 + returns
