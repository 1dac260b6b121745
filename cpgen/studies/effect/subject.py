"""What an effect is measured on, events or plain values, and what the time before teaches."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpgen.models.base import Context, no_events
from cpgen.models.baseline.allowance import ONE_CYCLE, Allowance
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record, record_of
from cpgen.models.baseline.scale import Scale
from cpgen.models.rate.records import date_record, events_record
from cpgen.results.process import describe_condition
from cpgen.results.sentences import Voice
from cpgen.series.covariates import encode_covariates
from cpgen.series.exposure import as_whole_steps
from cpgen.series.holidays import Holidays
from cpgen.series.thresholds import check_limits, check_side, threshold_rule
from cpgen.series.values import Series
from cpgen.studies.changes import Explanation, Unset, check_plain_values, explain
from cpgen.studies.effect.periods import cut_at
from cpgen.support.arrays import Floats
from cpgen.support.exceptions import ModelWarning

_FEWEST_TO_LEARN = 16  # observed steps, below which their variance is off by over a third
_STEPS_A_COLUMN = 4


@dataclass(eq=False)
class Subject:
    """A series of events. The record has all its steps, and learns nothing itself."""

    series: Series
    record: Record
    threshold: Any = None
    side: str = "above"

    @property
    def amounts(self) -> Floats:
        """NaN where a step is missing."""
        return self.record.counts()

    @property
    def most(self) -> Floats | None:
        """The events that each step can hold, if there is a limit."""
        if self.record.noise != Noise.BINARY and self.threshold is None:
            return None
        return np.ones(self.record.n_steps) if self.record.trials is None else self.record.trials

    @property
    def voice(self) -> Voice:
        noun = "events" if self.record.trials is None else "successes"
        if self.threshold is not None:
            noun += " " + describe_condition(self.threshold, self.side)
        return Voice(self.series.index, self.record.n_steps, noun)

    @property
    def cautions(self) -> list[Warning]:
        series, covariates = self.series, self.record.covariates
        found = [*map(ModelWarning, series.notes), *(covariates.cautions if covariates else ())]
        empty = self.record.n_events == 0
        return found + ([no_events(series, self.threshold, self.side)] if empty else [])

    def mean(self, predictor: Any) -> Any:
        """Of a step, or of one of its trials."""
        return self.record.noise.mean(predictor)

    def means(self, predictor: Floats, steps: Any) -> Floats:
        means, trials = self.mean(predictor), self.record.trials
        if trials is not None:
            return means * trials[steps]
        return means if self.threshold is None else np.minimum(means, 1)

    def _teaching(self, at: int) -> tuple[int, Allowance]:
        """The steps to learn from: the later ones too, if the time before is too short to tell."""
        record, allowance = self.record, self.record.allowance
        n_columns = record.covariates.n_required if record.covariates else 0
        n_before = np.count_nonzero(~np.isnan(self.amounts[:at]))
        is_short = n_before < max(_FEWEST_TO_LEARN, _STEPS_A_COLUMN * n_columns)
        if is_short or not all(allowance.covers(p, at) for p in record.covered.values()):
            stop = record.n_steps
        else:
            stop, allowance = at, allowance._replace(least_cycles=ONE_CYCLE)
        # A season too weak to keep evens out over whole cycles, but not over a part of one.
        longest = max((p for p in record.periods.values() if allowance.covers(p, stop)), default=0)
        return stop, allowance._replace(keeps_cycle=min(at, record.n_steps - at) < 0.75 * longest)

    def learn(self, at: int, holidays: Holidays | None, reference: Floats | None) -> Explanation:
        """`reference` has the amounts that controls give each step, in which the calendar is."""
        stop, allowance = self._teaching(at)
        self.record.reference = None if reference is None else self._as_reference(reference)
        taught, series = self.record.before(stop), cut_at(self.series, stop)
        taught.allowance = allowance
        if reference is None:
            date_record(taught, series, holidays, self.threshold is not None)
        return explain(taught, series.index)

    def _as_reference(self, rates: Floats) -> Floats:
        """On the baseline's scale, centred."""
        if self.record.noise == Noise.BINARY:
            rates = rates.clip(0, 1 - 0.1 * (1 - min(rates.mean(), 0.999)))
            rates = rates / (1 - rates)
        return np.log(rates / rates.mean())

    def adopt(self, fitted: Levels) -> Floats:
        """The part of the predictor that is known at every step, once a time before is fitted."""
        record, calendar = self.record, fitted.baseline.calendar
        known = np.zeros(record.n_steps) if record.reference is None else record.reference
        if (exposure := record.relative_exposure) is not None:
            known = known + np.log(exposure * (record.unit_exposure / fitted.unit_exposure))
        return known + calendar.effects(self.series.timing.local) if calendar else known


@dataclass(eq=False)
class ValuesSubject(Subject):
    """Its record holds the values until a scale is learnt, and then their scores."""

    scale: Scale = Scale()  # noqa: RUF009

    @property
    def amounts(self) -> Floats:
        return self.series.values

    @property
    def voice(self) -> Voice:
        return Voice(self.series.index, self.record.n_steps, None)

    def mean(self, predictor: Any) -> Any:
        return self.scale.plain(predictor)

    def _as_reference(self, rates: Floats) -> Floats:
        return rates

    def adopt(self, fitted: Levels) -> Floats:
        record, self.scale = self.record, fitted.scale
        scores = self.scale.even(self.series.values)
        reference = None if record.reference is None else self.scale.even(record.reference)
        extent = float(np.nanmin(scores)), float(np.nanmax(scores))
        self.record = replace(
            record, amounts=scores, reference=reference, extent=extent, is_scaled=True
        )
        return super().adopt(fitted)


def subject_of(
    series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
) -> Subject:
    if threshold is Unset.THRESHOLD:
        check_plain_values(context, side)
        series = as_whole_steps(series)
        record = record_of(series, Noise.NORMAL, allowance)
        if context.covariates is not None:
            record.covariates = encode_covariates(context.covariates, series)
        return ValuesSubject(series, record)
    side, series = (
        check_side(side, threshold),
        series if threshold is None else as_whole_steps(series),
    )
    threshold = threshold_rule(threshold)(series)
    check_limits(series.limits, threshold, side)
    return Subject(*events_record(series, context, threshold, side, allowance), threshold, side)
