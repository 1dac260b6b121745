"""The answer under other choices that an analyst could as well have made."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from cpgen.models.baseline.allowance import ALWAYS, NEVER
from cpgen.studies.effect.expectation import Figures, Question, verdict_of
from cpgen.studies.effect.subject import Subject
from cpgen.support.text import figure, listed

_FEWEST_STEPS = 8  # observed, on either side of a date
_PLACEBO_SHARES = 1 / 2, 2 / 3, 5 / 6  # of the time before
_MOST_DATES = 3  # of spikes, that are named
_MOST_TOLD = 3

Choices = Iterator[tuple[str, Callable[[], Question]]]


@dataclass(frozen=True)
class Sensitivity:
    """The effect under one other choice. At a placebo date the ratio should be 1."""

    choice: str  # such as "with a trend"
    rate_ratio: float
    lower: float
    upper: float
    p_value: float
    is_placebo: bool

    @property
    def verdict(self) -> int:
        return verdict_of(self.lower, self.upper)

    @property
    def in_words(self) -> str:
        return f"{figure(self.rate_ratio)} ({figure(self.lower)} to {figure(self.upper)})"


def _has_room(subject: Subject, start: int, at: int, stop: int) -> bool:
    return min(subject.n_observed(start, at), subject.n_observed(at, stop)) >= _FEWEST_STEPS


def _other_choices(question: Question, spikes: tuple[int, ...]) -> Choices:
    subject, at, record = question.subject, question.at, question.subject.record
    date, n_steps = subject.voice.date, record.n_steps

    def of(
        other: Callable[..., Subject], *given: object, **named: object
    ) -> Callable[[], Question]:
        return lambda: replace(question, subject=other(*given, **named))

    for choice, trend in ("with a trend", ALWAYS), ("without a trend", NEVER):
        yield choice, of(subject.with_record, allowance=record.allowance._replace(trend=trend))
    if _has_room(subject, at // 2, at, n_steps):
        yield f"with the time before from {date(at // 2)}", of(subject.without, slice(at // 2))
    if (stop := (at + n_steps + 1) // 2) < n_steps and subject.n_observed(at, stop):
        yield f"with the time after up to {date(stop - 1)}", of(subject.before, stop)
    if 0 < len(spikes) < subject.n_observed(at, n_steps):
        which = f"its {len(spikes):,} spikes"
        if len(spikes) <= _MOST_DATES:
            which = f"the value{'s' * (len(spikes) > 1)} of {listed(list(map(date, spikes)))}"
        yield f"without {which}", of(subject.without, list(spikes))
    for name in dict.fromkeys(record.covariates.names) if record.covariates else ():
        assert record.covariates
        rest = record.covariates.without(name)
        yield f"without the covariate {name}", of(subject.with_record, covariates=rest)
    if question.controls and question.control:
        heaviest = next(iter(question.control.weights))
        others = {name: own for name, own in question.controls.items() if name != heaviest}
        left = others if len(question.control.weights) > 1 else None
        yield f"without the control {heaviest}", partial(replace, question, controls=left)


def _placebos(question: Question, episodes: list[range]) -> Choices:
    """A date within an episode is no placebo, since the episode ends after it."""
    subject, at = question.subject, question.at
    for step in sorted({int(share * at) for share in _PLACEBO_SHARES}):
        if _has_room(subject, 0, step, at) and not any(step in own for own in episodes):
            placebo = partial(Question, subject.before(at), step, question.controls)
            yield f"at the placebo date {subject.voice.date(step)}", placebo


def sensitivities(
    question: Question, spikes: tuple[int, ...], episodes: list[range], tail: float
) -> Iterator[Sensitivity]:
    """A choice that leaves no ratio, or no usable control, has no row."""
    kinds = _other_choices(question, spikes), _placebos(question, episodes)
    for is_placebo, choices in enumerate(kinds):
        for choice, ask in choices:
            try:
                yield Sensitivity(choice, *ask().answered(tail)[0][:4], bool(is_placebo))
            except ValueError:
                continue


def tell_sensitivity(rows: tuple[Sensitivity, ...], figures: Figures) -> Iterator[str]:
    """What the verdict turns on, and any placebo with half of a clear effect."""
    turning = [row for row in rows if not row.is_placebo and row.verdict != figures.verdict]
    if turning:
        kinds = {-1: "a clear fall", 0: "within chance", 1: "a clear rise"}
        told = (
            f"{row.choice} it is {row.in_words}, {kinds[row.verdict]}"
            for row in sorted(turning, key=lambda row: _apart(row.rate_ratio, figures.rate_ratio))
        )
        choices = "a choice" if len(turning) == 1 else f"{len(turning)} choices"
        yield f"The verdict turns on {choices}: {'; '.join([*told][::-1][:_MOST_TOLD])}."
    for row in rows if figures.verdict else ():
        is_large = 2 * _apart(row.rate_ratio, 1) > _apart(figures.rate_ratio, 1)
        if row.is_placebo and row.verdict and is_large:
            yield f"The time before moves about as much: {row.choice} the ratio is {row.in_words}."
            return


def _apart(ratio: float, other: float) -> float:
    return abs(math.log(max(ratio, 1e-300) / max(other, 1e-300)))
