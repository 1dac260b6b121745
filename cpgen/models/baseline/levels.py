"""The regimes' levels fitted together with the baseline, and how well they are known."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native.engine import Engine
from cpgen.models.baseline.allowance import IF_IT_PAYS
from cpgen.models.baseline.answer import Answer, refit, spikes_of
from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.scale import Scale
from cpgen.models.baseline.shapes import ShapeModel
from cpgen.models.baseline.words import allowances, remarks
from cpgen.results.sentences import name_pace
from cpgen.support.arrays import Floats, Steps, golden_shares, scattered

_PLAUSIBLE = 2  # standard errors, at which a trend pays for its size
_OTHER_STEPS = 200  # that stand for the cycles and covariates in a plot
_MOST_AVERAGED = 20_000  # steps that a rate ratio holds the baseline equal over


@dataclass(eq=False)
class Levels:
    baseline: Baseline
    spread: Spread
    levels: Floats  # on the baseline's scale
    # As if steps were independent:
    information: Floats  # on each level, were the baseline known
    centres: Floats  # each regime's weighted mean of each of the baseline's columns
    covariance: Floats  # of the baseline's coefficients
    n_observed: Steps
    n_events: Steps
    unit_exposure: float = 1.0
    remarks: tuple[str, ...] = ()
    other_slope: float = 0.0  # of a trend that fell short of its price, but may be there
    other_slope_error: float = 0.0
    groups: Steps | None = None  # for each regime, the first with the same level
    spikes: tuple[int, ...] = ()  # the steps that were set aside
    scale: Scale = Scale()  # of plain values  # noqa: RUF009
    trend_pace: float = 0.0  # its log ratio over the series
    least_ratios: tuple[float, ...] = ()  # of a lasting fall and rise that would have been found

    @cached_property
    def level_steps(self) -> Any:
        """The observed steps behind each regime's level."""
        if self.groups is None:
            return self.n_observed
        return np.bincount(self.groups, self.n_observed)[self.groups]

    @cached_property
    def predictor(self) -> Floats:
        return self.baseline.within()

    @property
    def rate_share(self) -> float:
        """How much of a move in the predictor shows in the log rate: odds outrun their chance."""
        if self.baseline.noise != Noise.BINARY:
            return 1.0
        return min(
            float(self.information @ (self.n_observed / self.level_steps))
            * (1 + self.spread.dispersion)
            / max(int(self.n_events.sum()), 1),
            1,
        )

    def at(self, steps: Steps, bounds: Steps) -> Floats:
        """The whole predictor."""
        return self.levels[bounds.searchsorted(steps, "right") - 1] + self.baseline.at(steps)

    def usual(self, steps: Steps, bounds: Steps, mean: Callable[[Any], Any]) -> Floats:
        """The mean amount that the levels and slopes give, over all that the rest can be.

        It is for one unit of exposure.
        """
        baseline, regimes = self.baseline, bounds.searchsorted(steps, "right") - 1
        lengths = np.diff(bounds)[regimes, None]
        # A regime much shorter than the cycles meets only its own part of them.
        is_short = lengths < (baseline.longest_period or 0) / 4
        shares = golden_shares(_OTHER_STEPS)
        others = np.where(is_short, bounds[regimes, None] + shares * lengths, shares * bounds[-1])
        others, places = np.unique(others.astype(np.int64), return_inverse=True)
        rest = baseline.at(others) - baseline.slopes(others)
        if baseline.log_exposure is not None:
            rest -= baseline.log_exposure[others]
        slow = self.levels[regimes] + baseline.slopes(steps)
        return mean(slow[:, None] + rest[places.reshape(steps.size, -1)]).mean(axis=1)

    def log_ratio(self, j: int, bounds: Steps, over: slice) -> tuple[float, float]:
        """ln(rate after change j / rate before), under the baseline of some regimes; its error."""
        predictor: Any = np.zeros(1)
        if self.groups is not None and self.groups[j] == self.groups[j + 1]:
            return self._curve_ratio(j, bounds)
        if self.baseline.noise == Noise.BINARY and not self.baseline.is_flat:
            first, stop = bounds[over.start], bounds[over.stop]
            predictor = self.baseline.at(first + scattered(stop - first, _MOST_AVERAGED))
        pair = slice(j, j + 2)
        if self.baseline.noise == Noise.NORMAL:  # scores have only a difference
            apart = np.diff(self.centres[pair], axis=0)[0]
            variance = np.sum(1 / self.information[pair]) + apart @ self.covariance @ apart
            return np.diff(self.levels[pair])[0], np.sqrt(self.spread.inflation * variance)
        means = self.baseline.noise.mean(self.levels[pair, None] + predictor)
        totals, information = means.sum(axis=1), self.information[pair]
        pulls = self.baseline.noise.slope_of(means).sum(axis=1) / totals
        centres = self.centres[pair] - np.average(self.centres[over], 0, self.information[over])
        apart = pulls[1] * centres[1] - pulls[0] * centres[0]
        variance = np.sum(pulls**2 / information) + apart @ self.covariance @ apart
        return float(np.log(totals[1] / totals[0])), float(
            np.sqrt(self.spread.inflation * variance)
        )

    def _curve_ratio(self, j: int, bounds: Steps) -> tuple[float, float]:
        """Where the level does not jump, the ratio is between the two regimes' middles."""
        baseline, n_curves = self.baseline, len(self.baseline.curves)
        middles = (bounds[j : j + 2] + bounds[j + 1 : j + 3] - 1) / 2
        steps = bounds[j] + scattered(bounds[j + 2] - bounds[j], 2000)
        others = self.levels[j] + baseline.at(steps) - baseline.curve_effects(steps)
        means = baseline.noise.mean(others + baseline.curve_effects(middles)[:, None])
        totals, apart = means.sum(axis=1), np.diff(baseline.curve_columns(middles))[:, 0]
        pull = (baseline.noise.slope_of(means).sum(axis=1) / totals).mean()
        variance = self.spread.inflation * apart @ self.covariance[-n_curves:, -n_curves:] @ apart
        return float(np.log(totals[1] / totals[0])), float(pull * np.sqrt(variance) + 1e-12)

    def log_ratios(self, bounds: Steps) -> Floats:
        """Two rows: each change's log ratio, and its error."""
        if not self.baseline.is_flat:
            pairs = [self.log_ratio(j, bounds, slice(j, j + 2)) for j in range(bounds.size - 2)]
            return np.array(pairs).reshape(-1, 2).T
        means = self.baseline.noise.mean(self.levels)
        variances = self.baseline.variance(means, self.spread) / (means**2 * self.level_steps)
        return np.array([np.diff(np.log(means)), np.sqrt(variances[1:] + variances[:-1])])


