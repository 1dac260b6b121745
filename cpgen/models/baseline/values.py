"""Any values, on a scale where their noise is even enough for the score to weigh them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.account import Account
from cpgen.models.baseline.record import Allowance, Noise, Record, record_of
from cpgen.series.covariates import Covariates
from cpgen.series.holidays import Holidays
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps

_MOST_PAIRS = 2000  # that the power is read from
_GROUPS = 5
_UNEVEN = 2  # stretches whose spreads differ by less weigh alike: the noise allows for that much
_SEASONS, _STRETCHES, _FEWEST_MOVES = 12, 16, 10


def _sample(values: Floats) -> Floats:
    """Pairs of neighbours from all over the series, as two rows."""
    firsts = np.arange(min(values.size - 1, _MOST_PAIRS))
    if values.size - 1 > _MOST_PAIRS:  # an even stride could keep time with a cycle
        firsts = (firsts * 0.6180339887498949 % 1 * (values.size - 1)).astype(np.int64)
    pairs = values[np.array([firsts, firsts + 1])]
    return pairs[:, ~np.isnan(pairs[0] + 0 * pairs[1])]


def _power(pairs: Floats) -> float:
    """Tukey's rule: if the spread grows as the level to the b, the power 1 - b evens it."""
    levels, spreads = pairs[0] / 2 + pairs[1] / 2, np.abs(pairs[0] - pairs[1])
    order = np.flatnonzero(levels > 0)
    order = order[levels[order].argsort()][order.size % _GROUPS :].reshape(_GROUPS, -1)
    if order.shape[1] < 2:
        return 1.0
    level, spread = (np.sqrt(each[order]).mean(axis=1) ** 2 for each in (levels, spreads))
    if not spread.all() or level[-1] < 1.01 * level[0]:
        return 1.0
    apart = np.log(level) - np.log(level).mean()
    growth = apart @ np.log(spread) / (apart @ apart)
    return min(max(round(2 * (1 - growth)) / 2, 0.0), 1.0)


class Scale(NamedTuple):
    """A power of the values above their floor, and then a shift and a unit."""

    power: float  # 1, a half, or 0 for the logarithm
    floor: float
    centre: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, series: Series) -> Scale:
        floor = min(series.lowest, 0.0)
        pairs = _sample(series.values)
        if pairs.size == 0 or not series.highest - floor < np.inf:
            return cls(1.0, 0.0, 0.0, max(abs(series.lowest), abs(series.highest)) or 1.0)
        power = _power(pairs - floor)
        if power == 0 and series.lowest <= floor:  # a zero stands a little below the least values
            floor -= float(np.quantile(pairs[pairs > floor] - floor, 0.1))
        plain = cls(power, floor if power < 1 else 0.0)
        lowest, highest = plain.even(np.array([series.lowest, series.highest])).tolist()
        low, centre, high = np.quantile(plain.even(pairs), [0.1, 0.5, 0.9]).tolist()
        # Within a million units of the centre, no square overflows or loses the rest.
        unit = max(high - low, (highest - lowest) / 1e6) if high > low else highest - lowest
        return plain._replace(centre=centre, unit=unit or 1.0)

    def even(self, values: Floats) -> Floats:
        above = values - self.floor
        if self.power < 1:
            above = np.sqrt(above) if self.power else np.log(above)
        return (above - self.centre) / self.unit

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
    return 1 + excess * max(1 - 2 * chance / max(sizes @ excess**2, 1e-300), 0)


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
    if own.max() < _UNEVEN * own.min():
        own = np.ones(_STRETCHES)
    if (by_season == 1).all() and (own == 1).all():
        return None
    # The spread may change anywhere within a stretch, so each has its neighbours' if that is more.
    own = np.max([np.append(own[0], own[:-1]), own, np.append(own[1:], own[-1])], axis=0)
    return (by_season[seasons] * (own / own.mean()).clip(0.25)[stretches]) ** -2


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
    ) -> None:
        """`price` is added to that of a change."""
        self.scale = Scale.of(series)
        scores = self.scale.even(series.values)
        self.record: Record = record_of(series, scores, Noise.NORMAL, allowance, -np.inf)
        self.record.covariates, self.record.price = covariates, price
        period = max(self.record.covered_periods, default=None)
        self.record.precisions = _precisions(scores, period)
        self.record.learn_calendar(series.index, holidays, finds_dates=not price)
        fit = self.record.calibrate()
        self.has_season = period is not None and 1 / period in (wave[0] for wave in fit.terms[1])
        self.account = Account.of(fit, scores.size)
