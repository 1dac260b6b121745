"""A result as a matplotlib figure."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from cpgen.results.canvas import drawing, new_axes
from cpgen.results.figures import Figures
from cpgen.results.report import qualified_title
from cpgen.series.calendar import CYCLE_SECONDS, as_dates, step_seconds
from cpgen.series.labels import short_label
from cpgen.support.arrays import Floats, Steps, is_pandas
from cpgen.support.extras import require
from cpgen.support.text import printable

DATA, EVENT, FIT, CHANGE = "#9aa3ad", "#d55e00", "#0060a8", "#222222"
EPISODE = "#8f6bb3"
_IN_A_COURSE = 13  # edges
_LONGEST_TICK = 16  # characters
_MOST_POINTS = 4000  # more than a picture can show
_SPIKE_ROOM, _MOST_LABELLED = 0.4, 5  # of the other values' range; spikes beyond that
_MANY = 60  # changes; lines for more would hide the series


class Timed(Protocol):
    @property
    def index(self) -> Any: ...

    @property
    def n_steps(self) -> int: ...


def _tick(labels: Any, step: float) -> str:
    text = printable(short_label(labels[int(step)])) if 0 <= step < len(labels) else ""
    return text[:_LONGEST_TICK].replace("$", r"\$")


def _fits_date_axis(dates: Any) -> bool:
    """Matplotlib knows the years 1 to 9999, and its margins and ticks reach beyond the dates."""
    first, last = dates[0].year, dates[-1].year
    return bool(min(first - 1, 9999 - last) > 1 + (last - first) / 4)


def time_axis(result: Timed, ax: Any, *, vertical: bool = False) -> Any:
    """Each step's place on the axis, which is set up for dates where there are any."""
    index, axis = result.index, ax.yaxis if vertical else ax.xaxis
    if is_pandas(index, "PeriodIndex"):
        index = index.to_timestamp()
    if is_pandas(index, "DatetimeIndex") and not _fits_date_axis(index):
        index = index.astype(object)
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
    if index is not None and index.dtype.kind == "O":
        axis.set_major_locator(require("matplotlib.ticker", "plot").MaxNLocator(6, integer=True))
        axis.set_major_formatter(lambda step, _: _tick(index, step))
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


def _shade(ax: Any, places: Any, spans: Any, foot: float, **style: Any) -> None:
    ends = np.asarray(ax.convert_xunits(places[np.minimum(spans, len(places) - 1).ravel()]))
    corners = np.broadcast_arrays(ends.reshape(-1, 2)[:, [0, 0, 1, 1]], [foot, 1, 1, foot])
    bands = require("matplotlib.collections", "plot").PolyCollection(
        np.stack(corners, axis=-1), lw=0, transform=ax.get_xaxis_transform(), **style
    )
    ax.add_collection(bands, autolim=False)


def _episodes(result: Figures) -> Steps:
    spans = [(c.start, c.end) for c in result._details.claims.findings if c.shape == "episode"]
    return np.array(spans, np.int64).reshape(-1, 2)


def _courses(result: Figures) -> Steps:
    """Both ends of each episode, and steps within any that is not flat."""
    episodes = (claim for claim in result._details.claims.findings if claim.shape == "episode")
    parts = (sample(c.start, c.end + 1, 2 if c.peak is None else _IN_A_COURSE) for c in episodes)
    return np.concatenate([[0], *parts])


def _spikes(result: Figures) -> list[int]:
    spikes = (claim for claim in result._details.claims.findings if claim.shape == "spike")
    return [step for claim in spikes for step in range(claim.start, claim.end)]


def _within_view(ax: Any, values: Floats, spikes: list[int]) -> Floats:
    """Where to ring them. One that would flatten the rest stands at the edge, with its value."""
    others = np.delete(values, spikes)
    low, high = np.nanmin(others), np.nanmax(others)
    room = _SPIKE_ROOM * (high - low)
    shown = values[spikes].clip(low - room, high + room) if room else values[spikes]
    if (shown != values[spikes]).any():
        ax.set_ylim(min(low, shown.min()) - room / 8, max(high, shown.max()) + room / 8)
    return shown


