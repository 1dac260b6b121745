"""An estimated effect, in numbers, words and a picture."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpgen.results.canvas import drawing, new_axes
from cpgen.results.page import Page, as_document, as_fragment, as_points, titled, with_heading
from cpgen.results.pictures import (
    CHANGE,
    DATA,
    EVENT,
    FIT,
    blocks_of,
    finish,
    sample,
    staircase,
    time_axis,
)
from cpgen.results.sentences import Voice, percent
from cpgen.series.labels import labeller
from cpgen.studies.effect.details import Curves, Details
from cpgen.studies.effect.forest import draw_forest
from cpgen.studies.effect.sensitivity import Sensitivity
from cpgen.support.arrays import Steps
from cpgen.support.calls import Origin
from cpgen.support.text import Table, figure, plural, printable

_CAVEAT = (
    "This compares the time after the date with the time before; it does not show why they differ."
)


def _from_date(edges: Steps, step: int) -> Steps:
    """Blocks as long, moved so that one starts at the date: a part of a year has its own season."""
    lengths, stop = np.diff(edges), edges[-1]
    width = lengths[1:-1].mean() if lengths.size > 2 else lengths.max()
    moved = np.arange(step % width, stop, width).round().astype(np.int64)
    return np.union1d(moved[(moved > width / 2) & (moved < stop - width / 2)], [0, step, stop])


def _against(ratio: float) -> str:
    if ratio >= 2:
        return f"{figure(ratio)} times as high as"
    if ratio == 1:
        return "the same as"
    return f"{percent(ratio) if ratio else '100%'} {'lower' if ratio < 1 else 'higher'} than"


def _count(events: float) -> str:
    return f"{events:,.0f}".replace("-0", "0") if abs(events) >= 9.5 else f"{events + 0:.2g}"


@dataclass(frozen=True, eq=False)
class Effect:
    """The whole time after a date against the time before, carried forward. It shows no cause."""

    rate_ratio: float
    lower: float
    upper: float
    p_value: float  # two-sided, against a ratio of 1
    avoided: float  # expected less observed events; negative if there were more
    avoided_lower: float
    avoided_upper: float
    observed: int  # events after the date and its transition; or the values' total
    expected: float
    level: float
    step: int  # the first at the date or after it
    trend: bool  # whether one was allowed for
    other_changes: tuple[int, ...]  # before the date, that were allowed for
    n_steps: int = field(repr=False)
    index: Any = field(repr=False)
    name: str | None = field(repr=False)
    warnings: tuple[Warning, ...] = field(repr=False)
    _details: Details = field(repr=False)
    controls: dict[str, float] = field(default_factory=dict, repr=False)  # their weights
    dropped_controls: dict[str, str] = field(default_factory=dict, repr=False)  # and why
    _origin: Origin = field(default=Origin(), repr=False)

    @property
    def elsewhere(self) -> int | None:
        """Where the data put the change, if not at the date."""
        return self._details.elsewhere

    def sensitivity(self) -> list[Sensitivity]:
        """The ratio under each other choice that could have been made, and at placebo dates."""
        return list(self._details.sensitivity)

    @property
    def _events(self) -> str | None:
        """Such as "events above 37"; None for plain values."""
        return self._details.question.subject.voice.events

    @property
    def _curves(self) -> Curves:
        return self._details.curves

    @property
    def _interval(self) -> str:
        return f"{100 * self.level:g}% interval"

    def _ratio_sentence(self) -> str:
        label, step = labeller(self.index), "" if self.index is not None else "step "
        period = f"From {step}{label(self.step)} to {label(self.n_steps - 1)}"
        what = f"rate of {self._events}" if self._events else "mean value"
        what += f" in {self.name}" if self.name else ""
        p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        if np.nansum(self._curves.observed[: self.step]) != 0:
            return (
                f"{period}, the {what} was {_against(self.rate_ratio)} the baseline predicts: a"
                f" ratio of {figure(self.rate_ratio)} ({self._interval} {figure(self.lower)} to"
                f" {figure(self.upper)}; {p_value})."
            )
        if not self.observed:
            return f"{period}, the {what} was 0, as before it, so there is no ratio to give."
        return (
            f"{period}, the {what} was at least {figure(self.lower)} times what the baseline"
            f" predicts ({self._interval}; {p_value}). There were none before, so the ratio has no"
            " upper limit."
        )

    def _difference_sentence(self) -> str:
        sign = -1 if self.avoided < 0 else 1
        ends = sorted(sign * end for end in (self.avoided_lower, self.avoided_upper))
        if self._events:
            return (
                f"There {'was' if self.observed == 1 else 'were'} {plural(self.observed, 'event')}"
                f" where {_count(self.expected)} were expected, which is"
                f" {_count(abs(self.avoided))} {'more' if sign < 0 else 'fewer'}"
                f" ({self._interval} {_count(ends[0])} to {_count(ends[1])})."
            )
        size = np.count_nonzero(~np.isnan(self._curves.observed[self.step :]))
        seen, expected, apart, least, most = (
            figure(total / size)
            for total in (self.observed, self.expected, abs(self.avoided), *ends)
        )
        return (
            f"The mean was {seen} where {expected} was expected, which is {apart}"
            f" {'more' if sign < 0 else 'less'} ({self._interval} {least} to {most})."
        )

    @property
    def _figures(self) -> list[str]:
        by_chance = " That is within what chance could bring." * (self.lower <= 1 <= self.upper)
        return [
            self._ratio_sentence() + by_chance,
            self._difference_sentence(),
            *self._details.doubts,
        ]

    def paragraphs(self) -> list[str]:
        """The figures, the course, the controls, what was assumed, and any warnings."""
        course, controls, assumptions = self._details.sentences
        cautions = [f"Warning: {caution}." for caution in self.warnings]
        texts = map(" ".join, (self._figures, course, controls, (*assumptions, _CAVEAT), cautions))
        return [printable(text) for text in texts if text]

    def summary(self) -> str:
        """A few sentences for a report."""
        return "\n\n".join(textwrap.fill(p, 88, break_on_hyphens=False) for p in self.paragraphs())

    def to_html(self, *, title: str | None = None, unit: str = "") -> str:
        """A page to hand on, which needs no other file."""
        return as_document(titled(effect_page(self), title, unit))

    def _repr_html_(self) -> str:
        return as_fragment(effect_page(self))

    @drawing()
    def plot(self, *, title: str | None = None, unit: str = "") -> Any:
        """Draw observed against expected events, and their difference; return the figure."""
        return with_heading(self._draw(), title, unit)

    def _draw(self, has_forest: bool = False) -> Any:
        above, below, *forest = new_axes(2 + has_forest, height=3.0)[:, 0]
        if forest:
            draw_forest(forest[0], self._details.figures, self._details.sensitivity)
        places, (edges, unit) = time_axis(self, above), blocks_of(self)
        edges = _from_date(edges, self.step)
        observed, expected = self._curves
        above.fill_between(
            *staircase(places, observed, edges),
            step="post",
            color=DATA,
            alpha=0.45,
            lw=0,
            label=f"observed{unit}",
        )
        above.step(
            *staircase(places, expected, edges), where="post", color=FIT, lw=2, label="expected"
        )
        above.set_ylim(bottom=0)
        time_axis(self, below)
        excess = np.nancumsum(observed - expected)
        shown = sample(0, self.n_steps)
        below.plot(places[shown], (excess - excess[self.step - 1])[shown], color=EVENT, lw=1.5)
        ends = [-self.avoided_upper, -self.avoided_lower]
        below.plot(
            places[[-1, -1]], ends, "_-", color=FIT, lw=2, label=f"{100 * self.level:g}% interval"
        )
        below.axhline(0, color=DATA, lw=0.8)
        for ax in (above, below):
            ax.axvline(places[self.step], color=CHANGE, lw=1)
        below.set_xlim(above.get_xlim())
        heading = f"Ratio {figure(self.rate_ratio)} from {labeller(self.index)(self.step)}"
        finish(
            above,
            heading + (f" in {printable(self.name)}" if self.name else ""),
            "events a step" if self._events else "mean value",
            loc="best",
        )
        unit = "events" if self._events else "total"
        return finish(below, "Observed less expected, summed", unit, loc="best")


def effect_page(effect: Effect) -> Page:
    label, (course, controls, assumptions) = labeller(effect.index), effect._details.sentences
    ends = f"{figure(effect.lower)} to {figure(effect.upper)}"
    has_ratio = np.nansum(effect._curves.observed[: effect.step]) != 0
    if not effect.lower <= 1 <= effect.upper:
        title = "A fall" if effect.upper < 1 else "A rise"
        title += f" of {percent(effect.rate_ratio)}" * bool(has_ratio and 0 < effect.rate_ratio < 2)
    else:
        title = "No clear change"
    subject = " in ".join(filter(None, [effect._events or "values", effect.name]))
    limits = [_CAVEAT, "Anything else that changed from that date is in the ratio too."]
    if not effect.controls:
        limits.append("Untreated sites, given as controls, would take out what all of them saw.")
    has_forest = bool(has_ratio and effect.sensitivity())
    totals = _count(effect.observed), _count(effect.expected)
    row = label(effect.step), label(effect.n_steps - 1), *totals
    return Page(
        f"{title} in {subject} from {Voice(effect.index, effect.n_steps, None).date(effect.step)}",
        f"The time after against the {plural(effect.step, 'step')} before, carried forward",
        [*effect._figures, *course],
        Table(
            ("from", "to", "observed", "expected", "ratio", effect._interval),
            [(*row, *((figure(effect.rate_ratio), ends) if has_ratio else ("", "")))],
            2,
        ),
        lambda: effect._draw(has_forest),
        "Above, what was observed beside what was expected. Below, their running difference, with"
        " its interval at the end. The upright line is the date."
        + " Last, the ratio under other choices, and at placebo dates."
        * has_forest,
        {
            "Other choices": [f"{row.choice} it is {row.in_words}" for row in effect.sensitivity()],
            "Controls": controls,
            "What was allowed for": as_points(assumptions),
            "Limits": [*map(str, effect.warnings), *limits],
        },
        effect._origin,
        effect._difference_sentence(),
        abs(effect.avoided),
    )
