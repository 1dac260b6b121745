"""Learns a `Calendar`. Each effect is against the days nearby, so no change has to be known."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from cpgen._native.kernels import running_medians
from cpgen.models.baseline.calendar import MONTH_DAYS, Calendar, holiday_places, month_days
from cpgen.models.baseline.noise import Noise
from cpgen.series.calendar import DAY
from cpgen.series.holidays import Holidays
from cpgen.series.local_times import LocalTimes
from cpgen.support.arrays import Floats, Steps, quantile_of

_FINEST_SLOT = 900  # seconds
_ENOUGH_WEEKS = 64  # an entry's error then adds 2% to the variance of a step,
_ENOUGH_EVENTS = 10  # if its slot has so many
_NEARBY = 29  # days: four weeks, so that the ten around New Year are a minority
_FOR_WEEKDAYS = 1456  # days, which tell each weekday to a tenth of a deviation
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

    def shifts(self, add: Adder, predictor: Any) -> Floats:
        """How far each group that `add` totals lies from the predictor."""
        means, weights = self.noise.mean(predictor), self.weights
        if self.noise == Noise.NORMAL:
            return add(weights * (self.amounts - means)) / (add(weights) + 1e-9)
        hits = weights * self.amounts
        both = add(hits * means) if self.noise == Noise.BINARY else 0  # as in the core's totals
        return np.log((add(hits) - both + 0.1) / (add(weights * means) - both + 0.1))

    def information(self, add: Adder, predictor: Any) -> Floats:
        if self.noise == Noise.NORMAL:
            return add(self.weights)
        return add(self.weights * self.noise.slope_of(self.noise.mean(predictor)))

    def level(self, add: Adder, predictor: Any, spread: Any = ...) -> Floats:
        """The predictor with each group's own level; `spread` gives each step its group."""
        return predictor + self.shifts(add, predictor)[spread]

    def dispersion(self, predictor: Floats) -> float:
        means = self.noise.mean(predictor)
        squares = (self.weights * (self.amounts - means) ** 2).sum()
        found = squares / max(((self.weights > 0) * self.noise.slope_of(means)).sum(), 1e-300)
        return float(max(found, 1e-12 if self.noise == Noise.NORMAL else 1))

    def without(self, left_out: Any) -> Tally:
        return self._replace(weights=np.where(left_out, 0, self.weights))

    def by(self, add: Adder) -> Tally:
        weights = add(self.weights)
        return Tally(self.noise, add(self.weights * self.amounts) / (weights + 1e-300), weights)


class Source(Protocol):
    """A record that a calendar can be learnt from."""

    @property
    def share_telling(self) -> float:
        """Its events, or whatever else says as much as one, over its steps."""

    def tally(self, steps: Steps) -> Tally: ...

    def totals(self, starts: Steps, lengths: Steps) -> Tally:
        """Of stretches that cover it."""


def _adder(groups: Steps, size: int) -> Adder:
    return partial(np.bincount, groups, minlength=size)


