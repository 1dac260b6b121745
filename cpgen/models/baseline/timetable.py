"""Learns a `Calendar`. Each effect is against the days nearby, so no change has to be known."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.baseline.calendar import MONTH_DAYS, Calendar, holiday_places, month_days
from cpgen.models.baseline.noise import Noise
from cpgen.series.calendar import DAY
from cpgen.series.holidays import Holidays
from cpgen.support.arrays import Floats, Steps

_FINEST_SLOT = 900  # seconds
_NEARBY = 29  # days: four weeks, so that the ten around New Year are a minority
_FEWEST_NEARBY = 7  # steps
_WORTH_A_TABLE = 5  # times the variance that noise gives its entries; the waves take what is weaker
_WILD = 3.5  # standard deviations, from which a day says nothing of its neighbours
_RECURS = 4.2  # the same, over the root of the years; noise brings one date in 300 records

Adder = Callable[[Any], Any]


class Tally(NamedTuple):
    """Amounts, each out of a weight, which is 0 where the step is missing."""

    noise: Noise
    amounts: Floats  # for one unit of weight
    weights: Floats

    def shifts(self, add: Adder, predictor: Any) -> tuple[Floats, Floats]:
        """How far each group that `add` totals lies from the predictor, and the information."""
        means, weights = self.noise.mean(predictor), self.weights
        if self.noise == Noise.NORMAL:
            information = add(weights) + 1e-9
            return add(weights * (self.amounts - means)) / information, information
        hits, misses = weights * self.amounts, weights * means
        if self.noise == Noise.BINARY:
            hits, misses = hits * (1 - means), misses * (1 - self.amounts)
        return np.log((add(hits) + 0.1) / (add(misses) + 0.1)), add(
            weights * self.noise.slope_of(means)
        )

    def level(self, add: Adder, spread: Any, predictor: Any) -> Floats:
        """The predictor with each group's own level; `spread` gives each step its group."""
        return predictor + self.shifts(add, predictor)[0][spread]

    def dispersion(self, predictor: Floats) -> float:
        means = self.noise.mean(predictor)
        squares = self.weights @ (self.amounts - means) ** 2
        found = squares / max((self.weights > 0) @ self.noise.slope_of(means), 1e-300)
        return float(max(found, 1e-12 if self.noise == Noise.NORMAL else 1))

    def without(self, left_out: Any) -> Tally:
        return self._replace(weights=np.where(left_out, 0, self.weights))

    def by(self, groups: Steps, size: int) -> Tally:
        weights: Any = np.bincount(groups, self.weights, size)
        totals = np.bincount(groups, self.weights * self.amounts, size)
        return Tally(self.noise, totals / np.maximum(weights, 1e-300), weights)


def _adder(groups: Steps, size: int) -> Adder:
    return partial(np.bincount, groups, minlength=size)


