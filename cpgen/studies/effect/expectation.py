"""What would have happened after the date, beside what did."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.effects import compared
from cpgen._native.schedule import ONE_CYCLE
from cpgen.models.baseline.answer import Answer, searched
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.studies.effect.controls import Columns, SyntheticControl, synthetic_control
from cpgen.studies.effect.subject import Subject
from cpgen.support.arrays import Floats

_FEWEST_TO_LEARN = 16  # observed steps, below which their variance is off by over a third
_STEPS_A_COLUMN = 4


def verdict_of(lower: float, upper: float) -> int:
    """1 for a clear rise, -1 for a clear fall, and else 0."""
    return (lower > 1) - (upper < 1)


class Figures(NamedTuple):
    """In the order of `Effect`'s fields."""

    rate_ratio: float
    lower: float
    upper: float
    p_value: float
    avoided: float
    avoided_lower: float
    avoided_upper: float
    observed: Any
    expected: float

    @property
    def verdict(self) -> int:
        return verdict_of(self.lower, self.upper)


class Expectation(NamedTuple):
    """The time before a date, and what it says of some stretches after it."""

    taught: Record
    answer: Answer
    means: Floats  # at each step; those before the date only if they were asked for
    figures: list[Figures]
    trusted_until: int  # the start of the first change that is not carried forward; else the date
    holds_back: bool  # whether that change, or a slope, might have gone on


@dataclass(eq=False)
class Question:
    subject: Subject
    at: int
    controls: Columns | None = None

    def __post_init__(self) -> None:
        subject, self.record = self.subject, self.subject.record
        self.control: SyntheticControl | None = None
        if self.controls is not None:  # they bring the calendar with them
            self.control = synthetic_control(self.controls, subject, self.at)
            reference = _as_reference(self.control.rates, self.record.noise)
            self.record = replace(self.record, reference=reference, dates=None, values=None)

    def _taught(self) -> Record:
        """The steps to learn from: the later ones too, if the time before is too short to tell."""
        record, at, allowance = self.record, self.at, self.record.allowance
        n_columns = record.covariates.n_required if record.covariates else 0
        n_before = self.subject.n_observed(0, at)
        seen = at - (0 if n_before == at else int(np.isnan(self.subject.amounts).argmin()))
        is_short = n_before < max(_FEWEST_TO_LEARN, _STEPS_A_COLUMN * n_columns)
        if is_short or not all(allowance.covers(p, seen) for p in record.covered.values()):
            stop = record.n_steps
        else:
            stop, allowance = at, allowance._replace(least_cycles=ONE_CYCLE)
        # A season too weak to keep evens out over whole cycles, but not over a part of one.
        longest = max((p for p in record.periods.values() if allowance.covers(p, stop)), default=0)
        taught = record.before(stop)
        taught.allowance = allowance._replace(
            keeps_cycle=min(seen, record.n_steps - at) < 0.75 * longest
        )
        return taught

    def expectation(
        self, stretches: list[tuple[int, int]], tail: float, wants_all: bool = False
    ) -> Expectation:
        """Each stretch has an observed step."""
        taught, control = self._taught(), self.control
        whole, means = (
            replace(self.record, allowance=taught.allowance),
            np.empty(self.record.n_steps),
        )
        whole.periods = taught.covered  # so that the core sees the same cycles in both
        answer, engine = searched(taught)
        shift = math.log(whole.unit_exposure / taught.unit_exposure)
        placebos = control and (control.n_placebos, control.noise, control.drift)
        found, trusted_until, holds_back = compared(
            engine, whole.engine(), self.at, shift, placebos, means, wants_all, stretches, tail
        )
        figures = [Figures(*each) for each in found]
        return Expectation(taught, answer, means, figures, trusted_until, holds_back)

    def answered(self, tail: float) -> tuple[Figures, Expectation]:
        """For the whole time after the date."""
        expectation = self.expectation([(self.at, self.record.n_steps)], tail)
        (own,) = expectation.figures
        if self.subject.is_plain:
            _check_positive(own.observed, expectation.means[self.at :])
            return own, expectation
        if not self.record.n_events:  # and so nothing to tell the two sides apart
            ends = min(own.lower, 1), max(own.upper, 1), 1.0, 0.0
            own = Figures(1.0, *ends, min(own.avoided_lower, 0), max(own.avoided_upper, 0), 0, 0.0)
        return own._replace(observed=round(own.observed)), expectation


def _as_reference(rates: Floats, noise: Noise) -> Floats:
    """On the baseline's scale, centred; for plain values, in their own unit."""
    if noise == Noise.BINARY:
        rates = rates.clip(0, 1 - 0.1 * (1 - min(rates.mean(), 0.999)))
        rates = rates / (1 - rates)
    return rates if noise == Noise.NORMAL else np.log(rates / rates.mean())


def _check_positive(total: float, means: Floats) -> None:
    if total < 0 or not (means.sum() > 0 or np.nansum(means) > 0):
        seen, expected = total / np.count_nonzero(~np.isnan(means)), np.nanmean(means)
        raise ValueError(
            f"the mean after the date is {seen:.3g} where {expected:.3g} was expected, so they have"
            " no ratio; give a threshold, or measure the values from their true zero"
        )
