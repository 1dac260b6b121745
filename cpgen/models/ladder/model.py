"""Exceedances of several thresholds at once, with no assumption on the distribution."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.rate_fits import FALSE_ALARMS
from cpgen.models.base import Binder, BoundModel, Context, Model
from cpgen.models.baseline.cautions import unallowed_cycles
from cpgen.models.baseline.record import check_allowance
from cpgen.models.ladder.adjustment import Adjustment, normal_scores
from cpgen.models.ladder.process import LadderProcess, variance_inflation
from cpgen.results.uncertainty import Reading
from cpgen.series.exposure import aligned_exposure, as_whole_steps, with_values, without_unexposed
from cpgen.series.values import Series, as_floats
from cpgen.support.arrays import Floats, Steps
from cpgen.support.exceptions import NoExceedanceWarning
from cpgen.support.settings import real_number, whole_number

_MAX_LEVELS = 64
_CONCENTRATION = 0.5
_MAX_CORRELATION = 0.98
_CLIP = 9.0  # squared standard deviations
_CLIPPING_ROUNDS = 4
_EXCERPTS, _EXCERPT_STEPS = 500, 1000


class ThresholdLadder(Model):
    """Sees any change in how values spread over the bands between several thresholds.

    Every step is a candidate, whatever the search's `candidates`.

    Parameters
    ----------
    levels
        The number of bands, cut at quantiles. Heavy ties may leave fewer.
    thresholds
        Your own thresholds, such as the limits of an air-quality index, instead of quantiles.
    autocorrelation
        The lag-1 correlation that the penalty allows for, or "auto" to estimate it.
    adjust
        Allow for cycles, a trend, covariates and long spells as `Rate` does. The thresholds then
        move with the baseline, and exposure divides the values.
    cycles, trend, false_alarms
        With `adjust`, as for `Rate`.
    """

    def __init__(
        self,
        levels: int = 8,
        thresholds: Any = None,
        autocorrelation: float | str = "auto",
        adjust: bool = False,
        cycles: Any = "auto",
        trend: bool | str = "auto",
        false_alarms: float = FALSE_ALARMS,
    ) -> None:
        self.levels = levels
        self.thresholds = thresholds
        self.autocorrelation = autocorrelation
        self.adjust = adjust
        self.cycles = cycles
        self.trend = trend
        self.false_alarms = false_alarms

    @property
    def takes_context(self) -> bool:
        return bool(self.adjust)

    def _binder(self) -> Binder:
        levels = whole_number("levels", self.levels, 2, _MAX_LEVELS)
        own, known = None, None
        if self.thresholds is not None:
            own = np.unique(as_floats(self.thresholds, "thresholds"))
            whole_number("the number of thresholds", own.size, 1, _MAX_LEVELS - 1)
            if not np.isfinite(own).all():
                raise ValueError(f"thresholds must be finite, not {own}")
        if not (isinstance(self.autocorrelation, str) and self.autocorrelation == "auto"):
            known = real_number("autocorrelation", self.autocorrelation, 0, 0.999)
        allowance, adjust = check_allowance(self.cycles, self.trend, self.false_alarms), self.adjust
        if not adjust and allowance != check_allowance("auto", "auto", FALSE_ALARMS):
            raise ValueError("a ladder takes cycles, trend and false_alarms only with adjust=True")

        def bind(series: Series, context: Context) -> BoundModel:
            series = as_whole_steps(series if own is not None else replace(series, limits=None))
            if context.exposure is not None:
                exposure = aligned_exposure(context.exposure, series)
                series = without_unexposed(series, exposure, np.abs(series.values) > 0)
                series = with_values(series, series.values / np.where(exposure > 0, exposure, 1))
            adjustment = Adjustment(series, context.covariates, allowance) if adjust else None
            values = series.values if adjustment is None else adjustment.apply(series.values)
            return BoundLadder(
                series,
                quantile_thresholds(series.observed_values(), levels) if own is None else own,
                estimate_autocorrelation(values) if known is None else known,
                values,
                adjustment,
            )

        return bind


def _excerpts(values: Floats) -> Floats:
    """Rows of consecutive values that stand for a series too long to sort between Ctrl-Cs."""
    if values.size <= _EXCERPTS * _EXCERPT_STEPS:
        return values[None, :]
    starts = np.linspace(0, values.size - _EXCERPT_STEPS, _EXCERPTS).astype(np.int64)
    return values[starts[:, None] + np.arange(_EXCERPT_STEPS)]


def quantile_thresholds(observed: Floats, levels: int) -> Floats:
    """Cut off an equal share of what is left each time, so a heap of ties wastes no band."""
    thresholds: list[float] = []
    ordered, done = np.sort(_excerpts(observed), axis=None), 0
    for bands_left in range(levels, 1, -1):
        cut = ordered[done + max((ordered.size - done) // bands_left, 1) - 1]
        if cut == ordered[-1]:  # nothing would exceed it: part the top heap from what is below
            below = int(np.searchsorted(ordered, cut))
            if below > done or not thresholds:
                thresholds.append(ordered[max(below - 1, 0)])
            break
        thresholds.append(cut)
        done = int(np.searchsorted(ordered, cut, side="right"))
    return np.array(thresholds)


def estimate_autocorrelation(values: Floats) -> float:
    """The lag-1 correlation of the normal scores, in a way that level shifts do not inflate.

    In an AR(1) series, the difference over two steps has 1 + rho times the variance of that over
    one. Triples that hold a jump are clipped out on an ellipse, which leaves that ratio unbiased.
    """
    moves = np.diff(normal_scores(_excerpts(values)))
    across, bend = (moves[:, 1:] + moves[:, :-1]) ** 2, np.diff(moves) ** 2
    across, bend = across[~np.isnan(across)], bend[~np.isnan(bend)]
    if np.array_equal(across, bend):  # never two moves in a row: steps without noise
        return 0.0
    spreads = every = across.mean(), bend.mean()
    for _ in range(_CLIPPING_ROUNDS):
        calm = across * spreads[1] + bend * spreads[0] <= _CLIP * spreads[0] * spreads[1]
        spreads = across.mean(where=calm), bend.mean(where=calm)
    if np.mean(across + bend == 0) > 0.25 or not min(spreads) > 0:
        spreads = every  # among so many ties, ordinary moves would be clipped as jumps
    return float(np.clip(4 * spreads[0] / sum(spreads) - 1, 0, _MAX_CORRELATION))


class BoundLadder(BoundModel):
    def __init__(
        self,
        series: Series,
        thresholds: Floats,
        correlation: float,
        adjusted: Floats | None = None,
        adjustment: Adjustment | None = None,
    ) -> None:
        thresholds.flags.writeable = False
        super().__init__(series, thresholds)
        rungs = np.zeros(series.values.size, np.uint8)
        for threshold in thresholds:
            rungs += (series.values if adjusted is None else adjusted) > threshold
        self.rungs, self.n_events = series.blank_missing(rungs), int(rungs.sum(dtype=np.int64))
        self.settings = {"name": "ladder", "autocorrelation": correlation}
        self.adjustment, self.temperature = adjustment, variance_inflation(correlation)
        self.penalty = max(0.8 * math.log(series.n_observed), 6)
        if adjustment is None:
            upper_half = self.rungs > thresholds.size // 2
            self.warnings += unallowed_cycles(series, lambda: series.blank_missing(upper_half))
        else:
            # The core's inflation is over the variance of differences, which correlation shrinks.
            record, inflation = adjustment.record, adjustment.spread.inflation * (1 - correlation)
            self.temperature = self.settings["inflation"] = max(self.temperature, inflation)
            strictness = math.log(FALSE_ALARMS / record.allowance.false_alarms)
            # The usual penalty gives far fewer false alarms than it may, so lenience must go far.
            self.penalty += (
                strictness if strictness > 0 else self.penalty * max(0.42 * strictness, -0.65)
            )
            self.warnings += record.covariates.cautions if record.covariates else ()
        if self.n_events == 0:
            self.warnings.append(
                NoExceedanceWarning(
                    f"no exceedance, so no change points: no value is above the lowest threshold "
                    f"{thresholds[0]:.10g}; the maximum is {series.highest:.10g}"
                )
            )

    def reading(self, n_changes: int) -> Reading:
        return Reading(self.temperature)

    def counts(self) -> Floats:
        return self.rungs

    def compile(self) -> fits.LadderFit:
        penalty = self.temperature * self.penalty
        return fits.LadderFit(self.rungs, self.threshold.size + 1, _CONCENTRATION, penalty)

    def process(self, change_points: Steps, rows: Floats) -> LadderProcess:
        starts = np.append(0, change_points)
        tallies = [self.rungs >= rung for rung in range(self.threshold.size + 1)]
        at_least = np.add.reduceat(np.array(tallies), starts, axis=1, dtype=np.int64).T
        shares = (at_least[:, 1:] + 0.5) / (at_least[:, :1] + 1)  # never quite 0 or 1
        remarks = (
            self.adjustment.remarks(self.temperature, self.index, change_points.size)
            if self.adjustment
            else []
        )
        return LadderProcess(self, change_points, shares, tuple(remarks))
