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
    qualified,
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
_MOST_PLACES = 2**17  # for one: their tables then take under 10 MB


class AdjustedLadder(BoundLadder):
    """With shapes, the level's changes are the account's, and the search finds any others."""

    def __init__(
        self, series: Series, thresholds: Floats, correlation: float | None, adjustment: Adjustment
    ) -> None:
        rungs, own = adjustment.adjusted(thresholds)
        correlation = own if correlation is None else correlation
        super().__init__(series, thresholds, correlation, rungs)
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
        self.rest = self.rungs
        if self.account.shapes:
            points = self.account.change_points
            fitted = adjustment.levels(points, self.account)
            predictor = fitted.baseline.within()
            for part, level in zip(np.split(predictor, points), fitted.levels, strict=True):
                part += level
            self.rest = adjustment.rungs(adjustment.residuals(predictor), self.threshold)
        return self.priced(self.rest, self.strict_penalty, self.spacing)

    @property
    def spacing(self) -> int:
        """A quarter of the shortest burst that can pay: a step says at most about two nats."""
        return max(int(self.temperature * self.strict_penalty / 4), self.n_steps // _MOST_PLACES, 1)

    def _sharpened(self, points: Steps) -> Steps:
        """Each at the best step between the candidates beside it, and one that is observed."""
        if points.size == 0:
            return points
        bounds = np.concatenate([[0], points, [self.n_steps]])
        halves = (bounds[1:] + bounds[:-1]) // 2
        steps = points[:, None] + np.arange(1 - self.spacing, self.spacing)
        steps = steps.clip(halves[:-1, None] + 1, np.maximum(halves[1:], points)[:, None])
        spans = np.column_stack([bounds[:-2], bounds[2:]])
        sizes = np.full(points.size, steps.shape[1])
        rises = self.priced(self.rest, 0).rises(spans, sizes, steps.ravel(), 0).reshape(steps.shape)
        seen = np.flatnonzero(self.rest <= self.threshold.size)
        best = steps[np.arange(points.size), rises.argmin(axis=1)]
        return np.unique(seen[seen.searchsorted(best).clip(max=seen.size - 1)])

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
            found = self._sharpened(fit.change_points).tolist()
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
        account, spread = self.account, self.adjustment.spread
        spikes = [self._spike(*spike) for spike in self.adjustment.spikes]
        if account is None:
            steps = step_claims(self.ruler, uncertainty.changes.presence)
            return gather([*spikes, *map(_of_spread, steps)], spread)
        found = account_claims(self.ruler, account) if account.shapes else []
        for k, shape in enumerate(account.shapes):
            if not shape.profiles:
                chance = uncertainty.changes.presence[self.change_points.searchsorted(shape.start)]
                found[k] = _of_spread(found[k]._replace(probability=float(chance)))
        return gather([*spikes, *with_long_episodes(found)], spread)

    def qualified(self, claims: Claims) -> Claims:
        def ruler_for(rival: Account) -> Ruler:
            return self.adjustment.ruler(rival.change_points, rival)

        calls = () if self.account is None else close_calls(self.account, ruler_for)
        return qualified(self.ruler, self.index, claims, calls)

    def process(self, change_points: Steps, rows: Floats) -> LadderProcess:
        process = super().process(change_points, rows)
        moved = not self.adjustment.baseline.is_flat
        remarks = (
            self.ruler.fitted.remarks
            + ("The shares are of values adjusted to the average baseline.",) * moved
        )
        tilt = None
        if self.account is not None and self.account.ramps:
            above = rows[:, :1:-1].sum(axis=0).cumsum()[::-1] / self.n_observed
            tilt = self.adjustment.tilt(self.ruler, above)
        return LadderProcess(
            self, change_points, process.shares, remarks, tilt, self.adjustment.is_signed, self
        )


def _of_spread(claim: Claim) -> Claim:
    """Says so if the mean cannot be what changed."""
    lower, upper = claim.size.interval(0.001, False)
    return claim._replace(aside=OF_SPREAD) if lower < 1 < upper else claim
