"""The model for real records."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.rate_fits import FALSE_ALARMS, RateFit
from cpgen.models.base import BoundModel, Context, Model, no_events
from cpgen.models.baseline.curve import Spread
from cpgen.models.baseline.record import (
    ALWAYS,
    NEVER,
    Allowance,
    Noise,
    Record,
    check_allowance,
    record_of,
)
from cpgen.models.baseline.words import cycles_found
from cpgen.models.rate.levels import Levels, fit_levels, settle_levels
from cpgen.models.rate.process import RateProcess
from cpgen.results.uncertainty import Reading
from cpgen.series.covariates import encode_covariates
from cpgen.series.exposure import (
    aligned_exposure,
    as_whole_steps,
    follows_lengths,
    implied_exposure,
    without_unexposed,
)
from cpgen.series.thresholds import check_side, exceeds, threshold_rule
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps

_CAUTION = 0.6  # on log odds, since the inflation is itself uncertain
_FEW_SPELLS = 14


class Rate(Model):
    """A level for each regime over a baseline of exposure, cycles, trend and covariates.

    The penalty allows for spells, good and bad years and overdispersion, as found in the series.

    Parameters
    ----------
    threshold, side
        As for `NHPP`. A threshold of None means that the series holds counts.
    cycles
        "auto" tries those that the dates imply. Or list any of "year", "week", "day" and periods
        in steps; None is no cycle. Each is kept only if it pays.
    trend
        "auto" keeps a steady trend if it pays, True always and False never.
    false_alarms
        The chance of finding a change in a series that has none.
    """

    keeps_values = False

    def __init__(
        self,
        threshold: Any = "mean",
        side: str = "above",
        cycles: Any = "auto",
        trend: bool | str = "auto",
        false_alarms: float = FALSE_ALARMS,
    ) -> None:
        self.threshold = threshold
        self.side = side
        self.cycles = cycles
        self.trend = trend
        self.false_alarms = false_alarms

    @property
    def takes_context(self) -> bool:
        return True

    def _allowance(self) -> Allowance:
        return check_allowance(self.cycles, self.trend, self.false_alarms)

    def _binder(self) -> Callable[[Series, Context], BoundRate]:
        find_threshold, side = threshold_rule(self.threshold), check_side(self.side, self.threshold)
        allowance = self._allowance()
        counted = self.threshold is None

        def bind(series: Series, context: Context) -> BoundRate:
            series = series if counted else as_whole_steps(series)
            return BoundRate(series, context, find_threshold(series), side, allowance)

        return bind


class SteadyRate(Rate):
    """For a history that is taken to be mostly steady, so that one cycle is enough to fit it."""

    def _allowance(self) -> Allowance:
        return super()._allowance()._replace(least_cycles=0.99)


def _record(
    series: Series, threshold: Any, side: str, allowance: Allowance, exposed: bool
) -> Record:
    """Exposure multiplies a rate and not its odds, so with it even 0/1 events are counts."""
    values = series.values
    if isinstance(threshold, float) and not exposed:
        sign = 1 if side == "above" else -1
        return record_of(series, values, Noise.BINARY, allowance, threshold, sign)
    counts = (
        values.copy()
        if threshold is None
        else series.blank_missing(exceeds(values, threshold, side))
    )
    several = exposed or (threshold is None and series.highest > 1)
    return record_of(series, counts, Noise.COUNTS if several else Noise.BINARY, allowance, 0)


class BoundRate(BoundModel):
    def __init__(
        self, series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
    ) -> None:
        exposure = None
        if context.exposure is not None:
            exposure = aligned_exposure(context.exposure, series)
            series = without_unexposed(series, exposure, exceeds(series.values, threshold, side))
        by_length = threshold is None and follows_lengths(series, exposure)
        if threshold is None:
            exposure = implied_exposure(series, exposure)
        super().__init__(series, threshold, side)
        self.values, self.side = series.values_to_keep(), side
        self.record = _record(series, threshold, side, allowance, exposure is not None)
        self.record.exposure, self.n_events = exposure, self.record.n_events
        self.record.exposure_given = context.exposure is not None
        self.record.follows_lengths = by_length
        if context.covariates is not None:
            self.record.covariates = encode_covariates(context.covariates, series)
            self.warnings += self.record.covariates.cautions
        if self.n_events == 0:
            self.warnings.append(no_events(series, threshold, side))

    def compile(self) -> RateFit:
        return self.record.compile()

    def learn(self, fit: fits.Fit, rows: Floats) -> None:
        assert isinstance(fit, RateFit)
        self.record.calibration = fit.calibration

    def counts(self) -> Floats:
        return self.record.counts()

    @cached_property
    def settings(self) -> dict[str, Any]:  # type: ignore[override]
        fit = self.compile()
        spread = Spread(*fit.noise)
        return {
            "name": "rate",
            "side": self.side,
            "false_alarms": self.record.allowance.false_alarms,
            "cycles": cycles_found(self.record, fit),
            "trend": fit.terms[0] is not None,
            "dispersion": spread.dispersion,
            "inflation": spread.inflation,
        }

    def reading(self, n_changes: int) -> Reading:
        fit = self.compile()
        lead, rival_changes, _ = fit.rival
        n_doubted = max(n_changes - rival_changes, 0) if lead < np.inf else 0
        # Among few independent spells, a change is found mostly when chance has sharpened it.
        telling = max(min(self.n_events, self.record.n_observed), 1)
        temperature = 1 + min(_FEW_SPELLS * (Spread(*fit.noise).inflation - 1) / telling, 1)
        return Reading(temperature, False, _CAUTION, lead, n_doubted)

    def settle(self, change_points: Steps, sloped: bool, keeps_cycle: bool = False) -> Levels:
        trend = ALWAYS if sloped else NEVER
        allowance = self.record.allowance._replace(trend=trend, keeps_cycle=keeps_cycle)
        return settle_levels(replace(self.record, allowance=allowance), change_points, self.index)

    def process(self, change_points: Steps, rows: Floats) -> RateProcess:
        return RateProcess(
            self, change_points, fit_levels(self.record, change_points, rows, self.index)
        )
