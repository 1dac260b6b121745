"""Takes cycles, a trend and covariates out of any values, and finds the shapes of their level."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from cpgen.models.base import Context
from cpgen.models.baseline.account import Account
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.levels import Levels, fit_levels
from cpgen.models.baseline.record import Allowance
from cpgen.models.baseline.sizes import Response, Ruler
from cpgen.models.baseline.values import ValuesFit
from cpgen.models.ladder.bound import rungs_of
from cpgen.models.ladder.ranks import autocorrelation_within, excerpts, tie_breakers
from cpgen.series.covariates import encode_covariates
from cpgen.series.holidays import holidays_of
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Rungs, Steps, scattered

_MOST_RESIDUALS = 2000  # that stand for all
_MOST_RANKED = 100_000  # values, likewise
_EXCERPTS, _EXCERPT_STEPS = 16, 256  # tell a correlation to 0.015
_KNOTS = np.linspace(0, 1, 9)  # of a regime, between which its tilt is straight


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
        self.values, self.fits = series.values, dict[Any, Levels]()

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("ordered", "parting")}

    @property
    def scores(self) -> Floats:
        return self.record.counts()

    def _in_order(self, each_step: Floats) -> Floats:
        """A sample of what the observed steps have."""
        if self.record.n_observed < each_step.size:
            each_step = each_step[~np.isnan(each_step)]
        if each_step.size > _MOST_RANKED:
            each_step = each_step[scattered(each_step.size, _MOST_RANKED)]
        return np.sort(each_step)

    @cached_property
    def ordered(self) -> Floats:
        return self._in_order(self.values)

    @cached_property
    def parting(self) -> Floats | None:
        """Ranking a heap of equal values by the baseline alone would put its cycles back.

        One that is smaller than chance moves a band by can be left as it is.
        """
        ordered = self.ordered
        heap = max(int(ordered.size / (4 * self.record.n_observed**0.5)), 1)
        if not (ordered[heap:] == ordered[:-heap]).any():
            return None
        return tie_breakers(self.values, ordered) * np.nanstd(self.scores)

    def residuals(self, predictor: Floats) -> Floats:
        """They take the place of the predictor, which may lack its level."""
        if self.scale.stretch == 0:
            residuals = np.subtract(self.scores, predictor, out=predictor)
        else:
            predictor += np.nanmean(self.scores - predictor)
            residuals = self.scale.evenly(self.scores - predictor, predictor)
        return residuals if self.parting is None else np.add(residuals, self.parting, out=residuals)

    def rungs(self, residuals: Floats, thresholds: Floats) -> Rungs:
        """Those of the series' own values, dealt out again in the order of the residuals."""
        n_below = self.ordered.searchsorted(thresholds, "right")
        cuts = np.where(n_below, self._in_order(residuals)[n_below - 1], -np.inf)
        return rungs_of(residuals, cuts)

    def adjusted(self, thresholds: Floats) -> tuple[Rungs, float]:
        """The rungs under the average baseline, and the correlation that is left."""
        # In a crowd of changes, the correlation alone sets the price of one.
        sizes = () if self.account is None else (_EXCERPTS, _EXCERPT_STEPS)
        if self.baseline.is_flat:
            rows = excerpts(self.values, *sizes)
            return rungs_of(self.values, thresholds), autocorrelation_within(rows)
        residuals = self.residuals(self.baseline.within())
        rows = excerpts(residuals, *sizes)
        if self.parting is not None:  # the heaps are dealt out again
            places = self._in_order(residuals).searchsorted(rows).clip(max=self.ordered.size - 1)
            rows = np.where(np.isnan(rows), np.nan, self.ordered[places])
        return self.rungs(residuals, thresholds), autocorrelation_within(rows)

    def levels(self, change_points: Steps, account: Account | None) -> Levels:
        shapes = account and (account.sloped, *(shape[:3] for shape in account.shapes))
        key = change_points.tobytes(), shapes
        if key not in self.fits:
            self.fits[key] = fit_levels(self.record, change_points, self.index, account)
        return self.fits[key]

    def _typical_residuals(self, ruler: Ruler) -> Floats:
        """A sample, in order, without the spikes."""
        steps = scattered(self.record.n_observed, _MOST_RESIDUALS)
        steps = steps if ruler.observed is None else np.flatnonzero(ruler.observed)[steps]
        steps = steps[~np.isin(steps, ruler.fitted.spikes)] if ruler.fitted.spikes else steps
        return np.sort(self.scores[steps] - ruler.predictor(steps))

    def ruler(self, change_points: Steps, account: Account | None) -> Ruler:
        """Ratios are of mean values; if those can be negative, of the share above the median."""
        from scipy.special import ndtr

        bounds = np.concatenate([[0], change_points, [self.record.n_steps]])
        fitted, plain = self.levels(change_points, account), self.scale.plain
        observed = ~np.isnan(self.scores) if self.record.n_observed < self.record.n_steps else None
        ruler = Ruler(fitted, bounds, Response(plain, plain), observed)
        residuals = self._typical_residuals(ruler)
        starts = -(np.arange(min(residuals.size, 8)) * -residuals.size // min(residuals.size, 8))
        typical = np.add.reduceat(residuals, starts) / np.diff(starts, append=residuals.size)
        mean = self.scale.mean_among(typical - typical.mean())
        deviation = max(float(residuals.std()), 1e-6)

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
        residuals = self._typical_residuals(ruler)
        below = residuals.searchsorted(cuts - (levels + slopes.reshape(times.shape))[..., None])
        rates = (1 - below / (residuals.size + 1)).sum(axis=-1)
        means = (rates[:-1, 1:] + rates[:-1, :-1]).mean(axis=1) / 2
        return np.array([times.ravel(), (rates / np.append(means, means[-1])[:, None]).ravel()])
