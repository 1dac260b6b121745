"""From a history to a monitor that is ready for the next step."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen._native.schedule import FEWEST_STEPS, ONE_CYCLE
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import record_of
from cpgen.models.rate.records import date_record, events_record
from cpgen.series.calendar import step_lengths, step_seconds
from cpgen.series.clock import Clock
from cpgen.series.exposure import as_whole_steps
from cpgen.series.holidays import holidays_of
from cpgen.series.thresholds import check_limits, limits_by_day, threshold_rule
from cpgen.series.values import Series, as_series
from cpgen.studies.monitor.learning import Design
from cpgen.studies.monitor.ledger import Ledger
from cpgen.studies.monitor.progress import Progress
from cpgen.studies.monitor.terms import Terms
from cpgen.support.arrays import is_pandas
from cpgen.support.exceptions import ModelWarning


def _on_a_clock(history: Any) -> Series:
    """A frequency that no clock follows, such as one with holidays, is taken for days with gaps."""
    series = as_series(history)
    index, clock = series.index, Clock.of(series.index)
    if clock and is_pandas(index, "DatetimeIndex") and index.freq and not clock.fits(index):
        return as_series(history.set_axis(type(index)(index, freq=None)))
    return series


def _cautions(series: Series, periods: dict[str, float]) -> list[Warning]:
    notes = list(series.notes)
    if series.values.size < ONE_CYCLE * periods.get("year", 0):
        notes.append("the history is shorter than a year, so a season may raise an alarm")
    return list(map(ModelWarning, notes))


def start(
    history: Any, context: Context, terms: Terms, allowance: Allowance, spacing: float
) -> tuple[Progress, list[Warning]]:
    """`terms` has the user's threshold, side and direction; the history settles the rest."""
    series, given = _on_a_clock(history), terms.threshold
    series = series if given is None and not terms.is_plain else as_whole_steps(series)
    limit = None if terms.is_plain else threshold_rule(given)(series)
    by_day = limits_by_day(given, series)
    if isinstance(limit, np.ndarray) and by_day is None:
        raise ValueError("a monitor needs one threshold for all steps, or such as 'seasonal 90%'")
    check_limits(series.limits, limit, terms.side)
    allowance = allowance._replace(least_cycles=ONE_CYCLE)
    if terms.is_plain:
        record = record_of(series, Noise.NORMAL, allowance)
    else:
        series, record = events_record(series, context, limit, terms.side, allowance)
    if record.n_observed < FEWEST_STEPS:
        raise ValueError(
            f"the history is too little to learn from: it has {record.n_observed:,} observed steps,"
            f" and needs {FEWEST_STEPS}"
        )
    if limit is None and record.amounts is None:  # later steps may have several
        record.noise, record.amounts, record.bits = Noise.COUNTS, record.counts(), b""

    index, unit, seconds = series.index, record.unit_exposure, step_seconds(series.index) or 0.0
    by_length = record.follows_lengths and step_lengths(index) is not None
    is_exposed = context.exposure is not None
    terms = terms._replace(
        threshold=limit if by_day is None else by_day,
        clock=Clock.of(index),
        unit_exposure=unit if is_exposed else None,
        unit_seconds=(seconds or 1) * (1 if is_exposed else unit) if by_length else None,
        has_trials=context.trials is not None,
    )
    steps = np.ones((3, record.n_steps))
    if record.exposure is not None:
        record.exposure = steps[1] = np.where(record.exposure > 0, record.exposure / unit, 1)
    elif record.trials is not None:
        steps[1] = record.trials.clip(1)
    steps[0], steps[2] = record.counts(), terms.shifts(index, getattr(history, "attrs", {}))

    ledger, holidays = Ledger(0, steps), holidays_of(context.holidays, index)
    periods = {name: float(period) for name, period in record.periods.items()}
    design = Design(spacing, periods, allowance.trend, float(seconds), holidays)
    date_record(record, series, holidays, limit is not None)
    learnt, found = design.learn(record, ledger, terms)
    learnt.remarks()  # so that it does not keep the whole history for them
    design = design.keeping(ledger.stop, terms.is_plain)
    progress = Progress.after_history(terms, design, ledger, learnt, found)
    series = series.noting(*holidays.notes) if holidays else series
    return progress, _cautions(series, record.periods)
