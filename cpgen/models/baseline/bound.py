"""What the rate model and the adjusted ladder share: a record, and the engine's answer for it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native.engine import Engine
from cpgen.models.base import BoundModel
from cpgen.models.baseline.adjusting import adjusted, adjusted_values, coefficients
from cpgen.models.baseline.answer import Answer, refit, search
from cpgen.models.baseline.claims import close_calls, qualified, step_claims
from cpgen.models.baseline.levels import Levels, levels_of
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.shapes import ShapeModel
from cpgen.results.findings import Claims, Coefficient
from cpgen.results.uncertainty import PricedUncertainty, Uncertainty
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps
from cpgen.support.exceptions import ModelWarning


class BoundBaseline(BoundModel):
    record: Record
    answer: Answer
    is_signed = False

    def baseline_engine(self, seed: int | None, listener: Any) -> Engine:
        self.takes_shapes = seed is not None and self.record.allowance.shapes
        return self.record.engine(listener, (seed or 0) * self.takes_shapes)

    def learn_baseline(self, series: Series, engine: Engine | None) -> None:
        record = self.record
        self.answer = search(record, engine)
        if record.covariates:
            self.warnings += record.covariates.cautions
        if record.dates and record.dates.holidays:
            self.warnings += map(ModelWarning, record.dates.holidays.notes)
        if self.answer.repeats:
            self.warnings.append(self.answer.caution(series))

    def shapes_points(self) -> Steps:
        return self.answer.change_points

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name not in _REMADE}

    @cached_property
    def learnt(self) -> Levels:
        """The fit of the answer's own shapes."""
        engine = refit(self.record, self.answer, self.answer.model)
        return levels_of(self.record, engine, self.answer.change_points, self.index)

    def model_at(self, change_points: Steps) -> ShapeModel:
        model = self.answer.model
        return model if self.takes_shapes else model.as_steps(change_points)

    def _refit(self, change_points: Steps) -> Engine:
        return refit(self.record, self.answer, self.model_at(change_points))

    def levels_at(self, change_points: Steps) -> Levels:
        if self.takes_shapes:
            return self.learnt
        return levels_of(self.record, self._refit(change_points), change_points, self.index)

    def _bounds(self, change_points: Steps) -> Steps:
        return np.concatenate([[0], change_points, [self.n_steps]])

    def adjusted(self, change_points: Steps) -> Floats:
        if self.record.noise != Noise.NORMAL and self.threshold is not None:
            return adjusted_values(self.record, self.values, self.index)
        fitted = self.levels_at(change_points)
        return adjusted(self.record.counts(), fitted, self._bounds(change_points))

    def coefficients(self, change_points: Steps, tail: float) -> list[Coefficient]:
        fitted = self.levels_at(change_points)
        return coefficients(self.record, fitted, self._bounds(change_points), tail)

    def uncertainty(self, priced: PricedUncertainty) -> Uncertainty:
        return self.answer.uncertainty(priced) if self.takes_shapes else priced

    def known_claims(self) -> Claims | None:
        return self.answer.claims if self.takes_shapes else None

    def claims(self, change_points: Steps, uncertainty: Uncertainty) -> Claims:
        presence = uncertainty.changes.presence
        return step_claims(self._refit(change_points), change_points, presence)

    def qualified(self, claims: Claims, fitted: Levels) -> Claims:
        calls = tuple(close_calls(self.record, self.answer)) if self.takes_shapes else ()
        return qualified(claims._replace(close_calls=calls), fitted, self.index, self.is_signed)


_REMADE = "learnt", "adjustment"  # which are large, and follow from the rest