def _mark_findings(result: Figures, ax: Any, places: Any, values: Floats | None) -> None:
    """Shade the episodes, and ring each spike at its value, or else along the top."""
    if not result._details.process.tells_findings:
        return
    if (spans := _episodes(result)).size and result.change_points.size <= _MANY:
        _shade(ax, places, spans, 0, color=EPISODE, alpha=0.22, label="episode")
    if spikes := _spikes(result):
        style = {"color": EVENT, "label": "spike", "ls": "", "zorder": 5, "clip_on": False}
        if values is None:
            top = {"transform": ax.get_xaxis_transform(), "scaley": False, "marker": "v"}
            ax.plot(places[spikes], np.full(len(spikes), 0.98), **top, **style)
        else:
            shown = _within_view(ax, values, spikes)
            ax.plot(places[spikes], shown, marker="o", mfc="none", ms=8, **style)
            for k in np.flatnonzero(shown != values[spikes])[:_MOST_LABELLED]:
                text, place = f"{values[spikes[k]]:,.6g}", (places[spikes[k]], shown[k])
                ax.annotate(text, place, (7, -3), textcoords="offset points", fontsize="small")


def _mark_changes(result: Figures, ax: Any, places: Any, level: float) -> None:
    """One artist for all the changes, since thousands of their own would take seconds."""
    if result.change_points.size == 0:
        return
    foot, across = 0.97 if result.change_points.size > _MANY else 0, ax.get_xaxis_transform()
    strip = 0.94 * result._details.process.tells_findings  # the rest is for episodes
    _shade(ax, places, result.intervals(level), max(foot, strip), color="#f0c43c", alpha=0.4)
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


def _finish_wide(result: Figures, ax: Any, y_label: str) -> Any:
    below = -0.16 if ax.get_xlabel() else -0.1
    ax.margins(x=0.005)
    return finish(
        ax,
        qualified_title(result),
        y_label,
        loc="upper center",
        bbox_to_anchor=(0.5, below),
        ncols=6,
    )


def _draw_thresholds(result: Figures, ax: Any, places: Any, shown: Steps) -> None:
    lines = result._details.process.threshold_lines
    style = {"color": EVENT, "lw": 0.9, "ls": "--", "alpha": 0.6 if len(lines) > 1 else 1}
    for k, line in enumerate(lines):
        label = None if k else "threshold" + "s" * (len(lines) > 1)
        limits = np.broadcast_to(line, result.n_steps)
        ax.plot(places[shown], limits[shown], label=label, **style)


def _draw_regime_means(result: Figures, ax: Any, places: Any, values: Floats, label: str) -> None:
    bounds: Any = result._details.process.bounds
    ends = np.minimum(bounds[np.arange(bounds.size - 1)[:, None] + [0, 1, 1]], result.n_steps - 1)
    means = _block_means(values, bounds)[:, None] * [1, 1, np.nan]
    ax.plot(places[ends.ravel()], means.ravel(), color=FIT, lw=2.2, label=label)


def without_spikes(result: Figures, values: Floats) -> Floats:
    if not result._details.process.tells_findings:
        return values
    values = values.copy()
    values[_spikes(result)] = np.nan
    return values


def _draw_level(result: Figures, ax: Any, places: Any, values: Floats) -> None:
    """The fitted level without its cycles, where the values are what was fitted; else means."""
    process, points = result._details.process, result.change_points
    if process.fitted_level is None or points.size > _MANY:
        _draw_regime_means(result, ax, places, without_spikes(result, values), "regime mean")
        return
    steps = np.unique(np.concatenate([sample(0, result.n_steps, 300), points - 1, points]))
    ax.plot(places[steps], process.fitted_level(steps), color=FIT, lw=2.2, label="fitted level")


