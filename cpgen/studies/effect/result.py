"""An estimated effect, in numbers, words and a picture."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpgen.results.pictures import (
    CHANGE,
    DATA,
    EVENT,
    FIT,
    blocks_of,
    finish,
    new_axes,
    sample,
    staircase,
    time_axis,
)
from cpgen.series.labels import labeller
from cpgen.support.arrays import Floats
from cpgen.support.text import figure, plural, printable


class Curves(NamedTuple):
    """Events at each step; NaN where it is missing or left out."""

    observed: Floats
    expected: Floats  # had the level before the date held


def _percent(ratio: float) -> str:
    if ratio >= 2:
        return f"{figure(ratio)} times as high"
    return (
        f"{abs(ratio - 1):.{0 if abs(ratio - 1) > 0.095 else 1}%}"
        f" {'lower' if ratio < 1 else 'higher'}"
    )


@dataclass(frozen=True, eq=False)
class Effect:
    """The rate after a date against what the baseline would have brought. It shows no cause."""

    rate_ratio: float
    lower: float
    upper: float
    p_value: float  # two-sided, against a ratio of 1
    avoided: float  # expected less observed events; negative if there were more
    avoided_lower: float
    avoided_upper: float
    observed: int  # events after the date and its transition
    expected: float
    level: float
    step: int  # the first at the date or after it
    trend: bool  # whether one was allowed for
    other_changes: tuple[int, ...]  # that were allowed for
    elsewhere: int | None = field(repr=False)  # where the data put the change, if not at the date
    n_steps: int = field(repr=False)
    index: Any = field(repr=False)
    name: str | None = field(repr=False)
    warnings: tuple[Warning, ...] = field(repr=False)
    _events: str = field(repr=False)  # such as "events above 37"
    _assumptions: tuple[str, ...] = field(repr=False)
    _curves: Curves = field(repr=False)

    def _finding(self) -> list[str]:
        label, level = labeller(self.index), f"{100 * self.level:g}% interval"
        subject = f" in {self.name}" if self.name else ""
        p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        difference, ends = self.avoided, [self.avoided_lower, self.avoided_upper]
        if difference < 0:
            ends = [-end for end in reversed(ends)]
        step = "" if self.index is not None else "step "
        return [
            (
                f"From {step}{label(self.step)} to {label(self.n_steps - 1)}, the rate of"
                f" {self._events}{subject} was {_percent(self.rate_ratio)}"
                f" {'as' if self.rate_ratio >= 2 else 'than'} the baseline predicts: a ratio of"
                f" {figure(self.rate_ratio)} ({level} {figure(self.lower)} to {figure(self.upper)};"
                f" {p_value})."
            ),
            *(["That is within what chance could bring."] if self.lower <= 1 <= self.upper else []),
            (
                f"There were {plural(self.observed, 'event')} where {self.expected:,.0f} were"
                f" expected, which is {abs(difference):,.0f}"
                f" {'more' if difference < 0 else 'fewer'} ({level} {round(ends[0]):,} to"
                f" {round(ends[1]):,})."
            ),
        ]

    def summary(self) -> str:
        """A few sentences for a report."""
        caveat = (
            "This compares the time after the date with the time before; it does not show why they"
            " differ."
        )
        paragraphs = self._finding(), [*self._assumptions, caveat]
        return "\n\n".join(
            textwrap.fill(printable(" ".join(p)), 88, break_on_hyphens=False) for p in paragraphs
        )

    def plot(self) -> Any:
        """Draw observed against expected events, and their difference; return the figure."""
        above, below = new_axes(2, height=3.0)[:, 0]
        places, (edges, unit) = time_axis(self, above), blocks_of(self)
        edges = np.union1d(edges, [self.step])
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
        heading = f"Rate ratio {figure(self.rate_ratio)} from {labeller(self.index)(self.step)}"
        finish(
            above,
            heading + (f" in {printable(self.name)}" if self.name else ""),
            "events a step",
            loc="best",
        )
        return finish(below, "Observed less expected, summed from the date", "events", loc="best")
