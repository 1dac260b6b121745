"""Warns a model without a baseline of what it would take for changes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.baseline.allowance import IF_IT_PAYS, Allowance
from cpgen.models.baseline.curve import Baseline
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Dates, record_of
from cpgen.models.baseline.words import cycles_found, name_cycle, times
from cpgen.series.values import Series, checked_series
from cpgen.support.arrays import Floats
from cpgen.support.exceptions import ModelWarning

_ALLOWANCE = Allowance(None, IF_IT_PAYS, FALSE_ALARMS)
_MOST_STEPS = 200_000  # that are looked at, so that the check stays cheap beside the fit


def _warning(what: str) -> list[Warning]:
    return [
        ModelWarning(
            f"the series has {what}, which this model may take for changes; "
            "cpgen.find_changes allows for it"
        )
    ]


def unallowed_cycles(series: Series, counts: Callable[[], Floats]) -> list[Warning]:
    periods = series.timing.cycles.values()
    if not any(_ALLOWANCE.covers(period, series.values.size) for period in periods):
        return []
    events = counts()[:_MOST_STEPS]
    if np.count_nonzero(events > 0) < 10:
        return []
    noise = Noise.COUNTS if (events > 1).any() else Noise.BINARY
    record = record_of(checked_series(events), noise, _ALLOWANCE, series.timing.cycles)
    record.dates = Dates.of(series.timing, None)
    (engine := record.engine()).find()
    cycles = cycles_found(record, Baseline.fitted(record, engine, None))
    return _warning(" and ".join(map(name_cycle, cycles))) if cycles else []


def unallowed_dispersion(counts: Floats) -> list[Warning]:
    """From neighbouring steps, each capped so that real changes do not count as dispersion."""
    counts = counts[:_MOST_STEPS]
    counts = counts[~np.isnan(counts)]
    sums = counts[1:] + counts[:-1]
    ratios = np.diff(counts)[sums > 0] ** 2 / sums[sums > 0]  # each has the mean 1 for a Poisson
    if ratios.size == 0 or np.minimum(ratios, 9).mean() < 1.25 + 6 / np.sqrt(ratios.size):
        return []
    return _warning(f"overdispersion, with {times(ratios.mean())} times a Poisson's variance")
