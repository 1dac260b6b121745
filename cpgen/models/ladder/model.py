"""Exceedances of several thresholds at once, with no assumption on the distribution."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.base import Binder, BoundModel, Context, Model
from cpgen.models.baseline.allowance import check_allowance
from cpgen.models.ladder.adjusted import AdjustedLadder
from cpgen.models.ladder.bound import BoundLadder
from cpgen.models.ladder.ranks import estimate_autocorrelation, quantile_thresholds
from cpgen.series.exposure import aligned_exposure, as_whole_steps, with_values, without_unexposed
from cpgen.series.thresholds import as_meant, is_single
from cpgen.series.values import Series, as_floats
from cpgen.support.settings import real_number, whole_number

_MAX_LEVELS = 64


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
    cycles, trend, false_alarms, shapes, min_change
        With `adjust`, as for `Rate`.
    """

    shapes, min_change = True, 0.0  # for a model that an earlier release pickled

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
        min_change: float = 0.0,
    ) -> None:
        self.levels = levels
        self.thresholds = thresholds
        self.autocorrelation = autocorrelation
        self.adjust = adjust
        self.cycles = cycles
        self.trend = trend
        self.false_alarms = false_alarms
        self.shapes = shapes
        self.min_change = min_change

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
        allowance = check_allowance(
            self.cycles, self.trend, self.false_alarms, self.shapes, self.min_change
        )
        adjust = self.adjust
        if not adjust and allowance != check_allowance("auto", "auto", FALSE_ALARMS, self.shapes):
            raise ValueError(
                "a ladder takes cycles, trend, false_alarms and min_change only with adjust=True"
            )

        def bind(series: Series, context: Context) -> BoundModel:
            if context.trials is not None:
                raise ValueError("trials go with counts: give threshold=None")
            series = as_whole_steps(series)
            if own is None and series.limits:
                series = replace(series, limits=None)
            if own is not None and is_single(series.lowest) and is_single(series.highest):
                series = with_values(series, reduce(as_meant, own, series.values))
            if context.exposure is not None:
                exposure = aligned_exposure(context.exposure, series)
                series = without_unexposed(series, exposure, np.abs(series.values) > 0)
                series = with_values(series, series.values / np.where(exposure > 0, exposure, 1))
            if adjust:
                asked = levels if own is None else own
                return AdjustedLadder(series, context, allowance, asked, known)
            thresholds = (
                quantile_thresholds(series.observed_values(), levels) if own is None else own
            )
            correlation = estimate_autocorrelation(series.values) if known is None else known
            return BoundLadder(series, thresholds, correlation)

        return bind
