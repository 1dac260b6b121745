"""Findings in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cpgen.results.findings import Claim
from cpgen.series.calendar import CYCLE_SECONDS, DAY, as_dates, step_seconds
from cpgen.series.labels import labeller
from cpgen.support.text import figure, figures, printable

_STEEP = 500  # times, in a year or over a short series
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


def times(ratio: float) -> str:
    return figure(ratio) if ratio < 100 else _amount(ratio)


def name_pace(log_ratio: float, n_steps: int, index: Any) -> str:
    """Such as "fall of 4% a year", from the change over a whole series."""
    years = (step_seconds(index) or 0) * n_steps / CYCLE_SECONDS["year"]
    ratio = math.exp(min(log_ratio / years if years >= 2 else log_ratio, 30))
    size = f"{figure(ratio)} times" if ratio >= 10 else percent(ratio)
    pace = "a year" if years >= 2 else "over the series"
    if not 1 / _STEEP < ratio < _STEEP:  # then a doubling says more
        steps = f"{figure(math.log(2) * n_steps / abs(log_ratio))} steps"
        return (
            f"rise that doubles every {steps}" if ratio > 1 else f"fall that halves every {steps}"
        )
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
    unit: str = ""  # of plain values

    def date(self, step: int) -> str:
        return " ".join(_date_words(self.index)(step)).strip()

    def period(self, start: int, end: int) -> str:
        (first, year), (_, last_year) = map(_date_words(self.index), (start, end - 1))
        opening = first if first and year == last_year else self.date(start)
        return f"{opening} to {self.date(end - 1)}"

    def _levels(self, claim: Claim) -> list[str]:
        """Of plain values, with it and without."""
        without = claim.level or 0.0
        own = without + claim.size.difference
        if not claim.has_ratio and self.has_ratios:
            return [figure(own), "0"] if own > without else ["0", figure(without)]
        return (
            figures([own, without])
            if 0.1 < abs(own / (without or 1e-300)) < 10
            else [figure(own), figure(without)]
        )

    def comparison(self, claim: Claim) -> str:
        """Such as "there were 60% fewer events"."""
        ratio, rises = claim.size.ratio, claim.size.difference > 0
        if claim.measure == "spread":
            if not claim.has_ratio:
                return "values began to vary" if ratio > 1 else "values all but stopped varying"
            size = f"{figure(ratio)} times as large" if ratio > 1 else f"{percent(ratio)} smaller"
            return f"the values' spread was {size}"
        if self.events is None:
            if self.has_ratios and not claim.has_ratio:
                return f"values {'rose from' if rises else 'fell to'} nothing"
            size = (
                percent(ratio)
                if self.has_ratios
                else f"{figure(abs(claim.size.difference))} {self.unit}".rstrip()
            )
            if self.has_ratios and ratio >= 2:
                return f"values were {times(ratio)} times as high"
            return f"values were {size} {'higher' if rises else 'lower'}"
        if claim.observed == 0:
            return f"there were no {self.events}"
        if ratio > 1 and (claim.size.events_without < 1 or not claim.has_ratio):
            return f"there were far more {self.events}"
        if claim.size.events_with < 1 and ratio < 0.1:
            return f"there were hardly any {self.events}"
        if ratio >= 2:
            return f"there were {times(ratio)} times as many {self.events}"
        return f"there were {percent(ratio)} {'more' if ratio > 1 else 'fewer'} {self.events}"

    def total(self, claim: Claim) -> str:
        """With what was observed and what was expected, where those are known."""
        if self.events is None:
            if claim.level is None or claim.measure == "spread":
                return ""
            own, without = self._levels(claim)
            average = " on average" * (claim.until - claim.start > 1)
            return f" ({f'{own} {self.unit}'.rstrip()}{average}, against {without} expected)"
        extra, (observed, expected) = claim.size.extra_events, claim.totals
        amount = _amount(max(round(abs(extra)), 1))
        lasts = claim.shape not in ("episode", "spike")
        span = f" up to {self.date(claim.until - 1)}" if lasts else " in all"
        text = f", about {amount} {'more' if extra > 0 else 'fewer'}{span}"
        if claim.observed is None:
            return text
        against = f"{expected:,.0f}" if round(expected - 0.05) else "none"
        return f"{text} ({observed:,.0f} against {against} expected)"

    def course(self, claim: Claim) -> str:
        if claim.peak is None:
            return ""
        extreme = "highest" if claim.size.difference > 0 else "lowest"
        when = "at the start" if claim.peak <= claim.start else f"around {self.date(claim.peak)}"
        return f" It was at its {extreme} {when}."

    def _pace(self, pace: float) -> str:
        if abs(pace) * self.n_steps < 1e-9:
            return "a level rate" if self.events else "level values"
        if not self.has_ratios:
            return f"a {'rise' if pace > 0 else 'fall'} of {figure(abs(pace))} a step"
        return f"a {name_pace(pace * self.n_steps, self.n_steps, self.index)}"

    def sentence(self, claim: Claim) -> str:
        date, rest = self.date(claim.start), self.comparison(claim) + self.total(claim)
        is_brief = claim.end == claim.start + 1
        if claim.shape == "episode":
            text = f"From {self.period(claim.start, claim.end)} {rest}"
        elif claim.shape == "gradual":
            when = f"in {date}" if is_brief else f"from {self.period(claim.start, claim.end)}"
            text = f"After a gradual change {when} {rest}"
        elif claim.shape == "turn":
            before, after = map(self._pace, claim.paces)
            text = f"Around {date} {before} turned into {after}; from then on {rest}"
        elif claim.shape == "spike":
            when = f"at {date}" if is_brief else f"from {self.period(*claim[1:3])}"
            text = f"A spike {when} is set aside: {rest}"
        else:
            text = f"From {date} {rest}"
        return printable(
            text + (f" ({claim.aside})" if claim.aside else "") + "." + self.course(claim)
        )
