"""How much each step had a chance of events: what the user gives, and what the calendar implies."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from cpgen._native.helpers import follows
from cpgen.series.alignment import rows_by_step, take
from cpgen.series.calendar import step_lengths
from cpgen.series.frames import labelled
from cpgen.series.values import Series, as_floats, checked_series
from cpgen.support.arrays import Floats


def aligned_exposure(exposure: Any, series: Series, name: str = "exposure") -> Floats:
    """One value a step, which may be 0 or NaN."""
    values = as_floats(exposure := labelled(exposure), name)
    values = take(values, rows_by_step(exposure, series, name))
    for wrong, kind in ((values < 0, "negative"), (np.isinf(values), "infinite")):
        if wrong.any():
            raise ValueError(f"{name} is {kind} at {series.locate(wrong.argmax())}")
    return values


def check_exposed(
    series: Series, exposure: Floats, has_events: Any, name: str = "exposure"
) -> None:
    if (impossible := has_events & (exposure == 0)).any():
        raise ValueError(
            f"{name} is zero at {series.locate(impossible.argmax())}, which has events"
        )


def without_unexposed(
    series: Series, exposure: Floats, has_events: Any, name: str = "exposure"
) -> Series:
    """Steps with no exposure, or an unknown one, tell nothing of the rate and become missing."""
    check_exposed(series, exposure, has_events, name)
    if not ((exposure > 0) & ~np.isnan(series.values)).any():
        raise ValueError(f"{name} is zero or missing at every observed step")
    unknown = np.isnan(exposure) & ~np.isnan(series.values)
    kept = with_values(series, np.where(exposure > 0, series.values, np.nan))
    if not unknown.any():
        return kept
    where = series.locate(unknown.argmax())
    return kept.noting(
        f"{name} is missing at {unknown.sum():,} steps from {where}; they are left out"
    )


def with_values(series: Series, values: Floats) -> Series:
    checked = checked_series(values, series.index)
    totals = {name: getattr(checked, name) for name in ("n_observed", "lowest", "highest")}
    return dataclasses.replace(series, values=values, **totals)


def as_whole_steps(series: Series) -> Series:
    """Sums over part of a step, scaled up so that they compare with the others."""
    if series.coverage is None:
        return series
    return dataclasses.replace(with_values(series, series.values / series.coverage), coverage=None)


def _follows(counts: Series, factor: Floats | None, given: Floats | None) -> bool:
    return factor is not None and follows(counts.values, factor, given)


def follows_lengths(counts: Series, given: Floats | None) -> bool:
    """Not if the given exposure has the months' lengths already, or the counts ignore them."""
    return _follows(counts, step_lengths(counts.index, counts.timing.step), given)


def implied_exposure(
    counts: Series, given: Floats | None = None, by_length: bool | None = None
) -> Floats | None:
    """The given exposure times each step's length and coverage, as far as counts follow them."""
    factors = [given]
    if follows_lengths(counts, given) if by_length is None else by_length:
        factors.append(step_lengths(counts.index, counts.timing.step))
    if given is None or _follows(counts, counts.coverage, given):
        factors.append(counts.coverage)
    known = [factor for factor in factors if factor is not None]
    return np.prod(known, axis=0) if known else None
