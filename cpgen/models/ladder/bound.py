"""A ladder on one series."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.kernels import climb
from cpgen.models.base import BoundModel
from cpgen.models.baseline.cautions import unallowed_cycles
from cpgen.models.ladder.process import LadderProcess, variance_inflation
from cpgen.results.uncertainty import Reading
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Rungs, Steps
from cpgen.support.exceptions import NoExceedanceWarning

_CONCENTRATION = 0.5


def rungs_of(values: Floats, cuts: Floats) -> Rungs:
    """How many of the cuts each value lies above; a missing one is on a rung above them all."""
    rungs = np.empty(values.size, np.uint8)
    climb(values, cuts, rungs)
    return rungs


class BoundLadder(BoundModel):
    def __init__(self, series: Series, thresholds: Floats, correlation: float) -> None:
        thresholds.flags.writeable = False
        super().__init__(series, thresholds)
        self.rungs, self.correlation = rungs_of(series.values, thresholds), correlation
        upper_half = self.rungs > thresholds.size // 2
        self.warnings += unallowed_cycles(series, lambda: series.blank_missing(upper_half))
        self.check_lowest(thresholds[0], series)

    def check_lowest(self, threshold: float, series: Series) -> None:
        if threshold >= series.highest:
            self.warnings.append(
                NoExceedanceWarning(
                    f"no exceedance, so no change points: no value is above the lowest threshold "
                    f"{threshold:.10g}; the maximum is {series.highest:.10g}"
                )
            )

    @cached_property
    def n_events(self) -> int:  # type: ignore[override]
        n_missing = self.n_steps - self.n_observed
        return int(self.rungs.sum(dtype=np.int64)) - n_missing * (self.threshold.size + 1)

    @property
    def settings(self) -> dict[str, Any]:  # type: ignore[override]
        return {"name": "ladder", "autocorrelation": self.correlation}

    @property
    def temperature(self) -> float:
        return variance_inflation(self.correlation)

    @property
    def penalty(self) -> float:
        return max(0.8 * math.log(self.n_observed), 6)

    def reading(self) -> Reading:
        return Reading(self.temperature)

    def counts(self) -> Floats:
        return np.where(self.rungs > self.threshold.size, np.nan, self.rungs.astype(np.float64))

    def compile(self) -> fits.LadderFit:
        penalty = self.temperature * self.penalty
        return fits.LadderFit(self.rungs, self.threshold.size + 1, _CONCENTRATION, penalty)

    def process(self, change_points: Steps, rows: Callable[[], Floats]) -> LadderProcess:
        at_least = rows()[:, :0:-1].cumsum(axis=1)[:, ::-1]
        shares = (at_least[:, 1:] + 0.5) / (at_least[:, :1] + 1)  # never quite 0 or 1
        return LadderProcess(self, change_points, shares)
