"""Findings in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cpgen.results.findings import OF_SPREAD, Claim
from cpgen.series.calendar import CYCLE_SECONDS, DAY, as_dates, step_seconds
from cpgen.series.labels import labeller
from cpgen.support.text import figure, printable

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)


def percent(ratio: float) -> str:
    """How far a ratio lies from 1. A fall is 100% only if nothing is left."""
    size = 100 * abs(ratio - 1)
    if ratio < 0.01:
        return "over 99%"
    return f"{size:,.0f}%" if size >= 2 else f"{size:.2g}%"


def name_pace(log_ratio: float, n_steps: int, index: Any) -> str:
    """Such as "fall of 4% a year", from the change over a whole series."""
    years = (step_seconds(index) or 0) * n_steps / CYCLE_SECONDS["year"]
    ratio = math.exp(min(log_ratio / years if years >= 2 else log_ratio, 30))
    size = f"{figure(ratio)} times" if ratio >= 10 else percent(ratio)
    pace = "a year" if years >= 2 else "over the series"
    return f"{'rise' if ratio > 1 else 'fall'} of {size} {pace}"


def _date_words(index: Any) -> Callable[[int], tuple[str, str]]:
    """Names a step, as its day and month apart from its year; as finely as the steps go."""
    dates, seconds, label = as_dates(index), step_seconds(index), labeller(index)
    if dates is None or not seconds:
        return lambda step: ("", label(step) if index is not None else f"step {step:,}")

    def words(step: int) -> tuple[str, str]:
        date = dates[step]
        month = MONTHS[date.month - 1]
        if seconds > 360 * DAY:
            return "", str(date.year)
        if seconds >= DAY:
            return month if seconds > 27 * DAY else f"{date.day} {month}", str(date.year)
        time = date.time().isoformat("minutes" if seconds >= 60 else "auto")
        return f"{time} on {date.day} {month}", str(date.year)

    return words


def _amount(number: float) -> str:
    """Two significant digits, which is all that "about" deserves."""
    rounded = float(f"{abs(number):.2g}")
    return f"{rounded:,.0f}" if 10 <= rounded < 1e15 else f"{rounded:g}"


class Voice(NamedTuple):
    """How one series is spoken of."""

    index: Any
    n_steps: int
    events: str | None  # such as "events above 37"; None for plain values
    has_ratios: bool = True  # values that can be negative have only differences

    def date(self, step: int) -> str:
        return " ".join(_date_words(self.index)(step)).strip()

    def period(self, start: int, end: int) -> str:
        (first, year), (_, last_year) = map(_date_words(self.index), (start, end - 1))
        opening = first if first and year == last_year else self.date(start)
        return f"{opening} to {self.date(end - 1)}"

    def comparison(self, claim: Claim) -> str:
        """Such as "there were 60% fewer events"."""
        ratio, rises = claim.size.ratio, claim.size.difference > 0
        if self.events is None:
            size = percent(ratio) if self.has_ratios else figure(abs(claim.size.difference))
            if self.has_ratios and ratio >= 2:
                return f"values were {figure(ratio)} times as high"
            return f"values were {size} {'higher' if rises else 'lower'}"
        if claim.size.events_without < 1 < ratio:
            return f"there were far more {self.events}"
        if claim.size.events_with < 1 and ratio < 0.1:
            return f"there were hardly any {self.events}"
        if ratio >= 2:
            return f"there were {figure(ratio)} times as many {self.events}"
        return f"there were {percent(ratio)} {'more' if ratio > 1 else 'fewer'} {self.events}"

    def total(self, claim: Claim) -> str:
        if self.events is None:
            return ""
        extra = claim.size.extra_events
        amount = _amount(max(round(abs(extra)), 1))
        lasts = claim.shape not in ("episode", "spike")
        span = f" up to {self.date(claim.until - 1)}" if lasts else " in all"
        return f", about {amount} {'more' if extra > 0 else 'fewer'}{span}"

    def _pace(self, pace: float) -> str:
        if abs(pace) * self.n_steps < 1e-9:
            return "a level rate" if self.events else "level values"
        if not self.has_ratios:
            return f"a {'rise' if pace > 0 else 'fall'} of {figure(abs(pace))} a step"
        return f"a {name_pace(pace * self.n_steps, self.n_steps, self.index)}"

    def sentence(self, claim: Claim) -> str:
        if claim.aside == OF_SPREAD:
            span = self.period(*claim[1:3]) if claim.end > claim.start else self.date(claim.start)
            return printable(f"From {span} the values' spread was different, more than their mean.")
        date, rest = self.date(claim.start), self.comparison(claim) + self.total(claim)
        if claim.shape == "episode":
            text = f"From {self.period(claim.start, claim.end)} {rest}"
        elif claim.shape == "gradual":
            text = f"After a gradual change from {self.period(claim.start, claim.end)} {rest}"
        elif claim.shape == "turn":
            before, after = map(self._pace, claim.paces)
            text = f"Around {date} {before} turned into {after}; from then on {rest}"
        elif claim.shape == "spike":
            text = f"A spike at {date} is set aside: {rest}"
        else:
            text = f"From {date} {rest}"
        return printable(text + (f" ({claim.aside})" if claim.aside else "") + ".")
