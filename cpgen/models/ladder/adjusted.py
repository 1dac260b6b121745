"""The ladder on values whose baseline and shapes the engine has found."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.base import BoundModel, Context
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.bound import BoundBaseline
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Dates, record_of
from cpgen.models.ladder.adjustment import Adjustment
from cpgen.models.ladder.bound import BoundLadder
from cpgen.models.ladder.process import LadderProcess, variance_inflation
from cpgen.models.ladder.ranks import cut_evenly
from cpgen.results.findings import Claim, Claims
from cpgen.results.uncertainty import Uncertainty
from cpgen.series.covariates import encode_covariates
from cpgen.series.holidays import holidays_of
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Rungs, Steps


class AdjustedLadder(BoundBaseline, BoundLadder):
    """Findings need none of the ladder, so its thresholds and rungs are made when asked for."""

    def __init__(
        self,
        series: Series,
        context: Context,
        allowance: Allowance,
        thresholds: Floats | int,
        correlation: float | None,
    ) -> None:
        """`thresholds` may be the number of bands."""
        self.asked, self.given_correlation = thresholds, correlation
        own = None if isinstance(thresholds, int) else thresholds
        BoundModel.__init__(self, series, own)
        self.record, self.is_signed = record_of(series, Noise.NORMAL, allowance), series.lowest < 0
        self.record.dates = Dates.of(series.timing, holidays_of(context.holidays, series.index))
        if context.covariates is not None:
            self.record.covariates = encode_covariates(context.covariates, series)
        self.check_lowest(series.lowest if own is None else own[0], series)

    def hold_threshold(self, threshold: Any) -> None:
        pass

    @cached_property
    def adjustment(self) -> Adjustment:
        return Adjustment(self.record.counts(), self.learnt)

    @cached_property
    def threshold(self) -> Floats:
        asked = self.asked
        own = cut_evenly(self.adjustment.ordered, asked) if isinstance(asked, int) else asked
        own.flags.writeable = False
        return own

    @cached_property
    def _adjusted(self) -> tuple[Rungs, float]:
        return self.adjustment.adjusted(self.threshold)

    @property
    def rungs(self) -> Rungs:  # type: ignore[override]
        return self._adjusted[0]

    @property
    def correlation(self) -> float:  # type: ignore[override]
        return self._adjusted[1] if self.given_correlation is None else self.given_correlation

    @property
    def temperature(self) -> float:
        # The core's inflation is over the variance of differences, which correlation shrinks.
        inflation = self.learnt.spread.inflation * (1 - self.correlation)
        return max(variance_inflation(self.correlation), inflation)

    @property
    def settings(self) -> dict[str, Any]:  # type: ignore[override]
        return super().settings | {"inflation": self.temperature}

    @property
    def penalty(self) -> float:
        strictness = math.log(FALSE_ALARMS / self.record.allowance.false_alarms)
        # The usual penalty gives far fewer false alarms than it may, so lenience must go far.
        lenience = 1 + max(0.42 * min(strictness, 0), -0.65)
        return (super().penalty + max(strictness, 0)) * lenience

    def claims(self, change_points: Steps, uncertainty: Uncertainty) -> Claims:
        found = super().claims(change_points, uncertainty)
        return found._replace(findings=tuple(map(_of_spread, found.findings)))

    def process(self, change_points: Steps, rows: Callable[[], Floats]) -> LadderProcess:
        shares, fitted = super().process(change_points, rows).shares, self.levels_at(change_points)
        bounds = np.concatenate([[0], change_points, [self.n_steps]])
        tilt = None
        if fitted.baseline.curves:
            above = rows()[:, :1:-1].sum(axis=0).cumsum()[::-1] / self.n_observed
            tilt = self.adjustment.tilt(fitted, bounds, above)
        source = _Source(self, fitted, bounds)
        process = LadderProcess(
            self, change_points, shares, fitted.remarks, tilt, self.is_signed, source
        )
        portions = np.nan_to_num(self.record.counts()) / np.repeat(
            fitted.n_observed.clip(1), np.diff(bounds)
        )
        process.means = np.add.reduceat(portions, bounds[:-1])
        return process


class _Source:
    def __init__(self, ladder: AdjustedLadder, fitted: Levels, bounds: Steps) -> None:
        self.ladder, self.fitted, self.bounds = ladder, fitted, bounds

    def claims(self, uncertainty: Uncertainty) -> Claims:
        return self.ladder.claims(self.bounds[1:-1], uncertainty)

    def qualified(self, claims: Claims) -> Claims:
        return self.ladder.qualified(claims, self.fitted)

    def fitted_level(self, steps: Steps) -> Floats:
        return self.fitted.usual(steps, self.bounds, self.fitted.scale.mean)


def _of_spread(claim: Claim) -> Claim:
    """Says so if the mean cannot be what changed."""
    lower, upper = claim.size.interval(0.001, False)
    if claim.shape == "spike" or not lower < 1 < upper:
        return claim
    return claim._replace(aside="the spread changed, more than the mean")
