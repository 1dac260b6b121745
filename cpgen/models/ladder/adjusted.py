"""The ladder on values whose baseline and shapes are known."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.rate_fits import FALSE_ALARMS, MOST_SHAPES
from cpgen.models.base import fit_given
from cpgen.models.baseline.account import STEP, Account, Shape
from cpgen.models.baseline.claims import (
    account_claims,
    close_calls,
    gather,
    step_claims,
    with_long_episodes,
)
from cpgen.models.baseline.sizes import Ruler
from cpgen.models.ladder.adjustment import Adjustment
from cpgen.models.ladder.bound import BoundLadder
from cpgen.models.ladder.process import LadderProcess
from cpgen.results.findings import OF_SPREAD, Claim, Claims
from cpgen.results.segmentation import Segmentation
from cpgen.results.uncertainty import PricedUncertainty, Uncertainty
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps

_BESIDE = 0.03  # of the record: so near to a shape, a change in spread is part of it


class AdjustedLadder(BoundLadder):
    """With shapes, the level's changes are the account's, and the search finds any others."""

    def __init__(
        self,
        series: Series,
        thresholds: Floats,
        correlation: float,
        adjusted: Floats,
        adjustment: Adjustment,
    ) -> None:
        super().__init__(series, thresholds, correlation, adjusted)
        self.adjustment, self.series, record = adjustment, series, adjustment.record
        self.account: Account | None = None
        # The core's inflation is over the variance of differences, which correlation shrinks.
        inflation = adjustment.spread.inflation * (1 - correlation)
        if adjustment.account is None:  # a crowd of changes leaves no room to read swings in
            inflation = 1
        self.temperature = self.settings["inflation"] = max(self.temperature, inflation)
        strictness = math.log(FALSE_ALARMS / record.allowance.false_alarms)
        # Beside an account, which takes any lenience, the search must not add alarms of its own.
        self.strict_penalty = self.penalty + max(strictness, 0)
        # The usual penalty gives far fewer false alarms than it may, so lenience must go far.
        self.penalty = self.strict_penalty * (1 + max(0.42 * min(strictness, 0), -0.65))
        self.warnings += record.covariates.cautions if record.covariates else ()

    def compile_for_shapes(self) -> fits.LadderFit:
        adjustment = self.adjustment
        self.account = adjustment.account if adjustment.record.allowance.shapes else None
        if self.account is None:
            return self.compile()
        if not self.account.shapes:
            return self.priced(self.rungs, self.strict_penalty)
        points = self.account.change_points
        fitted = adjustment.levels(points, self.account)
        levels = np.repeat(fitted.levels, np.diff([0, *points, self.n_steps]))
        rest = adjustment.apply(self.series.values, levels + fitted.predictor)
        return self.priced(self.rungs_of(self.series, rest), self.strict_penalty)

    def _is_new(self, step: int) -> bool:
        assert self.account is not None
        reach = _BESIDE * self.n_steps
        spikes = (spike + after for spike, _ in self.adjustment.spikes for after in (0, 1))
        return step not in spikes and not any(
            shape.start - reach <= step <= shape.end + reach
            if shape.is_ramp and len(shape.dates(self.n_steps)) == 2
            else any(abs(step - date) <= reach for date in shape.dates(self.n_steps))
            for shape in self.account.shapes
        )

    def result(self, fit: fits.Fit, min_size: int = 1) -> Segmentation:
        fit.check()
        if self.account is not None:
            seen, found = np.flatnonzero(~np.isnan(self.rungs)), fit.change_points
            found = seen[seen.searchsorted(found)].tolist()
            others = tuple(Shape(STEP, step, self.n_steps) for step in found if self._is_new(step))
            if len(others) > MOST_SHAPES:
                points, self.account = np.union1d(self.account.change_points, found), None
            else:
                self.account = self.account._replace(shapes=self.account.shapes + others)
                points = self.account.change_points
            if points.size or fit.change_points.size:
                fit = fit_given(self.compile(), points)
        self.change_points = fit.change_points
        return super().result(fit, min_size)

    def uncertainty(self, priced: PricedUncertainty) -> Uncertainty:
        return priced if self.account is None else self.account.uncertainty(priced)

    @cached_property
    def ruler(self) -> Ruler:
        return self.adjustment.ruler(self.change_points, self.account)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "ruler"}

    def fitted_level(self, steps: Steps) -> Floats:
        return self.ruler.level(steps)

    def _spike(self, step: int, chance: float) -> Claim:
        value, response = float(self.series.values[step]), self.ruler.response
        rate = (
            value
            if response.rate is response.amount
            else response.rate(self.adjustment.scores[step])
        )
        return Claim("spike", step, step + 1, chance, self.ruler.spike(step, value, rate), step + 1)

    def claims(self, uncertainty: Uncertainty) -> Claims:
        ruler, account, presence = self.ruler, self.account, uncertainty.changes.presence
        spikes = [self._spike(*spike) for spike in self.adjustment.spikes]
        if account is None:
            return gather(
                ruler, self.index, [*spikes, *map(_of_spread, step_claims(ruler, presence))]
            )
        found = []
        for shape, claim in zip(account.shapes, account_claims(ruler, account), strict=True):
            if not shape.profiles:
                chance = float(presence[self.change_points.searchsorted(shape.start)])
                claim = _of_spread(claim._replace(probability=chance))
            found.append(claim)
        calls = close_calls(
            account, lambda rival: self.adjustment.ruler(rival.change_points, rival)
        )
        return gather(ruler, self.index, [*spikes, *with_long_episodes(found)], list(calls))

    def process(self, change_points: Steps, rows: Floats) -> LadderProcess:
        process = super().process(change_points, rows)
        moved = not self.adjustment.baseline.is_flat
        remarks = (
            self.ruler.fitted.remarks
            + ("The shares are of values adjusted to the average baseline.",) * moved
        )
        tilt = None
        if self.account is not None and self.account.ramps:
            above = [np.sum(self.rungs > k) / self.n_observed for k in range(self.threshold.size)]
            tilt = self.adjustment.tilt(self.ruler, np.array(above))
        return LadderProcess(
            self, change_points, process.shares, remarks, tilt, self.adjustment.is_signed, self
        )


def _of_spread(claim: Claim) -> Claim:
    """Says so if the mean cannot be what changed."""
    lower, upper = claim.size.interval(0.001, False)
    return claim._replace(aside=OF_SPREAD) if lower < 1 < upper else claim
