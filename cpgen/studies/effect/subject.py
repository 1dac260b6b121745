"""What an effect is measured on: events or plain values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cpgen.models.base import Context, no_events
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record, record_of
from cpgen.models.rate.records import date_record, events_record
from cpgen.results.process import describe_condition
from cpgen.results.sentences import Voice
from cpgen.series.covariates import encode_covariates
from cpgen.series.exposure import as_whole_steps
from cpgen.series.holidays import holidays_of
from cpgen.series.thresholds import check_limits, check_side, threshold_rule
from cpgen.series.values import Series
from cpgen.studies.changes import Unset, check_plain_values
from cpgen.studies.effect.periods import cut_at
from cpgen.support.arrays import Floats
from cpgen.support.exceptions import ModelWarning


@dataclass(eq=False)
class Subject:
    """The record has all the series' steps, and is never searched itself."""

    series: Series
    record: Record
    threshold: Any = None
    side: str = "above"

    @property
    def is_plain(self) -> bool:
        return self.record.noise == Noise.NORMAL

    @cached_property
    def amounts(self) -> Floats:
        """NaN where a step is missing."""
        return self.record.counts()

    @property
    def voice(self) -> Voice:
        noun = "events" if self.record.trials is None else "successes"
        if self.threshold is not None:
            noun += " " + describe_condition(self.threshold, self.side)
        return Voice(self.series.index, self.record.n_steps, None if self.is_plain else noun)

    @property
    def cautions(self) -> list[Warning]:
        series, covariates = self.series, self.record.covariates
        found = [*map(ModelWarning, series.notes), *(covariates.cautions if covariates else ())]
        empty = self.record.n_events == 0
        return found + ([no_events(series, self.threshold, self.side)] if empty else [])

    def n_observed(self, start: int, stop: int) -> int:
        if self.record.n_observed == self.record.n_steps:
            return stop - start
        return int(np.count_nonzero(~np.isnan(self.amounts[start:stop])))

    def before(self, stop: int) -> Subject:
        return replace(self, series=cut_at(self.series, stop), record=self.record.before(stop))

    def without(self, steps: Any) -> Subject:
        series = cut_at(self.series, self.record.n_steps, steps)
        return replace(self, series=series, record=self.record.without(steps))

    def with_record(self, **changes: Any) -> Subject:
        return replace(self, record=replace(self.record, **changes))


def subject_of(
    series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
) -> Subject:
    if threshold is Unset.THRESHOLD:
        check_plain_values(context, side)
        series, threshold = as_whole_steps(series), None
        record = record_of(series, Noise.NORMAL, allowance)
        if context.covariates is not None:
            record.covariates = encode_covariates(context.covariates, series)
    else:
        side = check_side(side, threshold)
        series = series if threshold is None else as_whole_steps(series)
        threshold = threshold_rule(threshold)(series)
        check_limits(series.limits, threshold, side)
        series, record = events_record(series, context, threshold, side, allowance)
    holidays = holidays_of(context.holidays, series.index)
    series = series.noting(*holidays.notes) if holidays else series
    date_record(record, series, holidays, threshold is not None)
    return Subject(series, record, threshold, side)
