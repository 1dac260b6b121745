"""The model for real records."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from cpgen._native.engine import FALSE_ALARMS, RateFit
from cpgen.models.base import Context, Model, no_events
from cpgen.models.baseline.allowance import Allowance, check_allowance
from cpgen.models.baseline.answer import refit
from cpgen.models.baseline.bound import BoundBaseline
from cpgen.models.baseline.levels import note_other_trend
from cpgen.models.baseline.words import cycles_found
from cpgen.models.rate.process import RateProcess
from cpgen.models.rate.records import date_record, events_record
from cpgen.results.uncertainty import Reading
from cpgen.series.exposure import as_whole_steps
from cpgen.series.holidays import holidays_of
from cpgen.series.thresholds import check_side, threshold_rule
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
    shapes
        Whether a genetic search without limits answers with the best model of steps, episodes,
        gradual changes and turns. If not, it answers as every other search: with the best steps.
    min_change
        Leave out shapes that moved by less than this share, such as 0.05.
    """

    keeps_values = False
    shapes, min_change = True, 0.0  # for a model that an earlier release pickled

    def __init__(
        self,
        threshold: Any = "mean",
        side: str = "above",
        cycles: Any = "auto",
        trend: bool | str = "auto",
        false_alarms: float = FALSE_ALARMS,
        *,
        shapes: bool = True,
        min_change: float = 0.0,
    ) -> None:
        self.threshold = threshold
        self.side = side
        self.cycles = cycles
        self.trend = trend
        self.false_alarms = false_alarms
        self.shapes = shapes
        self.min_change = min_change

    @property
    def takes_context(self) -> bool:
        return True

    def _allowance(self) -> Allowance:
        return check_allowance(
            self.cycles, self.trend, self.false_alarms, self.shapes, self.min_change
        )

    def _binder(self) -> Callable[[Series, Context], BoundRate]:
        find_threshold, side = threshold_rule(self.threshold), check_side(self.side, self.threshold)
        allowance = self._allowance()
        counted = self.threshold is None

        def bind(series: Series, context: Context) -> BoundRate:
            series = series if counted else as_whole_steps(series)
            return BoundRate(series, context, find_threshold(series), side, allowance)

        return bind


class BoundRate(BoundBaseline):
    def __init__(
        self, series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
    ) -> None:
        holidays = holidays_of(context.holidays, series.index)
        series, self.record = events_record(series, context, threshold, side, allowance)
        super().__init__(series, threshold, side)
        self.values, self.side, self.n_events = series.values_to_keep(), side, self.record.n_events
        date_record(self.record, series, holidays, threshold is not None)
        if self.n_events == 0:
            self.warnings.append(no_events(series, threshold, side))

    def compile(self) -> RateFit:
        return refit(self.record, self.answer, self.answer.model).steps_alone()

    def counts(self) -> Floats:
        return self.record.counts()

    @cached_property
    def settings(self) -> dict[str, Any]:  # type: ignore[override]
        baseline, spread = self.learnt.baseline, self.learnt.spread
        return {
            "name": "rate",
            "side": self.side,
            "false_alarms": self.record.allowance.false_alarms,
            "cycles": cycles_found(self.record, baseline),
            "trend": baseline.slope is not None and (self.takes_shapes or not baseline.has_turned),
            "dispersion": spread.dispersion,
            "inflation": spread.inflation,
        }

    def reading(self) -> Reading:
        # Among few independent spells, a change is found mostly when chance has sharpened it.
        telling = max(min(self.n_events, self.record.n_observed), 1)
        temperature = 1 + min(_FEW_SPELLS * (self.learnt.spread.inflation - 1) / telling, 1)
        return Reading(temperature, False, _CAUTION)

    def process(self, change_points: Steps, rows: Callable[[], Floats]) -> RateProcess:
        levels = self.levels_at(change_points)
        note_other_trend(levels, self.record, self.answer, self.model_at(change_points))
        return RateProcess(self, change_points, levels, self)
