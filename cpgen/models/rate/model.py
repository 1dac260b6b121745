"""The model for real records."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.rate_fits import FALSE_ALARMS, RateFit
from cpgen.models.base import BoundModel, Context, Model, fit_given, no_events
from cpgen.models.baseline.account import Account
from cpgen.models.baseline.curve import Spread
from cpgen.models.baseline.levels import Levels, fit_levels
from cpgen.models.baseline.record import (
    Allowance,
    check_allowance,
)
from cpgen.models.baseline.words import cycles_found
from cpgen.models.rate.process import RateProcess
from cpgen.models.rate.records import consult_values, events_record
from cpgen.results.segmentation import Segmentation
from cpgen.results.uncertainty import PricedUncertainty, Reading, Uncertainty
from cpgen.series.exposure import (
    as_whole_steps,
)
from cpgen.series.holidays import holidays_of
from cpgen.series.thresholds import check_side, threshold_rule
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


class BoundRate(BoundModel):
    def __init__(
        self, series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
    ) -> None:
        holidays = holidays_of(context.holidays, series.index)
        series, record = events_record(series, context, threshold, side, allowance)
        super().__init__(series, threshold, side)
        self.values, self.side = series.values_to_keep(), side
        self.record, self.n_events = record, record.n_events
        self.warnings += record.covariates.cautions if record.covariates else ()
        self.account: Account | None = None
        if self.n_events == 0:
            self.warnings.append(no_events(series, threshold, side))
            return
        record.learn_calendar(series.timing, holidays, finds_dates=threshold is None)
        if threshold is not None:
            consult_values(record, series, side, holidays)

    def compile(self) -> RateFit:
        return self.record.compile()

    def compile_for_shapes(self) -> RateFit:
        self.takes_shapes = self.record.allowance.shapes
        return self.compile()

    def result(self, fit: fits.Fit, min_size: int = 1) -> Segmentation:
        assert isinstance(fit, RateFit)
        fit.check()
        self.record.calibration = fit.calibration
        if self.takes_shapes and (account := self.record.account_in(fit)):
            self.account = account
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

    def process(self, change_points: Steps, rows: Floats) -> RateProcess:
        tallies = rows[:, _OBSERVED].astype(np.int64), rows[:, _EVENTS].round().astype(np.int64)
        levels = fit_levels(self.record, change_points, self.index, self.account, tallies)
        return RateProcess(self, change_points, levels, self)

    def refit(self, account: Account) -> Levels:
        return fit_levels(self.record, account.change_points, self.index, account)

    def spikes(self) -> list[tuple[int, float]]:
        return [spike[:2] for spike in self.record.compile().spikes]
