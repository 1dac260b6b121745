"""An effect's sensitivity as a forest plot."""

from __future__ import annotations

from typing import Any

from cpgen.results.pictures import CHANGE, DATA, FIT, finish
from cpgen.studies.effect.expectation import Figures
from cpgen.studies.effect.sensitivity import Sensitivity
from cpgen.support.text import printable

_WIDEST = 4  # times beyond the ratios, at which an interval runs off the plot
_LONGEST_LABEL = 48


def draw_forest(ax: Any, figures: Figures, rows: tuple[Sensitivity, ...]) -> None:
    """Labels stand over their intervals, so that a narrow page keeps both."""
    rows = Sensitivity("as reported", *figures[:4], False), *rows
    ratios = [1, *(row.rate_ratio for row in rows if row.rate_ratio > 0)]
    low = max(min(1, *(row.lower for row in rows)), min(ratios) / _WIDEST)
    high = min(max(1, *(row.upper for row in rows)), max(ratios) * _WIDEST)
    for place, row in enumerate(rows):
        turns = row.verdict != figures.verdict * (not row.is_placebo)
        colour = CHANGE if turns else DATA if row.is_placebo else FIT
        ax.plot([max(row.lower, low), min(row.upper, high)], [place] * 2, color=colour, lw=1.5)
        ax.plot(max(row.rate_ratio, low), place, "o" if place else "D", color=colour, ms=4)
        label, anchor = printable(row.choice)[:_LONGEST_LABEL], ax.get_yaxis_transform()
        ax.text(0.01, place - 0.12, label, transform=anchor, size="small", parse_math=False)
    ax.axvline(1, color=DATA, lw=0.8)
    ax.set(xscale="log", ylim=(len(rows) - 0.5, -1), yticks=[])
    ax.xaxis.set_major_formatter(lambda ratio, _: f"{ratio:.3g}")
    ax.xaxis.set_minor_formatter("")
    ax.set_xticks(sorted({1, *(float(f"{low * (high / low) ** (k / 3):.2g}") for k in range(4))}))
    ax.set_xlim(low / (high / low + 1e-3) ** 0.05, high * (high / low + 1e-3) ** 0.05)
    ax.get_subplotspec().get_gridspec().set_height_ratios([3, 3, tall := 0.8 + 0.32 * len(rows)])
    ax.figure.set_figheight(6 + tall)
    finish(ax, "The ratio under other choices", "")