@drawing()
def plot_series(result: Figures, level: float = 0.9, ax: Any = None) -> Any:
    """The series with its threshold, regime means and change intervals.

    A result opened from JSON has no raw values, so its events are drawn instead.
    """
    ax = new_axes()[0, 0] if ax is None else ax
    places, counts, raw = time_axis(result, ax), result.counts, result._details.values
    values = counts if raw is None else raw
    shown = _outline(values)
    dots = "." if result.n_observed < result.n_steps else ""  # a value between gaps has no line
    ax.plot(places[shown], values[shown], color=DATA, lw=0.7, marker=dots, ms=1.5)
    if raw is not None and not result._details.process.fitted_level:
        _draw_thresholds(result, ax, places, shown)
        if result._details.process.marks_events and result.threshold is not None:
            events = shown[counts[shown] > 0]
            label = printable(result._details.process.condition)
            ax.plot(places[events], raw[events], ".", color=EVENT, ms=3, label=label)
    _draw_level(result, ax, places, values)
    _mark_findings(result, ax, places, values)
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


def _cut_at(edges: Steps, cuts: Steps) -> Steps:
    """So that no stretch spans a change, and none is a sliver that shows only its season."""
    after = cuts.searchsorted(edges).clip(1, cuts.size - 1)
    nearest = np.minimum(cuts[after] - edges, edges - cuts[after - 1])
    return np.union1d(edges[2 * nearest > np.median(np.diff(edges))], cuts)


def staircase(places: Any, values: Floats, edges: Steps) -> tuple[Any, Floats]:
    """The means between the edges, to draw as steps."""
    corners = np.minimum(edges, len(places) - 1).repeat(2)[1:-1]  # or a gap would hide a neighbour
    return places[corners], _block_means(values, edges).repeat(2)


@drawing()
def plot_rate(result: Figures, level: float = 0.9, ax: Any = None) -> Any:
    """The fitted rate of events, over the observed rate by year, month or short stretch."""
    ax = new_axes()[0, 0] if ax is None else ax
    places, process = time_axis(result, ax), result._details.process
    edges, unit = blocks_of(result)
    if process.tells_findings and result.change_points.size <= _MANY:
        edges = _cut_at(edges, np.union1d(process.bounds, _courses(result)))
    counts = without_spikes(result, process.counts)
    observed = staircase(places, counts, edges)
    ax.fill_between(*observed, step="post", color=DATA, alpha=0.45, lw=0, label=f"observed{unit}")
    if process.shows_rate:
        expected = np.where(np.isnan(counts), np.nan, process.expected)
        if result.change_points.size > _MANY:  # a stretch's mean would span many regimes
            _draw_regime_means(result, ax, places, expected, "fitted rate")
            ax.margins(y=0.1)
        else:  # averaged as the observed rate is, or cycles would hide the change
            fitted = staircase(places, expected, edges)
            ax.step(*fitted, where="post", color=FIT, lw=2, label="fitted rate")
    else:
        points = result.change_points
        steps = np.unique(np.concatenate([sample(0, result.n_steps, 1200), points - 1, points]))
        ax.plot(places[steps], result.intensity(steps + 1), color=FIT, lw=2, label="fitted rate")
    _mark_findings(result, ax, places, None)
    _mark_changes(result, ax, places, level)
    ax.set_ylim(bottom=0)
    return _finish_wide(result, ax, "events a step")


def plot_result(result: Figures, level: float = 0.9, ax: Any = None) -> Any:
    """The picture that suits the model. Under a baseline it is the rate, below the values."""
    process = result._details.process
    if not process.shows_rate or (result.threshold is not None and process.fitted_level):
        return plot_series(result, level, ax)
    if ax is not None or result._details.values is None:
        return plot_rate(result, level, ax)
    above, below = new_axes(2, height=3.2)[:, 0]
    plot_series(result, level, above)
    figure = plot_rate(result, level, below)
    below.set_title("", loc="left")
    below.set_xlim(above.get_xlim())
    return figure