def tallies_of(record: Record, change_points: Steps) -> tuple[Steps, Steps]:
    """Each regime's observed steps and events."""
    starts, counts = np.append(0, change_points), record.counts()
    events = np.zeros(counts.size) if record.noise == Noise.NORMAL else np.nan_to_num(counts)
    observed = np.add.reduceat(~np.isnan(counts), starts, dtype=np.int64)
    return observed, np.add.reduceat(events, starts).astype(np.int64)


def levels_of(record: Record, engine: Engine, change_points: Steps, index: Any) -> Levels:
    """From an engine that has been fitted."""
    which, levels, information, centres, covariance = engine.levels([0, *change_points.tolist()])
    baseline, spread = Baseline.fitted(record, engine, index), Spread(*engine.noise())
    tallies = tallies_of(record, change_points)
    found = Levels(baseline, spread, levels, information, centres, covariance, *tallies)
    _, firsts, groups = np.unique(which, return_index=True, return_inverse=True)
    found.groups = None if firsts.size == which.size else firsts[groups]
    found.unit_exposure, found.scale = record.unit_exposure, Scale(*engine.scale())
    found.spikes = tuple(spikes_of(engine.findings()))
    found.trend_pace, found.least_ratios = engine.context()
    is_steady = baseline.slope is not None and not baseline.has_turned
    trend = None
    if is_steady and record.noise != Noise.NORMAL:
        trend = f"a {name_pace(found.trend_pace, record.n_steps, index)}"
    found.remarks = tuple(
        remarks(record, allowances(record, baseline, spread, found.spikes, trend))
    )
    return found


def fit_levels(
    record: Record, answer: Answer, model: ShapeModel, index: Any, points: Steps | None = None
) -> Levels:
    """Each date of a shape starts a regime, unless the points of the findings are given."""
    engine = refit(record, answer, model, joins=points is not None)
    return levels_of(record, engine, model.dates if points is None else points, index)


def note_other_trend(found: Levels, record: Record, answer: Answer, model: ShapeModel) -> None:
    """One that fell short of its price, but would shift the ratios if it is there."""
    if model.shapes and not model.sloped and record.allowance.trend == IF_IT_PAYS:
        engine = refit(record, answer, model._replace(sloped=True))
        slope = engine.terms()[0] or 0.0
        error = math.sqrt(engine.levels([0])[-1][0, 0] * found.spread.inflation)
        if abs(slope) > _PLAUSIBLE * error:
            found.other_slope, found.other_slope_error = slope, error