def _nearby(width: int, values: Floats) -> Floats:
    return np.convolve(values, np.ones(width))[width // 2 :][: values.size]


def _without_spikes(tally: Tally, slots: Steps, size: int) -> Tally:
    """Leave out the largest amount of a slot, if it is out of all proportion to the next."""
    amounts, tops = np.where(tally.weights > 0, tally.amounts, -np.inf), np.full((2, size), -np.inf)
    np.maximum.at(tops[0], slots, amounts)
    np.maximum.at(tops[1], slots, np.where(amounts < tops[0][slots], amounts, -np.inf))
    return tally.without(
        amounts > np.where(tops[1] > -np.inf, 2 * np.abs(tops[1]) + 5, np.inf)[slots]
    )


def _table(tally: Tally, groups: Steps, size: int, blocks: Steps, known: Floats) -> Floats:
    """The groups' effects beside a level for each block; zeros if noise could have made them."""
    by_block, by_group = _adder(blocks, blocks.max() + 1), _adder(groups, size)
    predictor, table = tally.level(by_block, blocks, known), np.zeros(size)
    for _ in range(2):
        shifts, information = tally.shifts(by_group, predictor)
        table += shifts
        predictor = tally.level(by_block, blocks, predictor + shifts[groups])
    n_groups, n_seen = np.count_nonzero(information > 1e-6), np.count_nonzero(tally.weights)
    freedom = n_seen - n_groups - np.count_nonzero(by_block(tally.weights))
    if n_groups < 2 or freedom < n_groups / 2:
        return np.zeros(size)
    table = np.where(information > 1e-6, table - np.average(table, weights=information), 0)
    plain = tally.level(by_block, blocks, known)
    shifts, information = tally.shifts(by_group, plain)
    excess = information @ shifts**2 * freedom / (n_groups * n_seen * tally.dispersion(predictor))
    return table * (excess > _WORTH_A_TABLE)


def _week(tally: Tally, seconds: Steps, step: float, cycles: Collection[str]) -> Floats:
    """The hours of any day, the days of the week, and then how each day's hours differ."""
    n_slots, days = int(DAY // max(step, _FINEST_SLOT)), seconds // DAY - seconds.min() // DAY
    slots = seconds % (7 * DAY) * n_slots // DAY
    tally, table = _without_spikes(tally, slots, 7 * n_slots), np.zeros((7, n_slots))
    if "day" in cycles:
        table += _table(tally, slots % n_slots, n_slots, days, np.zeros(days.size))
    if "week" in cycles:
        table += _table(tally, slots, table.size, days, table.ravel()[slots]).reshape(7, -1)
    if "week" in cycles and table.any():
        shifts, information = tally.shifts(_adder(days, days.max() + 1), table.ravel()[slots])
        daily = Tally(Noise.NORMAL, shifts, (information > 1e-6).astype(np.float64))
        numbers = np.arange(shifts.size)
        weekdays = (numbers + seconds.min() // DAY) % 7
        table += _table(daily, weekdays, 7, numbers // 7, np.zeros(shifts.size))[:, None]
    return table.ravel() if table.any() else np.empty(0)


def _departures(daily: Tally, weekdays: Steps, width: int) -> Floats:
    """Of each day from the usual of its weekday and of the days nearby, in standard deviations."""
    from scipy.ndimage import median_filter

    seen, found = daily.weights > 0, np.zeros(daily.weights.size)
    even, weekdays = daily.noise.even(daily.amounts[seen]), weekdays[seen]
    rough = even - median_filter(even, width)
    for weekday in np.unique(weekdays):
        even = even - (weekdays == weekday) * np.median(rough[weekdays == weekday])
    even = (even - median_filter(even, width)) * np.sqrt(daily.weights[seen])
    least = max(even.std() / 3, 1e-9) if daily.noise == Noise.NORMAL else 1
    found[seen] = even / max(1.4826 * np.median(np.abs(even)), least)
    return found


def _recurring(departures: Floats, dates: Steps) -> Any:
    """Whether each date of the year stands out the same way in two years of every three."""
    years = np.bincount(dates, minlength=MONTH_DAYS)
    bars = _RECURS / np.sqrt(years[dates])
    most = np.maximum(*(np.bincount(dates, s * departures > bars, MONTH_DAYS) for s in (1, -1)))
    return (years >= 2) & (most >= years - (years - 1) // 3)


def _usual(ordinary: Tally, weekdays: Steps, width: int) -> Floats:
    """The predictor that the ordinary days give every day."""
    predictor = ordinary.level(partial(_nearby, width), slice(None), np.zeros(weekdays.size))
    predictor = ordinary.level(_adder(weekdays, 7), weekdays, predictor)
    return ordinary.level(partial(_nearby, width), slice(None), predictor)


def _shrunk(daily: Tally, kinds: Steps, usual: Floats, dispersion: float) -> Floats:
    """Each kind of holiday's effect, drawn towards that of all as far as chance explains it."""
    size = int(kinds.max()) + 1
    daily, kinds = daily.without(kinds < 0), kinds.clip(0)
    (shared,), _ = daily.shifts(_adder(0 * kinds, 1), usual)
    own, information = daily.shifts(_adder(kinds, size), usual + shared)
    information = information / dispersion
    spread = max(information @ own**2 - np.count_nonzero(information > 1e-6), 0) / (
        information.sum() + 1e-9
    )
    return shared + own * spread * information / (spread * information + 1)


def _special_days(
    calendar: Calendar, daily: Tally, days: Steps, holidays: Holidays | None, finds_dates: bool
) -> None:
    weekdays, dates, seen = days % 7, month_days(days, calendar.span), daily.weights > 0
    width = max(_NEARBY // calendar.span | 1, _FEWEST_NEARBY)
    departures, kinds = _departures(daily, weekdays, width), np.full(days.size, -1)
    if holidays is not None:
        kinds = np.append(holidays.kinds, -1)[holiday_places(holidays.days, days, calendar.span)]
    recurs = _recurring(departures[seen], dates[seen]) & finds_dates
    if not (recurs.any() or (kinds[seen] >= 0).any()):
        return
    ordinary = daily.without((kinds >= 0) | recurs[dates] | (np.abs(departures) > _WILD))
    usual = _usual(ordinary, weekdays, width)
    if holidays is not None and (kinds[seen] >= 0).any():
        effects = _shrunk(daily, kinds, usual, ordinary.dispersion(usual))
        effects = np.append(effects, np.full(holidays.kinds.max() + 1, np.median(effects)))
        calendar.holidays, calendar.holiday_effects = holidays.days, effects[holidays.kinds]
        usual = usual + np.where(kinds >= 0, effects[kinds], 0)
        if len(set(holidays.kinds.tolist())) > 1:  # then each has its own effect already
            recurs[dates[kinds >= 0]] = False
    if recurs.any():
        calendar.fixed_dates = daily.shifts(_adder(dates, MONTH_DAYS), usual)[0] * recurs


def learn_calendar(
    tally: Tally,
    seconds: Steps,
    step: float,
    cycles: Collection[str],
    holidays: Holidays | None,
    finds_dates: bool,
) -> Calendar:
    """`step` is in seconds, and `cycles` names those that may be used."""
    calendar = Calendar(max(int(step // DAY), 1))
    if step <= DAY / 2:
        calendar.week = _week(tally, seconds, step, cycles)
    if holidays is not None or finds_dates:
        days, places = np.unique(seconds // DAY, return_inverse=True)
        _special_days(calendar, tally.by(places, days.size), days, holidays, finds_dates)
    return calendar
