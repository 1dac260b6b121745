"""A series of events, with what was given beside it, as a `Record`."""

from __future__ import annotations

from typing import Any

from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Dates, Record, exceedances_of, record_of
from cpgen.series.covariates import encode_covariates
from cpgen.series.exposure import (
    aligned_exposure,
    follows_lengths,
    implied_exposure,
    with_values,
    without_unexposed,
)
from cpgen.series.holidays import Holidays
from cpgen.series.thresholds import exceeds
from cpgen.series.trials import aligned_trials, exposure_like_trials
from cpgen.series.values import Series, is_running_total

_ENOUGH_VALUES = 2000


def _record(
    series: Series, threshold: Any, side: str, allowance: Allowance, exposed: bool
) -> Record:
    """Exposure multiplies a rate and not its odds, so with it even 0/1 events are counts."""
    sign = 1 if side == "above" else -1
    if isinstance(threshold, float):
        record = exceedances_of(series, threshold, sign, allowance)
    elif threshold is None:
        several = exposed or series.highest > 1
        return record_of(series.kept(), Noise.COUNTS if several else Noise.BINARY, allowance)
    else:
        events = series.blank_missing(exceeds(series.values, threshold, side))
        record = record_of(with_values(series, events), Noise.BINARY, allowance)
    record.noise, record.sign = Noise.COUNTS if exposed else Noise.BINARY, sign
    return record


def events_record(
    series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
) -> tuple[Series, Record]:
    """The series loses the steps that had no exposure or trials."""
    exposure, trials = None, None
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
    if counted and series.highest > 1 and is_running_total(series.values):
        series = series.noting(
            "the counts hardly ever fall, as in a running total; if they are one, take its"
            " differences, or read the file with --cumulative"
        )
    by_length = counted and follows_lengths(series, exposure)
    exposure = implied_exposure(series, exposure, by_length) if counted else exposure
    record = (
        _record(series, threshold, side, allowance, exposure is not None)
        if trials is None
        else record_of(series.kept(), Noise.BINARY, allowance, trials=trials)
    )
    record.exposure, record.exposure_given = exposure, context.exposure is not None
    record.follows_lengths = by_length
    if context.covariates is not None:
        record.covariates = encode_covariates(context.covariates, series)
    return series, record


def have_levels(series: Series) -> bool:
    """Whether the values can say more than which side of a threshold they lie on."""
    values = series.values
    some = values[:: values.size // _ENOUGH_VALUES + 1]
    return bool(((some > series.lowest) & (some < series.highest)).any())


def date_record(record: Record, series: Series, holidays: Holidays | None, is_behind: bool) -> None:
    """Give it the series' dates; and if they lie behind its events, the series' values."""
    record.dates = Dates.of(series.timing, holidays)
    if is_behind:
        record.values, record.extent = series.values, (series.lowest, series.highest)
