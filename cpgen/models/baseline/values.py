"""Any values, on a scale where their noise is even enough for the score to weigh them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.levels import scattered
from cpgen.models.baseline.record import Allowance, Noise, Record, record_of
from cpgen.series.covariates import Covariates
from cpgen.series.holidays import Holidays
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps

_MOST_PAIRS = 2000  # that the power is read from
_GROUPS = 5
_MOST_BEND = 0.1  # of the variance of those means; with more, the level is no line on any scale
_CLEAR_OF_ZERO = 0.05  # of the median; nearer to it, a logarithm has a long tail
_STRAIGHTER = (
    1.3  # times less of the stretches' means left by a line; steps and noise change little
)
_SEASONS, _STRETCHES, _FEWEST_MOVES = 12, 16, 10


def _sample(values: Floats) -> tuple[Floats, Steps]:
    """Pairs of neighbours from all over the series, as two rows; and their steps, in order."""
    firsts = np.sort(scattered(values.size - 1, _MOST_PAIRS))
    pairs = values[np.array([firsts, firsts + 1])]
    seen = ~np.isnan(pairs).any(axis=0)
    return pairs[:, seen], firsts[seen]


def _power(pairs: Floats) -> float:
    """Tukey's rule: if the spread grows as the level to the b, the power 1 - b evens it."""
    levels, spreads = pairs[0] / 2 + pairs[1] / 2, np.abs(pairs[0] - pairs[1])
    order = np.flatnonzero(levels > 0)
    order = order[levels[order].argsort()][order.size % _GROUPS :].reshape(_GROUPS, -1)
    if order.shape[1] < 2:
        return 1.0
    level, spread = (np.sqrt(each[order]).mean(axis=1) ** 2 for each in (levels, spreads))
    if not spread.all() or level[-1] < 1.01 * level[0] or spread[0] > spread[_GROUPS // 2]:
        return 1.0  # the spread does not grow from the lowest level up
    apart = np.log(level) - np.log(level).mean()
    growth = apart @ np.log(spread) / (apart @ apart)
    return min(max(round(2 * (1 - growth)) / 2, 0.0), 1.0)


def _straightest(pairs: Floats, times: Steps, power: float) -> float:
    """The given power, unless another makes a far straighter line of the level.

    Growth by a steady amount and by a steady ratio are both trends, and neither may seem to turn.
    """
    starts = np.arange(_STRETCHES) * times.size // _STRETCHES
    if times.size < 2 * _STRETCHES:
        return power
    sizes = np.diff(starts, append=times.size)
    line = np.column_stack(
        [np.ones(_STRETCHES), np.add.reduceat(times / times[-1], starts) / sizes]
    )

    def bend(power: float) -> float:
        even = (pairs / pairs.max()) ** power if power else np.log(pairs)
        means = np.add.reduceat(even[0], starts) / sizes
        left = means - line @ np.linalg.lstsq(line, means, rcond=None)[0]
        return float(left.var() / max(means.var(), 1e-300))

    bends = {each: bend(each) for each in (1.0, 0.5, 0.0)}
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
        if series.lowest > 0:  # amounts like counts change by ratios, unless they are near zero
            by_ratios = power < 1 and pairs.min() > _CLEAR_OF_ZERO * np.median(pairs)
            power = _straightest(pairs, times, 0.0 if by_ratios else power)
        if power == 0 and series.lowest <= floor:  # a zero stands a little below the least values
            floor -= float(np.quantile(pairs[pairs > floor] - floor, 0.1))
        plain = cls(power, floor if power < 1 else 0.0)
        lowest, highest = plain.even(np.array([series.lowest, series.highest])).tolist()
        low, centre, high = np.quantile(plain.even(pairs), [0.1, 0.5, 0.9]).tolist()
        # Within a million units of the centre, no square overflows or loses the rest.
        unit = max(high - low, (highest - lowest) / 1e6) if high > low else highest - lowest
        return plain._replace(centre=centre, unit=unit or 1.0, stretch=even_power - power)

    def even(self, values: Floats) -> Floats:
        above = values - self.floor
        if self.power < 1:
            above = np.sqrt(above) if self.power else np.log(above)
        return (above - self.centre) / self.unit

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


def _spreads(moves: Floats, groups: Steps, size: int) -> Floats:
    """Each group's mean move over that of all, drawn towards 1 as far as chance explains it."""
    sizes = np.bincount(groups, minlength=size)
    if (sizes >= _FEWEST_MOVES).sum() < 2 or not moves.any():
        return np.ones(size)
    moves = moves / moves.mean()
    excess = np.where(
        sizes < _FEWEST_MOVES, 0, np.bincount(groups, moves - 1, size) / sizes.clip(1)
    )
    chance = 1.5 * size * moves.var()  # 1.5, since successive moves share a value
    return (1 + excess) ** max(1 - 2 * chance / max(sizes @ excess**2, 1e-300), 0)


def _precisions(scores: Floats, period: float | None) -> Floats | None:
    """Each step's, if neighbours differ clearly more in some seasons or stretches."""
    moves, steps = np.abs(np.diff(scores)), np.arange(scores.size)
    seen = np.flatnonzero(~np.isnan(moves))
    if seen.size < 2 * _FEWEST_MOVES:
        return None
    moves = np.minimum(moves[seen], 8 * moves[seen].mean())  # a spike says little of its neighbours
    seasons = (steps * (_SEASONS / period if period else 0)).astype(np.int64) % _SEASONS
    by_season = _spreads(moves, seasons[seen], _SEASONS).clip(0.5, 2)
    stretches = steps * _STRETCHES // scores.size
    own = _spreads(moves / by_season[seasons[seen]], stretches[seen], _STRETCHES)
    if (by_season == 1).all() and (own == 1).all():
        return None
    # The spread may change anywhere within a stretch, so each has its neighbours' if that is more.
    own = np.max([np.append(own[0], own[:-1]), own, np.append(own[1:], own[-1])], axis=0)
    return (by_season[seasons] * (own / own.mean()).clip(0.1)[stretches]) ** -2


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
        self.record.precisions = _precisions(scores, period)
        if reference is None:
            self.record.learn_calendar(series.index, holidays, finds_dates=not price)
        else:  # which has the calendar in it
            self.record.reference = self.scale.even_any(reference)
        fit = self.record.calibrate()
        self.has_season = period is not None and 1 / period in (wave[0] for wave in fit.terms[1])
        self.account = self.record.account
