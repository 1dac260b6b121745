"""A result as a matplotlib figure."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from cpgen.results.findings import Findings
from cpgen.results.report import title
from cpgen.series.calendar import CYCLE_SECONDS, as_dates, step_seconds
from cpgen.support.arrays import Floats, Steps, is_pandas
from cpgen.support.extras import require
from cpgen.support.text import printable

DATA, EVENT, FIT, CHANGE = "#9aa3ad", "#d55e00", "#0060a8", "#222222"
_MOST_POINTS = 4000  # more than a picture can show
_CROWD = 60  # changes; lines for more would hide the series


class Timed(Protocol):
    @property
    def index(self) -> Any: ...

    @property
    def n_steps(self) -> int: ...


def new_axes(n_rows: int = 1, n_columns: int = 1, height: float = 3.8) -> Any:
    pyplot = require("matplotlib.pyplot", "plot")
    size = (10, height * n_rows)
    return pyplot.subplots(n_rows, n_columns, figsize=size, layout="constrained", squeeze=False)[1]


def time_axis(result: Timed, ax: Any, *, vertical: bool = False) -> Any:
    """Each step's place on the axis, which is set up for dates where there are any."""
    index, axis = result.index, ax.yaxis if vertical else ax.xaxis
    if is_pandas(index, "PeriodIndex"):
        index = index.to_timestamp()
    if is_pandas(index, "DatetimeIndex"):
        dates = require("matplotlib.dates", "plot")
        places = index.tz_localize(None).to_numpy()
        axis.update_units(places[:1])
        locator = dates.AutoDateLocator(minticks=4, maxticks=9)
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return places
    labelled = index is not None and index.dtype.kind in "iuf"
    name = getattr(index, "name", None) if labelled else None
    axis.set_label_text(printable(name or "step"), parse_math=False)
    return np.asarray(index) if labelled else np.arange(result.n_steps)


def sample(start: int, stop: int, most: int = _MOST_POINTS) -> Steps:
    return np.unique(np.linspace(start, stop - 1, most).round().astype(np.int64))


def _outline(values: Floats) -> Steps:
    """Few enough steps to draw quickly, keeping the highs and lows of every stretch."""
    width = values.size // _MOST_POINTS
    if width < 2:
        return np.arange(values.size)
    rows = np.append(values, np.full(-values.size % width, np.nan)).reshape(-1, width)
    lows = np.where(np.isnan(rows), np.inf, rows).argmin(axis=1)
    highs = np.where(np.isnan(rows), -np.inf, rows).argmax(axis=1)
    return np.unique(np.array([lows, highs]) + width * np.arange(len(rows)))


def _mark_changes(result: Findings, ax: Any, places: Any, level: float) -> None:
    """One artist for all the changes, since thousands of their own would take seconds."""
    if result.change_points.size == 0:
        return
    collections, across = require("matplotlib.collections", "plot"), ax.get_xaxis_transform()
    ends = np.asarray(ax.convert_xunits(places[result.intervals(level).ravel()])).reshape(-1, 2)
    foot = 0.97 if result.change_points.size > _CROWD else 0
    corners = np.stack(np.broadcast_arrays(ends[:, [0, 0, 1, 1]], [foot, 1, 1, foot]), axis=-1)
    bands = collections.PolyCollection(corners, color="#f0c43c", alpha=0.4, lw=0, transform=across)
    ax.add_collection(bands, autolim=False)
    times = np.repeat(places[result.change_points], 3)
    heights, label = np.resize([foot, 1, np.nan], times.size), f"change, {100 * level:g}% interval"
    ax.plot(times, heights, color=CHANGE, lw=1, transform=across, scaley=False, label=label)


