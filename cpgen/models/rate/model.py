"""The model for real records."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native import fits, rate_priors
from cpgen._native.rate_fits import FALSE_ALARMS, RateFit
from cpgen.models.base import BoundModel, Context, Model, fit_given, no_events
from cpgen.models.baseline.account import Account
from cpgen.models.baseline.curve import Spread
from cpgen.models.baseline.levels import Levels, fit_levels, settle_levels
from cpgen.models.baseline.record import (
    ALWAYS,
    NEVER,
    Allowance,
    Noise,
    Record,
    check_allowance,
    record_of,
)
from cpgen.models.baseline.values import ValuesFit, have_levels
from cpgen.models.baseline.words import cycles_found
from cpgen.models.rate.process import RateProcess
from cpgen.results.segmentation import Segmentation
from cpgen.results.uncertainty import PricedUncertainty, Reading, Uncertainty
from cpgen.series.covariates import encode_covariates
from cpgen.series.exposure import (
    aligned_exposure,
    as_whole_steps,
    follows_lengths,
    implied_exposure,
    without_unexposed,
)
from cpgen.series.holidays import Holidays, holidays_of
from cpgen.series.thresholds import check_side, exceeds, threshold_rule
from cpgen.series.trials import aligned_trials, exposure_like_trials
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps

_EVENTS, _OBSERVED = 2, 3  # columns of the core's regime rows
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
    shapes
        Whether a genetic search without limits answers with the best account of steps, episodes,
        gradual changes and turns. If not, it answers as every other search: with the best steps.
    """

    keeps_values = False
    shapes = True  # for a model that an earlier release pickled

    def __init__(
        self,
        threshold: Any = "mean",
        side: str = "above",
        cycles: Any = "auto",
        trend: bool | str = "auto",
        false_alarms: float = FALSE_ALARMS,
        *,
        shapes: bool = True,
    ) -> None:
        self.threshold = threshold
        self.side = side
        self.cycles = cycles
        self.trend = trend
        self.false_alarms = false_alarms
        self.shapes = shapes

    @property
    def takes_context(self) -> bool:
        return True

    def _allowance(self) -> Allowance:
        return check_allowance(self.cycles, self.trend, self.false_alarms, self.shapes)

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


def _record_of_shares(series: Series, trials: Floats, allowance: Allowance) -> Record:
    trials = np.where(np.isnan(series.values), 0, trials)
    record = record_of(series, series.values / np.maximum(trials, 1), Noise.BINARY, allowance, 0)
    record.amounts, record.trials = series.values / np.maximum(trials, 1), trials
    record.n_events = int(np.nansum(series.values))
    return record


class BoundRate(BoundModel):
    def __init__(
        self, series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
    ) -> None:
        exposure, trials, holidays = None, None, holidays_of(context.holidays, series.index)
        if context.trials is not None:
            if threshold is not None or context.exposure is not None:
                raise ValueError("trials go with counts: give threshold=None, and no exposure")
            series, trials = aligned_trials(context.trials, series)
        elif context.exposure is not None:
            exposure = aligned_exposure(context.exposure, series)
            series = without_unexposed(series, exposure, exceeds(series.values, threshold, side))
            if threshold is None:
                series = exposure_like_trials(series, exposure)
        counted = threshold is None and trials is None
        by_length = counted and follows_lengths(series, exposure)
        exposure = implied_exposure(series, exposure) if counted else exposure
        super().__init__(series, threshold, side)
        self.values, self.side = series.values_to_keep(), side
        self.record = record = (
            _record(series, threshold, side, allowance, exposure is not None)
            if trials is None
            else _record_of_shares(series, trials, allowance)
        )
        record.exposure, record.exposure_given = exposure, context.exposure is not None
        record.follows_lengths, self.n_events = by_length, record.n_events
        if context.covariates is not None:
            record.covariates = encode_covariates(context.covariates, series)
            self.warnings += record.covariates.cautions
        self.account: Account | None = None
        self.lender: Account | None = None
        self.takes_shapes = False
        if self.n_events == 0:
            self.warnings.append(no_events(series, threshold, side))
            return
        record.learn_calendar(series.index, holidays, finds_dates=threshold is None)
        if threshold is not None and self.n_events < self.n_observed and have_levels(series):
            self._consult_values(series, holidays)

    def _consult_values(self, series: Series, holidays: Holidays | None) -> None:
        """They say more than the events of any change that is not in the tail alone."""
        record, tail_alone = self.record, rate_priors.current()["tail_alone"]
        values = ValuesFit(
            series, record.covariates, holidays, record.allowance, -math.log(1 - tail_alone)
        )
        self.lender, record.price = values.account, -math.log(tail_alone)
        if values.has_season:
            record.allowance = record.allowance._replace(keeps_cycle=True)

    def compile(self) -> RateFit:
        fit = self.record.compile()
        if self.lender:
            sign = 1 if self.side == "above" else -1
            loan = [(*shape[:3], sign * shape.size) for shape in self.lender.shapes]
            fit.borrow(self.lender.sloped, loan)
        return fit

    def compile_for_shapes(self) -> RateFit:
        self.takes_shapes = self.record.allowance.shapes
        return self.compile()

    def result(self, fit: fits.Fit, min_size: int = 1) -> Segmentation:
        assert isinstance(fit, RateFit)
        fit.check()
        self.record.calibration = fit.calibration
        if self.takes_shapes and (account := Account.of(fit, self.n_steps)):
            self.account = account.crediting(self.lender) if self.lender else account
            if account.change_points.tolist() != fit.change_points.tolist():
                fit = fit_given(self.record.compile(), account.change_points)
        return super().result(fit, min_size)

    def uncertainty(self, priced: PricedUncertainty) -> Uncertainty:
        return priced if self.account is None else self.account.uncertainty(priced)

    def counts(self) -> Floats:
        return self.record.counts()

    @cached_property
    def settings(self) -> dict[str, Any]:  # type: ignore[override]
        fit = self.compile()
        spread = Spread.fitted(fit)
        return {
            "name": "rate",
            "side": self.side,
            "false_alarms": self.record.allowance.false_alarms,
            "cycles": cycles_found(self.record, fit),
            "trend": fit.terms[0] is not None if self.account is None else self.account.sloped,
            "dispersion": spread.dispersion,
            "inflation": spread.inflation,
        }

    def reading(self) -> Reading:
        fit = self.compile()
        # Among few independent spells, a change is found mostly when chance has sharpened it.
        telling = max(min(self.n_events, self.record.n_observed), 1)
        temperature = 1 + min(_FEW_SPELLS * (Spread.fitted(fit).inflation - 1) / telling, 1)
        return Reading(temperature, False, _CAUTION)

    def settle(self, change_points: Steps, sloped: bool, keeps_cycle: bool = False) -> Levels:
        trend = ALWAYS if sloped else NEVER
        allowance = self.record.allowance._replace(
            trend=trend, keeps_cycle=keeps_cycle or self.record.allowance.keeps_cycle
        )
        return settle_levels(replace(self.record, allowance=allowance), change_points, self.index)

    def process(self, change_points: Steps, rows: Floats) -> RateProcess:
        tallies = rows[:, _OBSERVED].astype(np.int64), rows[:, _EVENTS].round().astype(np.int64)
        levels = fit_levels(self.record, change_points, self.index, self.account, tallies)
        return RateProcess(self, change_points, levels, self)

    def refit(self, account: Account) -> Levels:
        return fit_levels(self.record, account.change_points, self.index, account)

    def spikes(self) -> list[tuple[int, float]]:
        return [spike[:2] for spike in self.record.compile().spikes]
