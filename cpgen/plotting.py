"""Pictures of a result. Each function returns its matplotlib figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._extras import require
from ._report import describe_events, plural, printable
from ._series import Floats, Steps, is_pandas

if TYPE_CHECKING:
    from .genetic import GeneticChangePointSearch
    from .segmentation import Segmentation

_DATA, _EVENT, _FIT, _CHANGE = "#9aa3ad", "#d55e00", "#0060a8", "#222222"
_MOST_POINTS = 4000  # more than a picture can show


def new_axes(n_rows: int = 1, n_columns: int = 1, height: float = 3.8) -> Any:
    pyplot = require("matplotlib.pyplot", "plot")
    size = (10, height * n_rows)
    return pyplot.subplots(n_rows, n_columns, figsize=size, layout="constrained", squeeze=False)[1]


def _time_axis(result: Segmentation, ax: Any, *, vertical: bool = False) -> Any:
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


def _sample(start: int, stop: int, most: int = _MOST_POINTS) -> Steps:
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


def _mark_changes(result: Segmentation, ax: Any, places: Any, level: float) -> None:
    for j, change in enumerate(result.changes(level)):
        label = None if j else f"change, {100 * level:g}% interval"
        ax.axvspan(places[change.lower], places[change.upper], color="#f0c43c", alpha=0.4, lw=0)
        ax.axvline(places[change.step], color=_CHANGE, lw=1, label=label)


def _finish(ax: Any, title: str, y_label: str, **legend: Any) -> Any:
    ax.set_title(title, loc="left", parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(frameon=False, fontsize="small", **legend)
    return ax.figure


def _finish_wide(result: Segmentation, ax: Any, y_label: str) -> Any:
    n_changes = result.change_points.size
    title = plural(n_changes, "change") if n_changes else "No change"
    title += f" in {printable(result.name)}" if result.name else ""
    below = -0.16 if ax.get_xlabel() else -0.1
    ax.margins(x=0.005)
    return _finish(ax, title, y_label, loc="upper center", bbox_to_anchor=(0.5, below), ncols=5)


def _draw_thresholds(result: Segmentation, ax: Any, places: Any, shown: Steps) -> None:
    style = {"color": _EVENT, "lw": 0.9, "ls": "--"}
    if result.model["name"] == "ladder":
        for k, limit in enumerate(result.threshold):
            ax.axhline(limit, label=None if k else "thresholds", alpha=0.6, **style)
    elif result.threshold is not None:
        limits = np.broadcast_to(result.threshold, result.n_steps)
        ax.plot(places[shown], limits[shown], label="threshold", **style)


def plot_series(result: Segmentation, level: float = 0.9, ax: Any = None) -> Any:
    """The series with its threshold, regime means and change intervals.

    A result opened from JSON has no raw values, so its events are drawn instead.
    """
    ax = new_axes()[0, 0] if ax is None else ax
    places, counts, raw = _time_axis(result, ax), result.counts, result._details.values
    values = counts if raw is None else raw
    shown = _outline(values)
    dots = "." if result.n_observed < result.n_steps else ""  # a value between gaps has no line
    ax.plot(places[shown], values[shown], color=_DATA, lw=0.7, marker=dots, ms=1.5)
    if raw is not None:
        _draw_thresholds(result, ax, places, shown)
        if result.model["name"] == "nhpp" and result.threshold is not None:
            events = shown[counts[shown] > 0]
            label = describe_events(result)
            ax.plot(places[events], raw[events], ".", color=_EVENT, ms=3, label=label)
    for j, regime in enumerate(result.regimes):
        mean = np.nanmean(values[regime.start : regime.stop])
        ends = places[[regime.start, min(regime.stop, result.n_steps - 1)]]
        ax.plot(ends, [mean, mean], color=_FIT, lw=2.2, label=None if j else "regime mean")
    _mark_changes(result, ax, places, level)
    return _finish_wide(result, ax, "events" if raw is None else "value")


def plot_rate(result: Segmentation, level: float = 0.9, ax: Any = None) -> Any:
    """The fitted rate of events, over the observed rate in short stretches."""
    ax = new_axes()[0, 0] if ax is None else ax
    places, counts = _time_axis(result, ax), result.counts
    edges = _sample(0, result.n_steps, min(61, result.n_steps // 5 + 2))
    seen = np.add.reduceat(~np.isnan(counts), edges[:-1], dtype=np.int64)
    observed = np.add.reduceat(np.nan_to_num(counts), edges[:-1]) / np.where(seen, seen, np.nan)
    heights = np.append(observed, observed[-1])
    ax.fill_between(
        places[edges], heights, step="post", color=_DATA, alpha=0.45, lw=0, label="observed"
    )
    for j, regime in enumerate(result.regimes):
        steps = _sample(regime.start, regime.stop, 300)
        label, dot = None if j else "fitted rate", "." if steps.size == 1 else ""
        ax.plot(
            places[steps], result.intensity(steps + 1), color=_FIT, lw=2, marker=dot, label=label
        )
    _mark_changes(result, ax, places, level)
    ax.set_ylim(bottom=0)
    return _finish_wide(result, ax, "events a step")


def _draw_cumulative(result: Segmentation, ax: Any) -> None:
    steps = _sample(0, result.n_steps, 1200)
    places = _time_axis(result, ax)[steps]
    ax.fill_between(places, *result.band(steps + 1), color=_FIT, alpha=0.18, lw=0, label="95% band")
    ax.plot(places, np.nancumsum(result.counts)[steps], color=_CHANGE, lw=1.2, label="observed")
    ax.plot(places, result.cumulative_mean(steps + 1), color=_FIT, lw=1.2, label="fitted")
    _finish(ax, "(a) Cumulative events", "events", loc="upper left")


def plot_search(search: GeneticChangePointSearch) -> Any:
    """The paper's four panels for a fitted genetic search."""
    if not hasattr(search, "history_"):
        raise ValueError("plot_search needs a GeneticChangePointSearch that has been fitted")
    result, history = search.result_, search.history_
    (fit, progress), (chosen, drift) = new_axes(2, 2, 3.4)
    _draw_cumulative(result, fit)

    objectives = [generation.objective for generation in history]
    best = int(np.argmin(objectives))
    progress.plot(objectives, ".-", color=_FIT, lw=1)
    progress.plot(best, objectives[best], "o", color=_EVENT, label=f"best: {objectives[best]:.2f}")
    progress.ticklabel_format(axis="y", useOffset=False)
    _finish(progress, "(b) Objective by generation", "nats", loc="upper right")

    points = np.concatenate([generation.change_points for generation in history])
    steps, times = np.unique(points, return_counts=True)
    places = _time_axis(result, chosen)
    colours = np.where(np.isin(steps, result.change_points), _EVENT, _FIT)
    chosen.vlines(places[steps], 0, times, colors=colours.tolist() or None)
    chosen.plot([], [], color=_EVENT, label="in the answer")
    chosen.set(xlim=places[[0, -1]], ylim=(0, 1.2 * max(times, default=1)))
    _finish(chosen, "(c) How often each point was chosen", "generations", loc="upper left")

    numbers = np.repeat(range(len(history)), [g.change_points.size for g in history])
    places = _time_axis(result, drift, vertical=True)
    drift.plot(numbers, places[points], ".", color=_FIT, ms=4)
    drift.plot(numbers[numbers == best], places[points[numbers == best]], "o", color=_EVENT, ms=5)
    drift.set_ylim(*places[[0, -1]])
    _finish(drift, "(d) Change points by generation", drift.get_ylabel())
    for ax in (progress, drift):
        ax.set(xlabel="generation", xlim=(-0.5, len(history) - 0.5))
    for axis in (progress.xaxis, drift.xaxis, chosen.yaxis):
        axis.get_major_locator().set_params(integer=True)
    return fit.figure
