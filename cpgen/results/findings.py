"""What happened, in the shape that it had."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from cpgen._native import intervals
from cpgen.support.arrays import Floats

SHAPES = ("step", "episode", "gradual", "turn", "spike")  # the first four as in the compiled core
OF_SPREAD = "a change in spread"  # the aside of one that leaves the mean about as it was
_BACK = 0.25  # of its own size: how near to the old level an episode must end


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
        return intervals.interval(self[0], self[1], self[2], tail, searched)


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
        shape, start, end, probability, size = self[:5]
        lower, upper = intervals.interval(size[0], size[1], size[2], tail, True)
        first = start if index is None else _label(index, start)
        found = object.__new__(Finding)  # a frozen class's own __init__ takes four times as long
        vars(found).update(
            shape=shape,
            start=start,
            end=end,
            rate_ratio=size.ratio,
            lower=lower,
            upper=upper,
            extra_events=size.extra_events,
            probability=probability,
            difference=size.difference,
            start_label=first,
            end_label=first if end == start else end if index is None else _label(index, end),
        )
        return found


def _label(index: Any, step: int) -> Any:
    return index[step] if step < len(index) else None


class Claims(NamedTuple):
    """All that a result says of a series, beyond its regimes."""

    findings: tuple[Claim, ...]
    close_calls: tuple[Claim, ...] = ()
    trend: str | None = None  # such as "a steady fall of 4% a year"
    least_ratios: tuple[float, ...] = ()  # of a lasting fall and rise that would have been found
    freedom: float = 1e9  # behind the variances

    def tail_for(self, tail: float) -> float:
        """A smaller one, that allows for the variances being estimated."""
        return intervals.normal_tail(tail, self.freedom)


def pair_steps(jumps: Floats) -> Iterator[tuple[int, int]]:
    """The first and last change of each finding: two that undo each other are an episode."""
    j, sizes = 0, jumps.tolist()
    while j < len(sizes):
        returns = j + 1 < len(sizes) and abs(sizes[j] + sizes[j + 1]) < _BACK * abs(sizes[j])
        yield j, j + returns
        j += 1 + returns
