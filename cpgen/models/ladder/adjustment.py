"""Takes cycles, a trend and covariates out of any values, and measures their dependence."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.models.base import fit_given
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.record import Allowance, Noise, record_of
from cpgen.models.baseline.words import allowances, remarks
from cpgen.series.covariates import encode_covariates
from cpgen.series.values import Series
from cpgen.support.arrays import Floats


def normal_scores(values: Floats, *, part_ties: bool = False) -> Floats:
    from scipy.special import ndtri

    seen = ~np.isnan(values)
    _, which, ties = np.unique(values[seen], return_inverse=True, return_counts=True)
    within = np.random.default_rng(0).uniform(0.01, 0.99, which.size) if part_ties else 0.5
    within = np.where(ties[which] > 1, within, 0.5)
    scores = np.full(values.shape, np.nan)
    scores[seen] = ndtri((ties.cumsum()[which] - ties[which] * within) / which.size)
    return scores


class Adjustment:
    """The rate model's baseline, fitted to the values' normal scores."""

    def __init__(self, series: Series, covariates: Any, allowance: Allowance) -> None:
        self.record = record_of(
            series, normal_scores(series.values), Noise.NORMAL, allowance, -np.inf
        )
        if covariates is not None:
            self.record.covariates = encode_covariates(covariates, series)
        fit = self.record.compile()
        fit_given(fit, np.empty(0, np.int64))
        self.record.calibration, self.spread = fit.calibration, Spread(*fit.noise)
        self.baseline = Baseline.fitted(self.record, fit)

    def apply(self, values: Floats) -> Floats:
        """The values that each step would have had under the average baseline.

        They are the series' own, dealt out again in the order of the adjusted scores.
        """
        if self.baseline.is_flat:
            return values
        seen = np.flatnonzero(~np.isnan(values))
        # Equal values must not be ranked by the baseline alone, which would put its cycles back.
        scores = normal_scores(values, part_ties=True) - self.baseline.within()
        adjusted = values.copy()
        adjusted[seen[scores[seen].argsort()]] = np.sort(values[seen])
        return adjusted

    def remarks(self, inflation: float, index: Any, n_changes: int) -> list[str]:
        fit, slope = self.record.compile(), self.baseline.slope
        trend = None if slope is None else f"a steady {'rise' if slope > 0 else 'fall'}"
        phrases = allowances(self.record, fit, trend, inflation)
        moved = (
            []
            if self.baseline.is_flat
            else ["The shares are of values adjusted to the average baseline."]
        )
        return remarks(self.record, fit, phrases, index, n_changes) + moved
