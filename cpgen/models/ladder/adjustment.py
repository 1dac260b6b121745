"""Takes cycles, a trend and covariates out of any values, and finds the shapes of their level."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.models.base import Context
from cpgen.models.baseline.account import Account
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.levels import Levels, fit_levels, scattered
from cpgen.models.baseline.record import Allowance
from cpgen.models.baseline.sizes import Response, Ruler
from cpgen.models.baseline.values import ValuesFit
from cpgen.series.covariates import encode_covariates
from cpgen.series.holidays import holidays_of
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps

_MOST_RESIDUALS = 2000  # that stand for all
_KNOTS = np.linspace(0, 1, 9)  # of a regime, between which its tilt is straight


def normal_scores(values: Floats, *, part_ties: bool = False) -> Floats:
    from scipy.special import ndtri

    seen = ~np.isnan(values)
    _, which, ties = np.unique(values[seen], return_inverse=True, return_counts=True)
    within = np.random.default_rng(0).uniform(0.01, 0.99, which.size) if part_ties else 0.5
    within = np.where(ties[which] > 1, within, 0.5)
    scores = np.full(values.shape, np.nan)
    scores[seen] = ndtri((ties.cumsum()[which] - ties[which] * within) / which.size)
    return scores


class Adjustment(ValuesFit):
    """The rate model's baseline, fitted to the values."""

    def __init__(self, series: Series, context: Context, allowance: Allowance) -> None:
        given = context.covariates
        covariates = None if given is None else encode_covariates(given, series)
        super().__init__(series, covariates, holidays_of(context.holidays, series.index), allowance)
        fit, self.index, self.is_signed = self.record.compile(), series.index, series.lowest < 0
        self.spread, self.baseline = (
            Spread.fitted(fit),
            Baseline.fitted(self.record, fit, self.index),
        )
        self.spikes = [spike[:2] for spike in fit.spikes]

    @property
    def scores(self) -> Floats:
        return self.record.counts()

    def apply(self, values: Floats, predictor: Floats | None = None) -> Floats:
        """The values that each step would have had under the average baseline, or this predictor's.

        They are the series' own, dealt out again in the order of the adjusted scores.
        """
        if predictor is None and self.baseline.is_flat:
            return values
        seen = np.flatnonzero(~np.isnan(values))
        ordered = np.sort(values[seen])
        if predictor is None:
            predictor = self.baseline.within()
            predictor += np.nanmean(self.scores - predictor)
        scores = self.scale.evenly(self.scores - predictor, predictor)
        if (ordered[1:] == ordered[:-1]).any():
            # Ranking equal values by the baseline alone would put its cycles back.
            parting = normal_scores(values, part_ties=True) - normal_scores(values)
            scores += parting * np.nanstd(self.scores)
        adjusted = values.copy()
        adjusted[seen[scores[seen].argsort()]] = ordered
        return adjusted

    def levels(self, change_points: Steps, account: Account | None) -> Levels:
        return fit_levels(self.record, change_points, self.index, account)

    def _residuals(self, ruler: Ruler) -> Floats:
        """A sample, in order, without the spikes."""
        is_usual = ~np.isnan(self.scores)
        is_usual[list(ruler.fitted.spikes)] = False
        steps = np.flatnonzero(is_usual)
        steps = steps[scattered(steps.size, _MOST_RESIDUALS)]
        return np.sort(self.scores[steps] - ruler.predictor(steps))

    def ruler(self, change_points: Steps, account: Account | None) -> Ruler:
        """Ratios are of mean values; if those can be negative, of the share above the median."""
        from scipy.special import ndtr

        bounds = np.concatenate([[0], change_points, [self.record.n_steps]])
        fitted, plain = self.levels(change_points, account), self.scale.plain
        ruler = Ruler(fitted, bounds, Response(plain, plain), ~np.isnan(self.scores))
        residuals = self._residuals(ruler)
        typical = np.array(
            [part.mean() for part in np.array_split(residuals, min(residuals.size, 8))]
        )
        deviation = max(float(residuals.std()), 1e-6)

        def mean(predictor: Any) -> Any:
            return np.mean([plain(predictor + each) for each in typical - typical.mean()], axis=0)

        def share_above(predictor: Any) -> Any:
            return ndtr(np.clip(predictor / deviation, -8, 8))

        ruler.response = Response(mean, share_above if self.is_signed else mean)
        return ruler

    def tilt(self, ruler: Ruler, shares: Floats) -> Floats:
        """Two rows: times, and the rate of exceedances there over its regime's mean.

        `shares` are those of all steps above each threshold. The last slope goes on for as long
        again as the series.
        """
        bounds, n_steps = ruler.bounds, self.record.n_steps
        times = bounds[:-1, None] + 1e-6 + (np.diff(bounds)[:, None] - 1e-6) * _KNOTS
        times = np.vstack([times, n_steps * (1 + _KNOTS) + 1e-6])
        levels = np.append(ruler.fitted.levels, ruler.fitted.levels[-1])[:, None]
        slopes = ruler.fitted.baseline.slopes(times.ravel()) - self.baseline.slopes(times.ravel())
        cuts = np.nanquantile(self.scores - self.baseline.within(), 1 - shares)
        residuals = self._residuals(ruler)
        below = residuals.searchsorted(cuts - (levels + slopes.reshape(times.shape))[..., None])
        rates = (1 - below / (residuals.size + 1)).sum(axis=-1)
        means = (rates[:-1, 1:] + rates[:-1, :-1]).mean(axis=1) / 2
        return np.array([times.ravel(), (rates / np.append(means, means[-1])[:, None]).ravel()])
