"""Pictures of a result. Each function returns its matplotlib figure."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.results.canvas import drawing, new_axes
from cpgen.results.pictures import (
    CHANGE,
    EVENT,
    FIT,
    finish,
    plot_rate,
    plot_series,
    sample,
    time_axis,
)
from cpgen.results.segmentation import Segmentation
from cpgen.searches.genetic import GeneticChangePointSearch

__all__ = ["new_axes", "plot_rate", "plot_search", "plot_series"]


def _draw_cumulative(result: Segmentation, ax: Any) -> None:
    steps = sample(0, result.n_steps, 1200)
    places = time_axis(result, ax)[steps]
    ax.fill_between(places, *result.band(steps + 1), color=FIT, alpha=0.18, lw=0, label="95% band")
    ax.plot(places, np.nancumsum(result.counts)[steps], color=CHANGE, lw=1.2, label="observed")
    ax.plot(places, result.cumulative_mean(steps + 1), color=FIT, lw=1.2, label="fitted")
    finish(ax, "(a) Cumulative events", "events", loc="upper left")


@drawing()
def plot_search(search: GeneticChangePointSearch) -> Any:
    """The paper's four panels for a fitted genetic search."""
    if not hasattr(search, "history_"):
        raise ValueError("plot_search needs a GeneticChangePointSearch that has been fitted")
    result, history = search.result_, search.history_
    (fit, progress), (chosen, drift) = new_axes(2, 2, 3.4)
    _draw_cumulative(result, fit)

    objectives = [generation.objective for generation in history]
    best = int(np.argmin(objectives))
    progress.plot(objectives, ".-", color=FIT, lw=1)
    progress.plot(best, objectives[best], "o", color=EVENT, label=f"best: {objectives[best]:.2f}")
    progress.ticklabel_format(axis="y", useOffset=False)
    finish(progress, "(b) Objective by generation", "nats", loc="upper right")

    points = np.concatenate([generation.change_points for generation in history])
    steps, times = np.unique(points, return_counts=True)
    places = time_axis(result, chosen)
    colours = np.where(np.isin(steps, result.change_points), EVENT, FIT)
    chosen.vlines(places[steps], 0, times, colors=colours.tolist() or None)
    chosen.plot([], [], color=EVENT, label="in the answer")
    chosen.set(xlim=places[[0, -1]], ylim=(0, 1.2 * max(times, default=1)))
    finish(chosen, "(c) How often each point was chosen", "generations", loc="upper left")

    numbers = np.repeat(range(len(history)), [g.change_points.size for g in history])
    places = time_axis(result, drift, vertical=True)
    drift.plot(numbers, places[points], ".", color=FIT, ms=4)
    drift.plot(numbers[numbers == best], places[points[numbers == best]], "o", color=EVENT, ms=5)
    drift.set_ylim(*places[[0, -1]])
    finish(drift, "(d) Change points by generation", drift.get_ylabel())
    for ax in (progress, drift):
        ax.set(xlabel="generation", xlim=(-0.5, len(history) - 0.5))
    for axis in (progress.xaxis, drift.xaxis, chosen.yaxis):
        axis.get_major_locator().set_params(integer=True)
    return fit.figure
