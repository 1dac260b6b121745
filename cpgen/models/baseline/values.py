"""Any values, on a scale where their noise is even enough for the score to weigh them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.precisions import find_precisions
from cpgen.models.baseline.record import Allowance, Noise, Record, record_of
from cpgen.series.covariates import Covariates
from cpgen.series.holidays import Holidays
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps, quantile_of, scattered

_MOST_PAIRS = 2000  # that the power is read from
_NEXT = np.array([[0], [1]])
_GROUPS, _STRETCHES = 5, 16
_IN_CACHE = 32_768  # steps that go through all operations before the next do
_MOST_BEND = 0.1  # of the variance of those means; with more, the level is no line on any scale
_CLEAR_OF_ZERO = 0.05  # of the median; nearer to it, a logarithm has a long tail
_STRAIGHTER = (
    1.3  # times less of the stretches' means left by a line; steps and noise change little
)


def _sample(values: Floats) -> tuple[Floats, Steps]:
    """Pairs of neighbours from all over the series, as two rows; and their steps, in order."""
    firsts = scattered(values.size - 1, _MOST_PAIRS)
    pairs = values[firsts + _NEXT]
    if (missing := np.isnan(pairs)).any():
        seen = ~(missing[0] | missing[1])
        return pairs[:, seen], firsts[seen]
    return pairs, firsts


def _power(pairs: Floats) -> float:
    """Tukey's rule: if the spread grows as the level to the b, the power 1 - b evens it."""
    levels = pairs[0] / 2 + pairs[1] / 2
    size = np.count_nonzero(levels) // _GROUPS
    if size < 2:
        return 1.0
    both = np.array([levels, np.abs(pairs[0] - pairs[1])])
    both = both.take(levels.argsort()[-size * _GROUPS :], axis=1).reshape(2, _GROUPS, size)
    level, spread = both = (np.sqrt(both).sum(axis=2) / size) ** 2
    if not spread.all() or level[-1] < 1.01 * level[0] or spread[0] > spread[_GROUPS // 2]:
        return 1.0  # the spread does not grow from the lowest level up
    apart, spread = np.log(both)
    apart -= apart.sum() / _GROUPS
    return min(max(round(2 * (1 - apart @ spread / (apart @ apart))) / 2, 0.0), 1.0)


def _straightest(values: Floats, times: Steps, power: float) -> float:
    """The given power, unless another makes a far straighter line of the level.

    Growth by a steady amount and by a steady ratio are both trends, and neither may seem to turn.
    """
    if times.size < 2 * _STRETCHES:
        return power
    edges, shares = np.arange(_STRETCHES + 1) * times.size // _STRETCHES, values / values.max()
    rows = np.array([times, shares, np.sqrt(shares), np.log(values)])
    means = np.add.reduceat(rows, edges[:-1], axis=1) / (edges[1:] - edges[:-1])
    means -= means.sum(axis=1, keepdims=True) / _STRETCHES
    squares = (means * means).sum(axis=1)
    left = squares[1:] - (means[1:] @ means[0]) ** 2 / squares[0]
    bends = dict(zip((1.0, 0.5, 0.0), (left / (squares[1:] + 1e-300)).tolist(), strict=True))
    best = min(bends, key=bends.__getitem__)
    return best if bends[best] < min(bends[power] / _STRAIGHTER, _MOST_BEND) else power


class Scale(NamedTuple):
    """A power of the values above their floor, and then a shift and a unit."""

    power: float  # 1, a half, or 0 for the logarithm
    floor: float
    centre: float = 0.0
    unit: float = 1.0
    stretch: float = 0.0  # the power that evens the noise, less this one

    @classmethod
    def of(cls, series: Series) -> Scale:
        floor = min(series.lowest, 0.0)
        pairs, times = _sample(series.values)
        if pairs.size == 0 or not series.highest - floor < np.inf:
            return cls(1.0, 0.0, 0.0, max(abs(series.lowest), abs(series.highest)) or 1.0)
        power = even_power = _power(pairs - floor)
        ordered = np.sort(pairs, axis=None)
        if series.lowest > 0:  # amounts like counts change by ratios, unless they are near zero
            by_ratios = power < 1 and ordered[0] > _CLEAR_OF_ZERO * quantile_of(ordered, 0.5)
            power = _straightest(pairs[0], times, 0.0 if by_ratios else power)
        if power == 0 and series.lowest <= floor:  # a zero stands a little below the least values
            floor -= quantile_of(ordered[ordered > floor] - floor, 0.1)
        plain = cls(power, floor if power < 1 else 0.0)
        lowest, highest = plain.even(np.array([series.lowest, series.highest])).tolist()
        low, centre, high = map(partial(quantile_of, plain.even(ordered)), (0.1, 0.5, 0.9))
        # Within a million units of the centre, no square overflows or loses the rest.
        unit = max(high - low, (highest - lowest) / 1e6) if high > low else highest - lowest
        return plain._replace(centre=centre, unit=unit or 1.0, stretch=even_power - power)

    def even(self, values: Floats) -> Floats:
        scores = np.empty(values.shape)
        for first in range(0, len(values), _IN_CACHE):
            part, out = values[first : first + _IN_CACHE], scores[first : first + _IN_CACHE]
            if self.floor:
                part = np.subtract(part, self.floor, out=out)
            if self.power < 1:
                part = (np.sqrt if self.power else np.log)(part, out=out)
            np.divide(np.subtract(part, self.centre, out=out), self.unit, out=out)
        return scores

    def even_any(self, values: Floats) -> Floats:
        """Also for values that the scale was not made for, which may lie below its floor."""
        if self.power < 1:
            least = _CLEAR_OF_ZERO**2 * (self.plain(0.0) - self.floor)
            values = np.maximum(values, self.floor + least)
        return self.even(values)

    def evenly(self, residuals: Floats, predictor: Floats) -> Floats:
        """Residuals whose spread does not follow the level."""
        if self.stretch == 0:
            return residuals
        levels = self.plain(predictor)
        return residuals * (levels / np.abs(levels).mean()).clip(1e-3) ** self.stretch

    def plain(self, scores: Any) -> Any:
        """Undoes `even`."""
        above = scores * self.unit + self.centre
        if self.power < 1:
            above = np.maximum(above, 0) ** 2 if self.power else np.exp(np.minimum(above, 700))
        return above + self.floor

    def mean_among(self, residuals: Floats) -> Callable[[Any], Any]:
        """The mean plain value at a predictor, if each of these is as likely to be added."""
        if self.power == 0.5:
            return lambda predictor: (
                sum(self.plain(predictor + r) for r in residuals) / residuals.size
            )
        shift = float(residuals.mean())
        if self.power == 0:
            shift = (
                np.logaddexp.reduce(residuals * self.unit) - np.log(residuals.size)
            ) / self.unit
        return lambda predictor: self.plain(predictor + shift)


def have_levels(series: Series) -> bool:
    """Whether the values can say more than which side of a threshold they lie on."""
    first = series.values[:_MOST_PAIRS]
    return bool(((first > series.lowest) & (first < series.highest)).any())


class ValuesFit:
    """The baseline, noise and account of the values themselves."""

    def __init__(
        self,
        series: Series,
        covariates: Covariates | None,
        holidays: Holidays | None,
        allowance: Allowance,
        price: float = 0.0,
        reference: Floats | None = None,
    ) -> None:
        """`price` is added to that of a change. The values may follow those of a `reference`."""
        self.scale = Scale.of(series)
        scores = self.scale.even(series.values)
        self.record: Record = record_of(series, scores, Noise.NORMAL, allowance, -np.inf)
        self.record.covariates, self.record.price = covariates, price
        period = max(self.record.covered_periods, default=None)
        self.record.precisions = find_precisions(scores, period)
        if reference is None:
            self.record.learn_calendar(series.timing, holidays, finds_dates=not price)
        else:  # which has the calendar in it
            self.record.reference = self.scale.even_any(reference)
        fit = self.record.calibrate()
        self.has_season = period is not None and 1 / period in (wave[0] for wave in fit.terms[1])
        self.account = self.record.account
