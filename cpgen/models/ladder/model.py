"""Exceedances of several thresholds at once, with no assumption on the distribution."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from cpgen._native.rate_fits import FALSE_ALARMS
from cpgen.models.base import Binder, BoundModel, Context, Model
from cpgen.models.baseline.record import check_allowance
from cpgen.models.ladder.adjusted import AdjustedLadder
from cpgen.models.ladder.adjustment import Adjustment, normal_scores
from cpgen.models.ladder.bound import BoundLadder
from cpgen.series.exposure import aligned_exposure, as_whole_steps, with_values, without_unexposed
from cpgen.series.values import Series, as_floats
from cpgen.support.arrays import Floats
from cpgen.support.settings import real_number, whole_number

_MAX_LEVELS = 64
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
    cycles, trend, false_alarms, shapes
        With `adjust`, as for `Rate`.
    """

    shapes = True  # for a model that an earlier release pickled

    def __init__(
        self,
        levels: int = 8,
        thresholds: Any = None,
        autocorrelation: float | str = "auto",
        adjust: bool = False,
        cycles: Any = "auto",
        trend: bool | str = "auto",
        false_alarms: float = FALSE_ALARMS,
        *,
        shapes: bool = True,
    ) -> None:
        self.levels = levels
        self.thresholds = thresholds
        self.autocorrelation = autocorrelation
        self.adjust = adjust
        self.cycles = cycles
        self.trend = trend
        self.false_alarms = false_alarms
        self.shapes = shapes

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
        allowance = check_allowance(self.cycles, self.trend, self.false_alarms, self.shapes)
        adjust = self.adjust
        if not adjust and allowance != check_allowance("auto", "auto", FALSE_ALARMS, self.shapes):
            raise ValueError("a ladder takes cycles, trend and false_alarms only with adjust=True")

        def bind(series: Series, context: Context) -> BoundModel:
            if context.trials is not None:
                raise ValueError("trials go with counts: give threshold=None")
            series = as_whole_steps(series if own is not None else replace(series, limits=None))
            if context.exposure is not None:
                exposure = aligned_exposure(context.exposure, series)
                series = without_unexposed(series, exposure, np.abs(series.values) > 0)
                series = with_values(series, series.values / np.where(exposure > 0, exposure, 1))
            adjustment = Adjustment(series, context, allowance) if adjust else None
            values = series.values if adjustment is None else adjustment.apply(series.values)
            thresholds = (
                quantile_thresholds(series.observed_values(), levels) if own is None else own
            )
            correlation = estimate_autocorrelation(values) if known is None else known
            if adjustment is None:
                return BoundLadder(series, thresholds, correlation)
            return AdjustedLadder(series, thresholds, correlation, values, adjustment)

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
