"""A ladder on one series."""

from __future__ import annotations

import math

import numpy as np

from cpgen._native import fits
from cpgen.models.base import BoundModel
from cpgen.models.baseline.cautions import unallowed_cycles
from cpgen.models.ladder.process import LadderProcess, variance_inflation
from cpgen.results.uncertainty import Reading
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps
from cpgen.support.exceptions import NoExceedanceWarning

_CONCENTRATION = 0.5


class BoundLadder(BoundModel):
    def __init__(
        self,
        series: Series,
        thresholds: Floats,
        correlation: float,
        adjusted: Floats | None = None,
    ) -> None:
        thresholds.flags.writeable = False
        super().__init__(series, thresholds)
        self.rungs = self.rungs_of(series, series.values if adjusted is None else adjusted)
        self.n_events = int(
            np.nansum(self.rungs) if self.n_observed < self.n_steps else self.rungs.sum()
        )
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

    def rungs_of(self, series: Series, values: Floats) -> Floats:
        rungs = np.zeros(values.size, np.uint8)
        for threshold in self.threshold:
            rungs += values > threshold
        return series.blank_missing(rungs)

    def reading(self) -> Reading:
        return Reading(self.temperature)

    def counts(self) -> Floats:
        return self.rungs

    def priced(self, rungs: Floats, penalty: float) -> fits.LadderFit:
        n_rungs = self.threshold.size + 1
        return fits.LadderFit(rungs, n_rungs, _CONCENTRATION, self.temperature * penalty)

    def compile(self) -> fits.LadderFit:
        return self.priced(self.rungs, self.penalty)

    def process(self, change_points: Steps, rows: Floats) -> LadderProcess:
        starts = np.append(0, change_points)
        tallies = [self.rungs >= rung for rung in range(self.threshold.size + 1)]
        at_least = np.add.reduceat(np.array(tallies), starts, axis=1, dtype=np.int64).T
        shares = (at_least[:, 1:] + 0.5) / (at_least[:, :1] + 1)  # never quite 0 or 1
        return LadderProcess(self, change_points, shares)
