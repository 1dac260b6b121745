"""What happened, in the shape that it had."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from cpgen._native import engine, intervals
from cpgen.support.arrays import Floats
from cpgen.support.moved import moved_names
from cpgen.support.settings import tail_probability

SHAPES = engine.SHAPES
MEASURES = ("rate", "level", "spread")
_VAST = 9_999  # a ratio from which one level is as good as nothing
_NO_EVENTS = 0.55  # a fit takes none for half of one
_BACK = 0.25  # of its own size: how near to the old level an episode must end


@dataclass(frozen=True)
class Finding:
    """One change. Its sizes are what was observed against what was expected without it."""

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
    _: KW_ONLY
    measure: str = "rate"  # what moved, and the ratio is of: "rate", "level" or "spread"
    until: int = 0  # its totals are for x[start:until]
    observed: float = 0.0
    expected: float = 0.0
    peak: int | None = None  # the furthest step of an episode that is not flat


@dataclass(frozen=True)
class Coefficient:
    """What a covariate or a holiday is worth, in the rate or in the mean value."""

    name: str
    per: str  # "unit", "holiday", or such as "foul against calm"
    rate_ratio: float  # NaN for values that can be negative
    lower: float
    upper: float
    difference: float  # in events a step, or in the values' own unit
    difference_lower: float
    difference_upper: float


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
    measure: str = "rate"
    observed: float | None = None  # in its stretch; None if only its size is known
    level: float | None = None  # that was expected of a step, and that its difference is from
    peak: int | None = None

    @property
    def totals(self) -> tuple[float, float]:
        """What was observed, and what was expected."""
        ratio, _, _, extra, _ = self.size
        if self.observed is not None:
            return self.observed, self.observed - extra
        expected = max(extra / (ratio - 1), 0.0) if ratio != 1 else 0.0
        return expected + extra, expected

    @property
    def has_ratio(self) -> bool:
        """Not if it comes from nothing, or goes to nothing."""
        if self.measure == "rate":
            return (
                min(self.totals) > _NO_EVENTS
                if self.shape != "gradual"
                else _is_usable(self.size.ratio)
            )
        return _is_usable(self.size.ratio)

    def finding(self, tail: float, index: Any) -> Finding:
        shape, start, end, probability, size, until, _, _, measure, _, _, peak = self
        ratio, events_with, events_without, extra_events, difference = size
        lower, upper = intervals.interval(ratio, events_with, events_without, tail, True)
        first = start if index is None else _label(index, start)
        observed, expected = self.totals
        fields = {
            "shape": shape,
            "start": start,
            "end": end,
            "rate_ratio": ratio,
            "lower": lower,
            "upper": upper,
            "extra_events": extra_events,
            "probability": probability,
            "difference": difference,
            "start_label": first,
            "end_label": first if end == start else end if index is None else _label(index, end),
            "measure": measure,
            "until": until,
            "observed": observed,
            "expected": expected,
            "peak": peak,
        }
        found = object.__new__(Finding)  # a frozen class's own __init__ takes four times as long
        object.__setattr__(found, "__dict__", fields)
        return found


def _is_usable(ratio: float) -> bool:
    return 1 / _VAST < ratio < _VAST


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

    def at_level(self, some: tuple[Claim, ...], level: float, index: Any) -> list[Finding]:
        tail = tail_probability(level)
        tail = intervals.normal_tail(tail, self.freedom) if some else tail
        return [claim.finding(tail, index) for claim in some]


def pair_steps(jumps: Floats) -> Iterator[tuple[int, int]]:
    """The first and last change of each finding: two that undo each other are an episode."""
    j, sizes = 0, jumps.tolist()
    while j < len(sizes):
        returns = j + 1 < len(sizes) and abs(sizes[j] + sizes[j + 1]) < _BACK * abs(sizes[j])
        yield j, j + returns
        j += 1 + returns


__getattr__ = moved_names(
    Change="results.figures.Change",
    Details="results.figures.Details",
    Findings="results.figures.Figures",
)
