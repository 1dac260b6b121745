"""The costly parts of an effect, worked out when first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpgen.models.baseline.levels import Levels, fit_levels
from cpgen.studies.effect.course import Course, course_of
from cpgen.studies.effect.expectation import Expectation, Figures, Question
from cpgen.studies.effect.periods import Periods
from cpgen.studies.effect.sensitivity import Sensitivity, sensitivities, tell_sensitivity
from cpgen.studies.effect.words import tell_assumptions, tell_controls, tell_course
from cpgen.support.arrays import Floats


class Curves(NamedTuple):
    """Events or values at each step; NaN where it is missing or left out."""

    observed: Floats
    expected: Floats  # had the time before the date gone on


@dataclass(eq=False)
class Details:
    question: Question
    periods: Periods
    figures: Figures
    tail: float
    earlier: tuple[int, ...]  # the changes that were allowed for

    @cached_property
    def expectation(self) -> Expectation:
        return self.question.expectation([], self.tail, True)

    @cached_property
    def fitted(self) -> Levels:
        (taught, answer, *_), index = self.expectation, self.question.subject.series.index
        return fit_levels(
            taught, answer, answer.model, None if index is None else index[: taught.n_steps]
        )

    @cached_property
    def course(self) -> Course:
        return course_of(self.question, self.expectation, self.fitted.scale)

    @cached_property
    def curves(self) -> Curves:
        """The best reading's, brought to the total that all of them expect."""
        means, at = self.expectation.means.copy(), self.question.at
        means[at:] *= self.figures.expected / max(np.nansum(means[at:]), 1e-300)
        return Curves(self.question.subject.amounts, means)

    @cached_property
    def sensitivity(self) -> tuple[Sensitivity, ...]:
        if not self.question.record.n_events:
            return ()
        shapes, at = self.expectation.answer.model.shapes, self.question.at
        episodes = [range(shape.start, shape.end) for shape in shapes if shape.end < at]
        return tuple(sensitivities(self.question, self.course.spikes, episodes, self.tail))

    @property
    def elsewhere(self) -> int | None:
        course = self.course
        if course.is_late:
            return None if course.stretches[0].is_gradual else course.clear[0].start
        is_earlier = self.earlier and not (self.figures.verdict or course.changed_at_date)
        return self.earlier[-1] if is_earlier else None

    @property
    def doubts(self) -> list[str]:
        return list(tell_sensitivity(self.sensitivity, self.figures))

    @property
    def sentences(self) -> tuple[list[str], list[str], list[str]]:
        """Of the course, the controls and what was assumed."""
        question, control = self.question, self.question.control
        return (
            list(tell_course(self.course, question.subject.voice, self.figures.verdict != 0)),
            list(tell_controls(control)) if control else [],
            [*self.fitted.remarks, *tell_assumptions(question, self.expectation, self.periods)],
        )