def _nearby(width: int, values: Floats) -> Floats:
    return np.convolve(values, np.ones(width))[width // 2 :][: values.size]


def _running_median(values: Floats, width: int) -> Floats:
    """Mirrored at the ends, as SciPy's, which takes three times as long."""
    medians, ends = np.empty(values.size), np.arange(width // 2) % (2 * values.size)
    ends = np.minimum(ends, 2 * values.size - 1 - ends)
    running_medians(np.concatenate([values[ends[::-1]], values, values[-1 - ends]]), medians)
    return medians


def _along(*axes: int) -> Adder:
    return partial(np.add.reduce, axis=axes, keepdims=True)


def _without_spikes(grid: Tally) -> Tally:
    """Leave out the largest amount of a slot, if it is out of all proportion to the next."""
    amounts = np.where(grid.weights > 0, grid.amounts, -np.inf)
    tops = amounts.max(axis=2, keepdims=True)
    seconds = np.where(amounts < tops, amounts, -np.inf).max(axis=2, keepdims=True)
    return grid.without(amounts > 2 * np.abs(seconds) + 5)


def _table(grid: Tally, by_group: Adder, by_block: Adder, known: Any) -> Floats:
    """The groups' effects beside a level for each block; zeros if noise could have made them."""
    predictor = grid.level(by_block, known)
    table, information = grid.shifts(by_group, predictor), grid.information(by_group, predictor)
    n_groups, n_seen = np.count_nonzero(information > 1e-6), np.count_nonzero(grid.weights > 0)
    freedom = n_seen - n_groups - np.count_nonzero(by_block(grid.weights))
    if n_groups < 2 or freedom < n_groups / 2:
        return 0 * table
    predictor = grid.level(by_block, predictor + table)
    variance = (information * table**2).sum() / n_groups
    if variance * freedom <= _WORTH_A_TABLE * n_seen * grid.dispersion(predictor):
        return 0 * table
    table += grid.shifts(by_group, predictor)
    return np.where(information > 1e-6, table - (table * information).sum() / information.sum(), 0)


def _week(source: Source, times: LocalTimes, step: float, cycles: Collection[str]) -> Floats:
    """The hours of any day, the days of the week, and then how each day's hours differ."""
    n_slots = int(DAY // max(step, _FINEST_SLOT))
    in_a_slot = max(source.share_telling * DAY / (n_slots * step), 1e-9)
    steps, cells, shape = times.grid(n_slots, max(_ENOUGH_WEEKS, int(_ENOUGH_EVENTS / in_a_slot)))
    add = _adder(cells, int(np.prod(shape)))
    grid = _without_spikes(source.tally(steps).by(lambda values: add(values).reshape(shape)))
    by_day, table = _along(0), np.zeros((n_slots, 7, 1))
    if "day" in cycles:
        table += _table(grid, _along(1, 2), by_day, 0.0)
    if "week" in cycles:
        table += _table(grid, _along(2), by_day, table)
    if "week" in cycles and table.any():
        daily = Tally(Noise.NORMAL, grid.shifts(by_day, table), 1.0 * (by_day(grid.weights) > 0))
        table += _table(daily, _along(2), _along(1), 0.0)
    return table.T.ravel() if table.any() else np.empty(0)


def _departures(daily: Tally, weekdays: Steps, width: int) -> Floats:
    """Of each day from the usual of its weekday and of the days nearby, in standard deviations."""
    seen, found = daily.weights > 0, np.zeros(daily.weights.size)
    even, weekdays = daily.noise.even(daily.amounts[seen]), weekdays[seen]
    rough = (latest := even[-_FOR_WEEKDAYS:]) - _running_median(latest, width)
    own = (np.sort(rough[weekdays[-_FOR_WEEKDAYS:] == weekday]) for weekday in range(7))
    even = even - np.array([quantile_of(each, 0.5) if each.size else 0 for each in own])[weekdays]
    even = (even - _running_median(even, width)) * np.sqrt(daily.weights[seen])
    least = max(even.std() / 3, 1e-9) if daily.noise == Noise.NORMAL else 1
    found[seen] = even / max(1.4826 * quantile_of(np.sort(np.abs(even)), 0.5), least)
    return found


def _recurring(departures: Floats, dates: Steps) -> Any:
    """Whether each date of the year stands out the same way in two years of every three."""
    years = np.bincount(dates, minlength=MONTH_DAYS)
    bars = (_RECURS / np.sqrt(years.clip(1)))[dates]
    most = np.maximum(
        *(np.bincount(dates[s * departures > bars], minlength=MONTH_DAYS) for s in (1, -1))
    )
    return (years >= 2) & (most >= years - (years - 1) // 3)


def _usual(ordinary: Tally, weekdays: Steps, width: int) -> Floats:
    """The predictor that the ordinary days give every day."""
    predictor = ordinary.level(partial(_nearby, width), np.zeros(weekdays.size))
    predictor = ordinary.level(_adder(weekdays, 7), predictor, weekdays)
    return ordinary.level(partial(_nearby, width), predictor)


def _shrunk(daily: Tally, kinds: Steps, usual: Floats, dispersion: float) -> Floats:
    """Each kind of holiday's effect, drawn towards that of all as far as chance explains it."""
    size = int(kinds.max()) + 1
    daily, kinds = daily.without(kinds < 0), kinds.clip(0)
    (shared,) = daily.shifts(_adder(0 * kinds, 1), usual)
    own = daily.shifts(_adder(kinds, size), usual + shared)
    information = daily.information(_adder(kinds, size), usual + shared) / dispersion
    spread = max(information @ own**2 - np.count_nonzero(information > 1e-6), 0) / (
        information.sum() + 1e-9
    )
    return shared + own * spread * information / (spread * information + 1)


def _special_days(
    calendar: Calendar, daily: Tally, days: Steps, holidays: Holidays | None, finds_dates: bool
) -> None:
    weekdays, dates, seen = days - days // 7 * 7, month_days(days, calendar.span), daily.weights > 0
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
        calendar.fixed_dates = daily.shifts(_adder(dates, MONTH_DAYS), usual) * recurs


def learn_calendar(
    source: Source,
    times: LocalTimes,
    step: float,
    cycles: Collection[str],
    holidays: Holidays | None,
    finds_dates: bool,
) -> Calendar:
    """`step` is in seconds, and `cycles` names those that may be used."""
    calendar = Calendar(max(int(step // DAY), 1))
    if step <= DAY / 2:
        calendar.week = _week(source, times, step, cycles)
    if holidays is not None or finds_dates:
        days, starts, lengths = times.days
        _special_days(calendar, source.totals(starts, lengths), days, holidays, finds_dates)
    return calendar
