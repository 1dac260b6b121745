"""The time before a date, carried past it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cpgen.models.baseline.allowance import IF_IT_PAYS
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.shapes import STEP, Shape, ShapeModel
from cpgen.studies.changes import Explanation
from cpgen.studies.effect.subject import Subject
from cpgen.support.arrays import Floats, Steps

# A change that has held for less of the time that it would be carried over may yet pass, or be
# the start of what the date is about, as when people stay at home before a lockdown.
_TRIED = 0.1
_FOUND = 3.5  # standard errors, at which the search finds half of all steps
_LIKELY_RIVAL = 0.2  # the chance of a close call
_LEVEL = 1 / 3  # the chance of no trend at all, where none shows


@dataclass(eq=False)
class Reading:
    """One way to carry the time before forward."""

    whole: Record
    known: Floats  # the part of its predictor that is given
    taught: Explanation
    fitted: Levels
    at: int
    is_bold: bool = False  # whether it also trusts changes for longer than they were seen
    trend_prior: float = 0.0  # its deviation over the record, for a trend that was not found
    chance: float = 1.0  # that the others leave a need for it

    @cached_property
    def trusted_until(self) -> int:
        """The start of the first change that is not carried forward; else the date."""
        at = self.at
        lead = 0 if self.is_bold else _TRIED * min(at, self.whole.n_steps - at)
        # An episode that is over says that the rate came back.
        starts = [s.start for s in self.taught.model.shapes if not s.passes or s.end >= at]
        return min((start for start in starts if at - lead < start < at), default=at)

    @cached_property
    def regime(self) -> int:
        """Whose level goes on."""
        last = self.taught.points.searchsorted(self.trusted_until)
        return int(np.flatnonzero(self.fitted.n_observed[: last + 1]).max(initial=0))

    def _curves(self, steps: Steps) -> Floats:
        """Centred as in the core. A slope goes on for as long again as it was seen."""
        n_taught, found = self.taught.record.n_steps, []
        for curve in self.fitted.baseline.curves:
            last = np.inf if self.is_bold or curve.end < n_taught else 2 * self.at - curve.start
            last = last if curve.start < self.trusted_until else -1
            found.append(curve.heights(np.minimum(steps, last), n_taught) - curve.mean(n_taught))
        return np.array(found).reshape(len(found), steps.size)

    def _columns(self, steps: Steps) -> Floats:
        """In the order of the covariance, less their means in the regime that goes on."""
        baseline, covariates = self.fitted.baseline, self.whole.covariates
        used = [covariates.rows[:, steps][list(baseline.weights)]] if covariates else []
        columns = np.vstack([baseline.columns(steps), *used, self._curves(steps)])
        return columns - self.fitted.centres[self.regime, :, None]

    @cached_property
    def _doubt(self) -> Floats:
        """What a prior on the trend takes off each coefficient, for each unit of the slope.

        It widens with the slope that is seen, as one with heavy tails would.
        """
        fitted, covariance = self.fitted, self.fitted.covariance
        prior = self.trend_prior * self.taught.record.n_steps / self.whole.n_steps
        prior = prior**2 + (fitted.baseline.slope or 0) ** 2
        return covariance[0] / (covariance[0, 0] + prior / fitted.spread.inflation)

    def predictor(self, steps: Steps) -> Floats:
        fitted, whole, baseline = self.fitted, self.whole, self.fitted.baseline
        regimes = self.taught.points.searchsorted(steps, "right")
        levels = fitted.levels[np.where(steps < self.trusted_until, regimes, self.regime)]
        total = levels + replace(baseline, curves=()).smooth(steps)
        total += np.array([curve.size for curve in baseline.curves]) @ self._curves(steps)
        for row, weight in baseline.weights.items() if whole.covariates else ():
            total += weight * whole.covariates.rows[row, steps]  # type: ignore[union-attr]
        total += self.known[steps]
        if self.trend_prior:
            total -= (baseline.slope or 0) * self._doubt @ self._columns(steps)
        return total

    def variance(self, steps: Steps, pulls: Floats, spread: Any) -> float:
        """Of a total that grows by these pulls with the predictor at each step."""
        fitted, apart = self.fitted, self._columns(steps) @ pulls
        terms = apart @ fitted.covariance @ apart
        if self.trend_prior:
            terms -= (apart @ self._doubt) * (apart @ fitted.covariance[0])
        level = pulls.sum() ** 2 / fitted.information[self.regime]
        return float(
            spread.over(fitted.level_steps[self.regime]) * level + spread.inflation * terms
        )

    @property
    def is_sloped(self) -> bool:
        return self.fitted.baseline.slope is not None

    def does_without(self, change: int) -> bool:
        """Whether a step before the date would not have been found beside the trend."""
        bounds = np.concatenate([[0], self.taught.points, [self.taught.record.n_steps]])
        j = int(self.taught.points.searchsorted(change))
        size, error = self.fitted.log_ratio(j, bounds, slice(j, j + 2))
        return change < self.trusted_until and abs(size) < _FOUND * error

    @property
    def holds_back(self) -> bool:
        """Whether a bold reading would differ."""
        curves, at, n_steps = self.fitted.baseline.curves, self.at, self.whole.n_steps
        cut = any(c.start < at <= c.top and 2 * at - c.start < n_steps for c in curves)
        return cut or self.trusted_until < self.at


def _parted_at(taught: Explanation, at: int) -> Explanation:
    """With a level of its own for the time after, where that was learnt from too."""
    if taught.record.n_steps == at or at in taught.points:
        return taught
    step = Shape(STEP, at, taught.record.n_steps, sloped=taught.model.sloped)
    return taught.by(taught.model.with_shape(step))


def readings(subject: Subject, taught: Explanation, at: int, hidden: float) -> Iterator[Reading]:
    """The one to report, and then the others that the interval must cover.

    `hidden` is the prior deviation of a trend that was not found; 0 if there can be none.
    """

    def reading(model: ShapeModel, **how: Any) -> Reading:
        own = _parted_at(taught.by(model), at)
        return Reading(subject.record, known, own, own.fit(), at, **how)

    model, parted = taught.model, _parted_at(taught, at)
    doubts = bool(hidden and taught.record.allowance.trend == IF_IT_PAYS and not model.sloped)
    known = subject.adopt(fitted := parted.fit())
    first = Reading(subject.record, known, parted, fitted, at, chance=_LEVEL if doubts else 1)
    yield first
    if first.holds_back:
        yield Reading(subject.record, known, parted, fitted, at, is_bold=True)
    if doubts:
        sloped = reading(model._replace(sloped=True), trend_prior=hidden)
        yield sloped
        others = tuple(
            s for s in model.shapes if s.kind != STEP or not sloped.does_without(s.start)
        )
        if len(others) < len(model.shapes):
            yield reading(ShapeModel(model.n_steps, True, others), trend_prior=hidden)
    # In place of the trend:
    rivals = [c for c in model.close_calls if not c.sloped and c.chance > _LIKELY_RIVAL]
    if model.sloped and rivals:
        call = max(rivals, key=lambda call: call.log_odds)
        yield reading(model.with_shape(call), chance=call.chance)
