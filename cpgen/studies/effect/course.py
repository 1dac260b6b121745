"""The course that an effect took: the shapes of what happened, over what would have."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.allowance import NEVER
from cpgen.studies.changes import Explanation, explain
from cpgen.studies.effect.expectation import Expectation
from cpgen.support.arrays import Steps

_DATE_TAIL = 0.01
_CLEAR_TAIL = 0.005  # strict, since every stretch is tried
_FEW_EVENTS = 10
_MOST_TRIED = 40  # stretches; the others are taken to be as expected


class Stretch(NamedTuple):
    """The time between two changes."""

    start: int
    end: int
    observed: float
    expected: float
    is_gradual: bool
    is_clear: bool = False  # whether it differs from what was expected

    @property
    def extra(self) -> float:
        return self.observed - self.expected

    @property
    def ratio(self) -> float:
        return self.observed / max(self.expected, 1e-300)


class Course(NamedTuple):
    stretches: list[Stretch]  # of the whole time after the date
    changed_at_date: bool  # whether a change was found that may lie there

    @property
    def clear(self) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.is_clear]

    @property
    def is_late(self) -> bool:
        return bool(self.clear) and not self.stretches[0].is_clear

    def later_extras(self) -> list[tuple[Stretch, float]]:
        """What each stretch has beyond the first one's effect, whole or fading."""
        first, *others = self.stretches
        reached = others[0] if first.is_gradual and others else first
        low, high = sorted((1, reached.ratio if first.is_clear or first.is_gradual else 1))
        return [
            (s, s.observed - s.expected * min(max(s.ratio, low), high))
            for s in others
            if s.is_clear
        ]


def _departures(expectation: Expectation) -> Explanation:
    subject, predictor = expectation.subject, expectation.predictor
    allowance = subject.record.allowance._replace(trend=NEVER, least_cycles=math.inf)
    known: dict[str, Any] = dict.fromkeys(("exposure", "covariates"))
    reference = predictor - np.median(predictor)
    record = replace(subject.record, allowance=allowance, reference=reference, **known)
    return explain(record, subject.series.index)


def _dates(found: Explanation, earliest: int, first: int) -> tuple[list[int], bool]:
    """The changes after step `first`; and whether one may lie from `earliest` to there."""
    dates = set(found.points.tolist())
    for step in found.answer.spikes:
        dates |= {step, step + 1}
    ranges = {date: (date, date) for date in dates}
    for date, location in found.answer.locations().items():
        if date in dates:
            ranges[date] = location.interval(_DATE_TAIL, date)
    near = [date for date, (low, high) in ranges.items() if low <= first and high >= earliest]
    dates.discard(min(near, key=lambda date: abs(date - first), default=0))
    return sorted(date for date in dates if first < date < found.record.n_steps), bool(near)


def _is_clear(expectation: Expectation, steps: Steps) -> bool:
    ends = np.array([each.avoided(_CLEAR_TAIL) for each in expectation.comparisons(steps, True)])
    return not ends.min() <= 0 <= ends.max()


def _at_once_if_full(stretches: list[Stretch]) -> list[Stretch]:
    """A first stretch that already has the whole effect of the next built nothing up."""
    first, *later = stretches
    if not (first.is_gradual and later and later[0].is_clear):
        return stretches
    then, rest = later[0], later[1:]
    if (first.ratio - then.ratio) * (then.ratio - 1) < 0:
        return stretches
    totals = first.observed + then.observed, first.expected + then.expected
    return [Stretch(first.start, then.end, *totals, False, True), *rest]


def course_of(expectation: Expectation) -> Course:
    after, n_steps = expectation.after, expectation.amounts.size
    if not expectation.subject.record.n_events:
        return Course([], False)
    found = _departures(expectation)
    dates, changed_at_date = _dates(found, expectation.reading.trusted_until, int(after[0]))
    ramps, stretches = found.model.ramps, {}
    for start, end in itertools.pairwise([int(after[0]), *dates, n_steps]):
        steps = after[slice(*after.searchsorted([start, end]))]
        totals = (float(x[steps].sum()) for x in (expectation.amounts, expectation.means))
        is_gradual = any(a <= (start + end) / 2 < b for a, b in ramps)
        if steps.size:
            stretches[Stretch(start, end, next(totals), next(totals), is_gradual)] = steps
    tried = sorted(stretches, key=lambda stretch: -abs(stretch.extra))[:_MOST_TRIED]
    clear = {s for s in tried if len(stretches) == 1 or _is_clear(expectation, stretches[s])}
    # One that is uncertain, but half as far off as those that are not, is no return to the usual.
    least = min((abs(s.ratio - 1) for s in clear), default=math.inf) / 2
    clear |= {s for s in stretches if abs(s.ratio - 1) > least and s.expected > _FEW_EVENTS}
    told = _at_once_if_full([s._replace(is_clear=s in clear) for s in stretches])
    return Course(told, changed_at_date or len(told) < len(stretches))
