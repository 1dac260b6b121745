"""A series of events, with what was given beside it, as a `Record`."""

from __future__ import annotations

import math
from typing import Any

from cpgen._native import rate_priors
from cpgen.models.base import Context
from cpgen.models.baseline.record import Allowance, Noise, Record, record_from, record_of
from cpgen.models.baseline.values import ValuesFit, have_levels
from cpgen.series.covariates import encode_covariates
from cpgen.series.exposure import (
    aligned_exposure,
    follows_lengths,
    implied_exposure,
    without_unexposed,
)
from cpgen.series.holidays import Holidays
from cpgen.series.thresholds import exceeds
from cpgen.series.trials import aligned_trials, exposure_like_trials
from cpgen.series.values import Series, is_running_total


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
    exposure = implied_exposure(series, exposure) if counted else exposure
    record = (
        _record(series, threshold, side, allowance, exposure is not None)
        if trials is None
        else record_from(
            series.values, Noise.BINARY, allowance, allowance.periods(series), trials=trials
        )
    )
    record.exposure, record.exposure_given = exposure, context.exposure is not None
    record.follows_lengths = by_length
    if context.covariates is not None:
        record.covariates = encode_covariates(context.covariates, series)
    return series, record


def consult_values(record: Record, series: Series, side: str, holidays: Holidays | None) -> None:
    """They say more than their exceedances of any change that is not in the tail alone."""
    if record.n_events in (0, record.n_observed) or not have_levels(series):
        return
    tail_alone = rate_priors.current()["tail_alone"]
    values = ValuesFit(
        series, record.covariates, holidays, record.allowance, -math.log(1 - tail_alone)
    )
    record.lender, record.price = values.account, -math.log(tail_alone)
    record.sign = 1 if side == "above" else -1
    if values.has_season:
        record.allowance = record.allowance._replace(keeps_cycle=True)
