"""The course that an effect took: the shapes of what happened, over what would have."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.allowance import NEVER
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.scale import Scale
from cpgen.studies.changes import Explanation, explain
from cpgen.studies.effect.expectation import Expectation, Question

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
    spikes: tuple[int, ...] = ()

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


def _departures(question: Question, expectation: Expectation, scale: Scale) -> Explanation:
    record, means = question.record, expectation.means
    if record.noise == Noise.NORMAL:
        scores = scale.even(question.subject.amounts)
        extent = float(np.nanmin(scores)), float(np.nanmax(scores))
        record, predictor = replace(record, amounts=scores, extent=extent), scale.even(means)
    elif record.noise == Noise.BINARY:
        chances = (means / (1 if record.trials is None else record.trials)).clip(1e-12, 1 - 1e-12)
        predictor = np.log(chances / (1 - chances))
    else:
        predictor = np.log(means.clip(1e-26))
    allowance = record.allowance._replace(trend=NEVER, least_cycles=math.inf)
    known: dict[str, Any] = dict.fromkeys(("exposure", "covariates", "values", "dates"))
    reference = np.nan_to_num(predictor - np.nanmedian(predictor))
    record = replace(record, allowance=allowance, reference=reference, **known)
    record.is_scaled = record.noise == Noise.NORMAL
    return explain(record, question.subject.series.index)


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


def _stretches(
    question: Question, means: Any, dates: list[int], found: Explanation
) -> list[Stretch]:
    """With their totals by the best reading, and then the largest by all the readings."""
    amounts, stretches = question.subject.amounts, []
    for start, end in itertools.pairwise(dates):
        if question.subject.n_observed(start, end):
            seen, expected = (float(np.nansum(x[start:end])) for x in (amounts, means))
            is_gradual = any(a <= (start + end) / 2 < b for a, b in found.model.ramps)
            stretches.append(Stretch(start, end, seen, expected, is_gradual, len(dates) == 2))
    if len(stretches) > 1:
        tried = sorted(stretches, key=lambda stretch: -abs(stretch.extra))[:_MOST_TRIED]
        figures = question.expectation([each[:2] for each in tried], _CLEAR_TAIL).figures
        for each, own in zip(tried, figures, strict=True):
            weighed = each._replace(expected=own.expected, is_clear=own.verdict != 0)
            stretches[stretches.index(each)] = weighed
    return stretches


def course_of(question: Question, expectation: Expectation, scale: Scale) -> Course:
    if not question.record.n_events:
        return Course([], False)
    first = question.at + int(np.isnan(question.subject.amounts[question.at :]).argmin())
    found = _departures(question, expectation, scale)
    dates, changed_at_date = _dates(found, expectation.trusted_until, first)
    dates = [first, *dates, question.record.n_steps]
    stretches = _stretches(question, expectation.means, dates, found)
    # One that is uncertain, but half as far off as those that are not, is no return to the usual.
    least = min((abs(s.ratio - 1) for s in stretches if s.is_clear), default=math.inf) / 2
    far = [s.is_clear or (abs(s.ratio - 1) > least and s.expected > _FEW_EVENTS) for s in stretches]
    told = _at_once_if_full(
        [s._replace(is_clear=own) for s, own in zip(stretches, far, strict=True)]
    )
    spikes = tuple(step for step in found.answer.spikes if step >= first)
    return Course(told, changed_at_date or len(told) < len(stretches), spikes)
