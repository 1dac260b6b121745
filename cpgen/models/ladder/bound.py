"""A ladder on one series."""

from __future__ import annotations

import math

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
    def __init__(
        self,
        series: Series,
        thresholds: Floats,
        correlation: float,
        adjusted: Rungs | None = None,
    ) -> None:
        thresholds.flags.writeable = False
        super().__init__(series, thresholds)
        self.rungs = rungs_of(series.values, thresholds) if adjusted is None else adjusted
        n_missing = self.n_steps - self.n_observed
        self.n_events = int(self.rungs.sum(dtype=np.int64)) - n_missing * (thresholds.size + 1)
        self.settings = {"name": "ladder", "autocorrelation": correlation}
        self.temperature = variance_inflation(correlation)
        self.penalty = max(0.8 * math.log(series.n_observed), 6)
        if adjusted is None:
            upper_half = self.rungs > thresholds.size // 2
            self.warnings += unallowed_cycles(series, lambda: series.blank_missing(upper_half))
        if self.n_events == 0:
            self.warnings.append(
                NoExceedanceWarning(
                    f"no exceedance, so no change points: no value is above the lowest threshold "
                    f"{thresholds[0]:.10g}; the maximum is {series.highest:.10g}"
                )
            )

    def reading(self) -> Reading:
        return Reading(self.temperature)

    def counts(self) -> Floats:
        return np.where(self.rungs > self.threshold.size, np.nan, self.rungs.astype(np.float64))

    def priced(self, rungs: Rungs, penalty: float, spacing: int = 1) -> fits.LadderFit:
        n_rungs = self.threshold.size + 1
        return fits.LadderFit(rungs, n_rungs, _CONCENTRATION, self.temperature * penalty, spacing)

    def compile(self) -> fits.LadderFit:
        return self.priced(self.rungs, self.penalty)

    def process(self, change_points: Steps, rows: Floats) -> LadderProcess:
        at_least = rows[:, :0:-1].cumsum(axis=1)[:, ::-1]
        shares = (at_least[:, 1:] + 0.5) / (at_least[:, :1] + 1)  # never quite 0 or 1
        return LadderProcess(self, change_points, shares)
