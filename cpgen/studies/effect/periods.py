"""The dates that a user gives, as steps of a series."""

from __future__ import annotations

import dataclasses
import numbers
from typing import Any, NamedTuple

import numpy as np

from cpgen.series.calendar import as_dates, instants
from cpgen.series.exposure import with_values
from cpgen.series.labels import labeller
from cpgen.series.moments import as_period, as_timestamp, is_length, last_instant, later_by
from cpgen.series.values import Series
from cpgen.support.settings import whole_number


class Periods(NamedTuple):
    at: int  # the first step after the date
    start: int  # the first after the transition
    stop: int


def _place(series: Series, moment: Any, name: str, side: Any) -> int:
    """The first step at a moment or after it, or with side="right" the first after it."""
    dates, index, n_steps = as_dates(series.index), series.index, series.values.size
    is_number = isinstance(moment, numbers.Real) and not isinstance(moment, bool)
    if dates is not None and not is_number:
        read = last_instant if side == "right" else as_timestamp
        stamp = read(as_period(moment, index), dates.tz, name, series.date_order)
        ticks = instants(dates)  # in order, and far quicker to search than the index
        moment = stamp.to_datetime64().astype(ticks.dtype)
        side = side if moment == stamp.to_datetime64() else "right"
        return -1 if moment < ticks[0] else int(ticks.searchsorted(moment, side))
    if not is_number:
        raise TypeError(f"the series has no dates, so {name} must be a number, not {moment!r}")
    if index is not None and index.dtype.kind in "iuf":
        return -1 if moment < index[0] else int(index.searchsorted(moment, side))
    return min(whole_number(name, moment, -(2**62), 2**62) + (side == "right"), n_steps)


def _after_transition(series: Series, at: int, transition: Any) -> int:
    if isinstance(transition, numbers.Number) and not isinstance(transition, np.timedelta64):
        return at + whole_number("transition", transition, 0)
    dates = as_dates(series.index)
    if dates is not None and is_length(transition):
        transition = later_by(dates[at], transition, "transition")
    start = _place(series, transition, "transition", "left")
    if start < at:
        raise ValueError(f"the transition ends at {transition}, before it starts")
    return start


def find_periods(series: Series, at: Any, transition: Any, end: Any) -> Periods:
    first, n_steps = _place(series, at, "at", "left"), series.values.size
    if not 0 <= first < n_steps:
        label = labeller(series.index)
        raise ValueError(
            f"at={at} is outside the series, which runs from {label(0)} to {label(n_steps - 1)}"
        )
    stop = n_steps if end is None else _place(series, end, "end", "right")
    if stop <= first:
        raise ValueError(f"end={end} is before at={at}")
    start = first if transition is None else min(_after_transition(series, first, transition), stop)
    if start == stop or first == 0 or series.n_observed < n_steps:
        check_sides(series.values[:first], series.values[start:stop], at)
    return Periods(first, start, stop)


def check_sides(before: Any, after: Any, at: Any) -> None:
    for side, values in (("before", before), ("after", after)):
        if np.isnan(values).all():
            raise ValueError(f"there is too little {side} at={at}: no step there can be used")


def cut_at(series: Series, stop: int, left_out: Any = slice(0)) -> Series:
    """The steps before `stop`, with whatever was given for all of them still lining up."""
    index = None if series.index is None else series.index[:stop]
    coverage = None if series.coverage is None else series.coverage[:stop]
    n_given, values = series.n_uncut or series.values.size, series.values[:stop].copy()
    values[left_out] = np.nan
    cut = dataclasses.replace(series, index=index, coverage=coverage, n_uncut=n_given)
    return with_values(cut, values)