def finish(ax: Any, heading: str, y_label: str, **legend: Any) -> Any:
    ax.set_title(heading, loc="left", parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(frameon=False, fontsize="small", **legend)
    return ax.figure


def _finish_wide(result: Findings, ax: Any, y_label: str) -> Any:
    below = -0.16 if ax.get_xlabel() else -0.1
    ax.margins(x=0.005)
    return finish(
        ax, title(result), y_label, loc="upper center", bbox_to_anchor=(0.5, below), ncols=5
    )


def _draw_thresholds(result: Findings, ax: Any, places: Any, shown: Steps) -> None:
    lines = result._details.process.threshold_lines
    style = {"color": EVENT, "lw": 0.9, "ls": "--", "alpha": 0.6 if len(lines) > 1 else 1}
    for k, line in enumerate(lines):
        label = None if k else "threshold" + "s" * (len(lines) > 1)
        limits = np.broadcast_to(line, result.n_steps)
        ax.plot(places[shown], limits[shown], label=label, **style)


def _draw_regime_means(result: Findings, ax: Any, places: Any, values: Floats, label: str) -> None:
    bounds: Any = result._details.process.bounds
    ends = np.minimum(bounds[np.arange(bounds.size - 1)[:, None] + [0, 1, 1]], result.n_steps - 1)
    means = _block_means(values, bounds)[:, None] * [1, 1, np.nan]
    ax.plot(places[ends.ravel()], means.ravel(), color=FIT, lw=2.2, label=label)


def plot_series(result: Findings, level: float = 0.9, ax: Any = None) -> Any:
    """The series with its threshold, regime means and change intervals.

    A result opened from JSON has no raw values, so its events are drawn instead.
    """
    ax = new_axes()[0, 0] if ax is None else ax
    places, counts, raw = time_axis(result, ax), result.counts, result._details.values
    values = counts if raw is None else raw
    shown = _outline(values)
    dots = "." if result.n_observed < result.n_steps else ""  # a value between gaps has no line
    ax.plot(places[shown], values[shown], color=DATA, lw=0.7, marker=dots, ms=1.5)
    if raw is not None:
        _draw_thresholds(result, ax, places, shown)
        if result._details.process.marks_events and result.threshold is not None:
            events = shown[counts[shown] > 0]
            label = printable(result._details.process.condition)
            ax.plot(places[events], raw[events], ".", color=EVENT, ms=3, label=label)
    _draw_regime_means(result, ax, places, values, "regime mean")
    _mark_changes(result, ax, places, level)
    return _finish_wide(result, ax, "events" if raw is None else "value")


def _block_means(values: Floats, edges: Steps) -> Floats:
    seen = np.add.reduceat(~np.isnan(values), edges[:-1], dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(values), edges[:-1]) / np.where(seen, seen, np.nan)


def blocks_of(result: Timed) -> tuple[Steps, str]:
    """Edges of the stretches to average over, and their name: years or months if they suit."""
    dates, seconds = as_dates(result.index), step_seconds(result.index)
    if dates is not None and seconds:
        years = seconds * result.n_steps / CYCLE_SECONDS["year"]
        if 1 <= years <= 200:
            unit, name = ("Y", "year") if years > 8 else ("M", "month")
            numbers = dates.tz_localize(None).to_numpy().astype(f"M8[{unit}]")
            starts = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
            if seconds < 32 * 86_400 * (12 if unit == "Y" else 1):
                return np.concatenate([[0], starts, [result.n_steps]]), f" by {name}"
    return sample(0, result.n_steps + 1, min(61, result.n_steps // 5 + 2)), ""


def staircase(places: Any, values: Floats, edges: Steps) -> tuple[Any, Floats]:
    """The means between the edges, to draw as steps."""
    heights = _block_means(values, edges)
    return places[np.minimum(edges, len(places) - 1)], np.append(heights, heights[-1])


def plot_rate(result: Findings, level: float = 0.9, ax: Any = None) -> Any:
    """The fitted rate of events, over the observed rate by year, month or short stretch."""
    ax = new_axes()[0, 0] if ax is None else ax
    places, process = time_axis(result, ax), result._details.process
    edges, unit = blocks_of(result)
    observed = staircase(places, process.counts, edges)
    ax.fill_between(*observed, step="post", color=DATA, alpha=0.45, lw=0, label=f"observed{unit}")
    if process.shows_rate:
        expected = np.where(process.observed, process.expected, np.nan)
        if result.change_points.size > _CROWD:  # a stretch's mean would span many regimes
            _draw_regime_means(result, ax, places, expected, "fitted rate")
            ax.margins(y=0.1)
        else:  # averaged as the observed rate is, or cycles would hide the change
            fitted = staircase(places, expected, edges)
            ax.step(*fitted, where="post", color=FIT, lw=2, label="fitted rate")
    else:
        points = result.change_points
        steps = np.unique(np.concatenate([sample(0, result.n_steps, 1200), points - 1, points]))
        ax.plot(places[steps], result.intensity(steps + 1), color=FIT, lw=2, label="fitted rate")
    _mark_changes(result, ax, places, level)
    ax.set_ylim(bottom=0)
    return _finish_wide(result, ax, "events a step")


def plot_result(result: Findings, level: float = 0.9, ax: Any = None) -> Any:
    """The picture that suits the model. Under a baseline it is the rate, below the values."""
    if not result._details.process.shows_rate:
        return plot_series(result, level, ax)
    if ax is not None or result._details.values is None:
        return plot_rate(result, level, ax)
    above, below = new_axes(2, height=3.2)[:, 0]
    plot_series(result, level, above)
    figure = plot_rate(result, level, below)
    below.set_title("", loc="left")
    below.set_xlim(above.get_xlim())
    return figure
