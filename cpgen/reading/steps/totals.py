"""Running totals, and the negative corrections that counts may hold."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from cpgen.reading.options import Options
from cpgen.series.values import is_running_total
from cpgen.support.text import plural

_GAP = 1.5  # steps, or usual times between readings
_RESTART = 0.1  # of the total before, under which it began again, as at New Year


def differences(totals: Any, options: Options) -> Any:
    """What each of some totals in order adds. That is unknown after a gap."""
    added = totals.diff()
    restarts = (totals < _RESTART * totals.shift()) & (totals.shift(-1) < totals.shift())
    if restarts.any():
        options.note(f"the total begins again {plural(int(restarts.sum()), 'time')}")
    for marker in options.missing:
        with contextlib.suppress(ValueError):
            added = added.mask(added == float(marker))
    options.note("took the differences of running totals")
    return corrected(added.mask(restarts, totals), options)


def row_differences(totals: Any, times: Any, step: float, options: Options) -> Any:
    """Before rows are put in longer steps. Those of one time are combined into the first.

    What a gap of several steps added belongs to none of them.
    """
    by_time = totals.set_axis(times).dropna().groupby(level=0).agg(options.aggregate)
    gaps = by_time.index.to_series().diff()
    gaps = gaps.dt.total_seconds() if gaps.dtype.kind == "m" else gaps
    added = differences(by_time, options).mask(gaps > _GAP * max(step, gaps.quantile()))
    added = added.reindex(times).set_axis(totals.index)
    return added.mask(times.duplicated())


def corrected(values: Any, options: Options) -> Any:
    if options.corrections is None or not (negative := values < 0).any():
        return values
    options.note(f"took {plural(int(negative.sum()), 'negative value')} as {options.corrections}")
    return values.mask(negative, 0.0 if options.corrections == "zero" else np.nan)


def warn_of_totals(series: Any, options: Options) -> None:
    if not (options.cumulative or options.events) and is_running_total(series.to_numpy()):
        options.warn(
            "the values hardly ever fall, as in a running total; if they are one, --cumulative"
            " takes its differences"
        )
