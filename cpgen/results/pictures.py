"""A result as a matplotlib figure."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.results.findings import Findings
from cpgen.results.report import title
from cpgen.support.arrays import Floats, Steps, is_pandas
from cpgen.support.extras import require
from cpgen.support.text import printable

DATA, EVENT, FIT, CHANGE = "#9aa3ad", "#d55e00", "#0060a8", "#222222"
_MOST_POINTS = 4000  # more than a picture can show


def new_axes(n_rows: int = 1, n_columns: int = 1, height: float = 3.8) -> Any:
    pyplot = require("matplotlib.pyplot", "plot")
    size = (10, height * n_rows)
    return pyplot.subplots(n_rows, n_columns, figsize=size, layout="constrained", squeeze=False)[1]


def time_axis(result: Findings, ax: Any, *, vertical: bool = False) -> Any:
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
    for j, change in enumerate(result.changes(level)):
        label = None if j else f"change, {100 * level:g}% interval"
        ax.axvspan(places[change.lower], places[change.upper], color="#f0c43c", alpha=0.4, lw=0)
        ax.axvline(places[change.step], color=CHANGE, lw=1, label=label)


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
    for j, regime in enumerate(result.regimes):
        mean = np.nanmean(values[regime.start : regime.stop])
        ends = places[[regime.start, min(regime.stop, result.n_steps - 1)]]
        ax.plot(ends, [mean, mean], color=FIT, lw=2.2, label=None if j else "regime mean")
    _mark_changes(result, ax, places, level)
    return _finish_wide(result, ax, "events" if raw is None else "value")


def plot_rate(result: Findings, level: float = 0.9, ax: Any = None) -> Any:
    """The fitted rate of events, over the observed rate in short stretches."""
    ax = new_axes()[0, 0] if ax is None else ax
    places, counts = time_axis(result, ax), result.counts
    edges = sample(0, result.n_steps, min(61, result.n_steps // 5 + 2))
    seen = np.add.reduceat(~np.isnan(counts), edges[:-1], dtype=np.int64)
    observed = np.add.reduceat(np.nan_to_num(counts), edges[:-1]) / np.where(seen, seen, np.nan)
    heights = np.append(observed, observed[-1])
    ax.fill_between(
        places[edges], heights, step="post", color=DATA, alpha=0.45, lw=0, label="observed"
    )
    for j, regime in enumerate(result.regimes):
        steps = sample(regime.start, regime.stop, 300)
        label, dot = None if j else "fitted rate", "." if steps.size == 1 else ""
        ax.plot(
            places[steps], result.intensity(steps + 1), color=FIT, lw=2, marker=dot, label=label
        )
    _mark_changes(result, ax, places, level)
    ax.set_ylim(bottom=0)
    return _finish_wide(result, ax, "events a step")
