"""Counts that are a share of a known total."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.series.exposure import aligned_exposure, without_unexposed
from cpgen.series.values import Series
from cpgen.support.arrays import Floats

_LARGE_SHARE = 0.25  # from which a binomial's variance is clearly under a Poisson's


def checked_trials(given: Any, series: Series) -> Floats:
    """One number a step, which may be 0 or NaN."""
    each = np.full(series.values.size, given) if np.ndim(given) == 0 else given
    trials = aligned_exposure(each, series, "trials")
    if (broken := trials % 1 > 0).any():
        raise ValueError(
            f"trials must be whole numbers, but at {series.locate(broken.argmax())} there are"
            f" {trials[broken.argmax()]:g}; for a measure such as person-years, use exposure"
        )
    if (over := series.values > trials).any():
        k = over.argmax()
        raise ValueError(
            f"at {series.locate(k)} the count {series.values[k]:,.0f} is more than its"
            f" {trials[k]:,.0f} trials"
        )
    return trials


def aligned_trials(given: Any, series: Series) -> tuple[Series, Floats]:
    """The series without the steps that had no trial, and each step's trials."""
    trials = checked_trials(given, series)
    return without_unexposed(series, trials, series.values > 0, "trials"), trials


def exposure_like_trials(series: Series, exposure: Floats) -> Series:
    """With a note if the counts never pass their exposure, though they come close to it."""
    seen = ~np.isnan(series.values)
    counts, totals = series.values[seen], exposure[seen]
    share = counts.sum() / totals.sum()
    if share < _LARGE_SHARE or (counts > totals).any() or (totals % 1).any():
        return series
    return series.noting(
        f"the counts are {share:.0%} of their exposure and never more, so they look like a share"
        " of a known total; if they are, pass it as trials, which finds far smaller changes"
    )
