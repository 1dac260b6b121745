"""How large each shape is, in events or in the values' own unit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.noise import Noise
from cpgen.results.findings import Size
from cpgen.support.arrays import Floats, Steps, scattered

_MOST_SUMMED = 2000  # steps; more are sampled
NUDGE = 1e-4  # of a predictor, for a central difference
_NUDGES = np.array([NUDGE, -NUDGE])[:, None, None]


class Response(NamedTuple):
    """What a predictor means to the user."""

    amount: Callable[[Any], Any]  # a step's mean
    rate: Callable[[Any], Any]  # what ratios are taken of: the same, unless that can be negative

    def pulls(self, predictors: Floats, column: Any = 1.0) -> list[float]:
        """For each row, how fast the log of the total rate grows with a column's coefficient."""
        totals = self.rate(predictors + _NUDGES * column).sum(axis=-1)
        return [
            (math.log(max(up, 1e-300)) - math.log(max(down, 1e-300))) / (2 * NUDGE)
            for up, down in totals.T.tolist()
        ]

    def pull(self, predictor: Floats) -> float:
        return self.pulls(predictor[None])[0]


class Coefficient(NamedTuple):
    """A shape's size on the baseline's scale."""

    value: float
    variance_with: float  # from the level that it leads to
    variance_without: float
    variance_shared: float  # from the baseline's terms


@dataclass(eq=False)
class Ruler:
    """Measures shapes on one fit."""

    fitted: Levels
    bounds: Steps
    response: Response
    observed: Any  # a flag for each step, or None if all are

    def of_levels(self, regimes: Steps, weights: Floats) -> Coefficient:
        """A weighted difference of levels, from regimes that share none."""
        fitted = self.fitted
        inflations = fitted.spread.over(fitted.level_steps[regimes])
        variances = inflations * weights**2 / fitted.information[regimes]
        apart = weights @ fitted.centres[regimes]
        return Coefficient(
            float(weights @ fitted.levels[regimes]),
            float(variances[weights > 0].sum()),
            float(variances[weights < 0].sum()),
            float(fitted.spread.inflation * apart @ fitted.covariance @ apart),
        )

    def of_ramp(self, k: int) -> Coefficient:
        fitted, ramps = self.fitted, self.fitted.baseline.ramps
        variance = fitted.covariance[k - len(ramps), k - len(ramps)] * fitted.spread.inflation
        return Coefficient(ramps[k][2], 0.0, 0.0, float(variance))

    def _sample(self, start: int, stop: int) -> tuple[Steps, Floats, Any]:
        """Observed steps, their predictor, and what each stands for."""
        fitted, size = self.fitted, stop - start
        most = 64 if fitted.baseline.is_flat else _MOST_SUMMED
        if self.observed is None:
            steps = start + scattered(size, most)
        else:
            steps = start + np.flatnonzero(self.observed[start:stop])
            steps, size = steps[scattered(steps.size, most)], steps.size
        weights = np.full(steps.size, size / max(steps.size, 1))
        if fitted.baseline.trials is not None:
            weights *= fitted.baseline.trials[steps]
        return steps, self.predictor(steps), weights

    def predictor(self, steps: Steps) -> Floats:
        regimes = self.bounds.searchsorted(steps, "right") - 1
        return self.fitted.levels[regimes] + self.fitted.baseline.at(steps)

    def level(self, steps: Steps) -> Floats:
        """The mean amount that the levels and slopes give, over all that the rest can be."""
        baseline, others = self.fitted.baseline, scattered(self.bounds[-1], 200)
        rest = baseline.at(others) - baseline.slopes(others)
        slow = self.predictor(steps) - baseline.at(steps) + baseline.slopes(steps)
        # A regime much shorter than the cycles meets only its own part of them.
        lengths = np.diff(self.bounds)[self.bounds.searchsorted(steps, "right") - 1]
        is_short = lengths < (baseline.longest_period or 0) / 4
        usual = self.response.amount(slow[:, None] + rest).mean(axis=1)
        return np.where(is_short, self.response.amount(self.predictor(steps)), usual)

    def size(
        self, size: Coefficient, column: Callable[[Any], Any], start: int, full: int, until: int
    ) -> Size:
        """Extra events count from `start`, and the ratio from where the shape is `full`."""
        amount, rate = self.response
        steps, predictor, weights = self._sample(start, until)
        heights = column(steps)
        both = np.array([predictor, predictor - size.value * heights])
        amounts = amount(both)
        extra = weights @ (amounts[0] - amounts[1])
        if full > start:
            steps, predictor, weights = self._sample(full if full < until else start, until)
            heights, without = np.ones(steps.size), predictor - size.value * column(steps)
            amounts = amount(both := np.array([without + size.value, without]))
        rates = amounts if rate is amount else rate(both)
        totals = [max(total, 1e-300) for total in (rates @ weights).tolist()]
        share = 0.5 if self.fitted.baseline.noise == Noise.NORMAL else totals[1] / sum(totals)
        variances = (
            size.variance_with + share * size.variance_shared,
            size.variance_without + (1 - share) * size.variance_shared,
        )
        events = [
            1 / max(pull**2 * variance, 1e-12)
            for pull, variance in zip(self.response.pulls(both, heights), variances, strict=True)
        ]
        if self.fitted.baseline.noise != Noise.NORMAL and totals[0] < weights.sum() / 100:
            events[0] = min(events[0], totals[0])  # however well a slope seems to predict them
        each_step = weights @ (amounts[0] - amounts[1])
        n_steps = (
            weights.sum()
            if self.fitted.baseline.trials is None
            else np.sum(weights / self.fitted.baseline.trials[steps])
        )
        return Size(
            min(max(totals[0] / totals[1], 1e-30), 1e30),
            events[0],
            events[1],
            float(extra),
            float(each_step / n_steps),
        )

    def spike(self, step: int, amount: float, rate: float) -> Size:
        """Of a step that had this amount, which is `rate` on the scale of ratios."""
        baseline, spread = self.fitted.baseline, self.fitted.spread
        predictor = self.predictor(np.array([step]))
        trials = 1.0 if baseline.trials is None else float(baseline.trials[step])
        usual, usual_rate = (float(f(predictor)[0]) * trials for f in self.response)
        if baseline.noise == Noise.NORMAL:
            events = (1e12, 1 / max(spread.dispersion * self.response.pull(predictor) ** 2, 1e-12))
            rate = max(rate, 1e-3 * usual_rate)
        else:
            rate = max(rate, 0.5)
            events = rate, 1 / (spread.dispersion / trials + 1 / self.fitted.n_events.sum())
        ratio = min(max(rate / max(usual_rate, 1e-300), 1e-30), 1e30)
        return Size(ratio, *events, amount - usual, amount - usual)
