"""A table as stations on one timeline, each with an amount and a size at every step."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance
from cpgen.models.baseline.scale import Scale
from cpgen.models.rate.records import events_record, have_levels
from cpgen.series.exposure import as_whole_steps
from cpgen.series.frames import as_pandas
from cpgen.series.grids import is_dask, is_xarray, time_of, unmasked
from cpgen.series.tables import column_of, labelled_table, side_by_side
from cpgen.series.thresholds import check_limits, threshold_rule
from cpgen.series.values import Labels, Series, as_floats, checked_series
from cpgen.studies.changes import Unset
from cpgen.studies.columns import check_table, flattened, matched, own_context
from cpgen.support.arrays import Floats, is_pandas
from cpgen.support.exceptions import ReadError

MOST_STATIONS, MOST_VALUES = 10_000, 100_000_000  # some minutes, and about 4 GB
FEWEST_STATIONS = 3  # of two, either could be the one that moved
_FEWEST_STEPS = 16  # below which a station's variance is off by over a third
_FEWEST_EVENTS = 3
# Plain values become amounts of exp(this much of their score). So near to 1 a ratio is a
# difference, and the search for events serves them too.
SCORE_UNIT = 1e-3
_MANY = 1024.0  # times that, beside which the half event of a prior is nothing
_FURTHEST_SCORE = 10_000.0


class Scoring(NamedTuple):
    """One station's values, in deviations of their steps from each other."""

    scale: Scale
    deviation: float
    is_signed: bool

    @classmethod
    def of(cls, series: Series, sign: int = 1) -> tuple[Scoring, Floats]:
        """With the values as amounts."""
        scale = Scale.of(series)
        scores = scale.even(series.values)
        deviation = float(np.abs(np.diff(scores[~np.isnan(scores)])).mean()) or 1.0
        scores = (scores / deviation).clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)
        return cls(scale, deviation, series.lowest < 0), _MANY * np.exp(sign * SCORE_UNIT * scores)

    def plain(self, amounts: Floats) -> Floats:
        return self.scale.plain(np.log(amounts / _MANY) / SCORE_UNIT * self.deviation)


class Station(NamedTuple):
    amounts: Floats  # NaN where a step is missing
    sizes: Floats | None  # exposure or trials
    behind: Floats | None  # the values behind events, as amounts
    scoring: Scoring | None  # if the amounts are plain values
    threshold: Any


class Layer(NamedTuple):
    """A row for each station, which is 0 where a step is missing."""

    amounts: Floats
    sizes: Any  # exposure, trials, or whether the step was observed


@dataclass(eq=False)
class Stations:
    names: list[Any]
    index: Any
    periods: dict[str, float]
    layers: list[Layer]  # what is asked about; then the values behind events, if all have any
    scorings: list[Scoring]  # empty unless the amounts are plain values
    thresholds: list[Any]
    left_out: dict[Any, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    assumed: tuple[str, ...] = ()  # by the reader, of all of them

    @cached_property
    def has_ratios(self) -> bool:
        return not any(scoring.is_signed for scoring in self.scorings)

    @property
    def n_steps(self) -> int:
        return int(self.layers[0].amounts.shape[1])


def _opened(table: Any, context: Context) -> tuple[Any, list[Any], Any, Context]:
    """The table, with its stations' names and its times."""
    names = index = None
    if is_xarray(table):
        grid, (table, names, index, context) = table, flattened(table, context)
        if names is None and grid.ndim > 2:
            first = grid.isel({time_of(grid)[0]: 0}, drop=True)
            names = first.stack(station=first.dims).indexes["station"]
    elif is_pandas(table := as_pandas(table), "DataFrame"):
        names, index, context = table.columns, table.index, matched(context, table.columns)
    elif not is_dask(table):
        table = np.asanyarray(table)
    if table.ndim == 1 or (table.ndim == 2 and table.shape[1] == 1):
        raise ValueError("the table has one column; cpgen.find_changes takes a single series")
    check_table(table, context)
    n_steps, n_stations = table.shape
    if n_stations > MOST_STATIONS or n_steps * n_stations > MOST_VALUES:
        raise ValueError(
            f"the table has {n_stations:,} stations of {n_steps:,} steps, and the most is"
            f" {MOST_STATIONS:,} stations or {MOST_VALUES:,} values; take longer steps or a region,"
            " or search station by station with cpgen.fit_many on a Dask array"
        )
    names = list(range(n_stations)) if names is None else list(names)
    if len(set(names)) < n_stations:
        raise ValueError(f"two stations are named {max(names, key=names.count)!r}")
    return unmasked(table.compute()) if is_dask(table) else table, names, index, context


def _own_thresholds(threshold: Any, names: list[Any], n_rows: int) -> list[Any]:
    """One for each station, in any form that `find_changes` takes."""
    threshold = labelled_table(threshold) if np.ndim(threshold) == 2 else threshold
    threshold = threshold.to_series() if is_xarray(threshold) and threshold.ndim else threshold
    is_labelled = isinstance(threshold, Mapping) or is_pandas(threshold, "Series", "DataFrame")
    is_by_step = is_pandas(threshold, "Series") and len(threshold) == n_rows != len(names)
    if is_labelled and not is_by_step and any(name in threshold for name in names):
        if lacking := [name for name in names if name not in threshold]:
            raise ValueError(f"threshold has none for the station {lacking[0]!r}")
        return [threshold[name] for name in names]
    if isinstance(threshold, Mapping):
        raise ValueError(f"threshold names none of the stations, such as {names[0]!r}")
    if np.ndim(threshold) == 2 and np.shape(threshold)[1] == len(names):
        return [column_of(threshold, k) for k in range(len(names))]
    if np.ndim(threshold) == 1 and len(threshold) == len(names) != n_rows:
        if is_labelled and threshold.index.dtype.kind not in "iu":
            raise ValueError(f"threshold names none of the stations, such as {names[0]!r}")
        return list(threshold)
    return [threshold] * len(names)


def _station(
    series: Series, context: Context, threshold: Any, side: str, allowance: Allowance
) -> tuple[Series, Station | str]:
    """Or why it is left out."""
    series = series if threshold is None else as_whole_steps(series)
    if threshold is Unset.THRESHOLD:
        if series.lowest == series.highest:
            return series, "its values never vary"
        scoring, amounts = Scoring.of(series)
        return series, Station(amounts, None, None, scoring, None)
    threshold = threshold_rule(threshold)(series)
    check_limits(series.limits, threshold, side)
    series, record = events_record(series, context, threshold, side, allowance)
    if record.n_events < _FEWEST_EVENTS:
        return series, "too few events"
    if threshold is not None and record.n_events == record.n_observed:
        return series, "every step is an event"
    behind = None
    if threshold is not None and have_levels(series):
        behind = Scoring.of(series, 1 if side == "above" else -1)[1]
    sizes = record.exposure if record.trials is None else record.trials
    return series, Station(record.counts(), sizes, behind, None, threshold)


def read_stations(
    table: Any, threshold: Any, side: str, context: Context, allowance: Allowance
) -> Stations:
    given = dict(table) if isinstance(table, Mapping) and not is_xarray(table) else {}
    unread = {name: str(own) for name, own in given.items() if isinstance(own, ReadError)}
    if given:
        table = side_by_side({name: own for name, own in given.items() if name not in unread})
    table, names, index, context = _opened(table, context)
    labels = None if index is None else Labels.of(index)
    shape = len(names), len(table) if labels is None else len(labels.steps)
    amounts, behind, sizes = np.zeros(shape), np.zeros(shape), np.zeros(shape, "f4")
    found = Stations([], labels and labels.steps, {}, [], [], [], unread)
    context, firsts, has_values = context._replace(covariates=None), dict[bytes, Any](), True
    for k, own in enumerate(_own_thresholds(threshold, names, len(table))):
        name, row, column = names[k], len(found.names), column_of(table, k)
        try:
            values = as_floats(column, "the series")
            if np.count_nonzero(~np.isnan(values)) < _FEWEST_STEPS:
                found.left_out[name] = "too few values"
                continue
            marked = given[name] if hasattr(given.get(name), "attrs") else None
            series = labels.series(values, name, marked) if labels else checked_series(values)
            if not found.names:  # which serve for all
                found.periods, found.assumed = allowance.periods(series), series.assumed
            found.assumed = tuple(note for note in found.assumed if note in series.assumed)
            plain = allowance._replace(cycles=())
            series, station = _station(series, own_context(context, k), own, side, plain)
        except (TypeError, ValueError) as error:
            raise type(error)(f"station {name!r}: {error}") from None
        if (first := firsts.setdefault(hashlib.blake2b(values.data).digest(), name)) != name:
            station = f"the same as {first}"
        if isinstance(station, str):
            found.left_out[name] = station
            continue
        seen = ~np.isnan(station.amounts)
        np.copyto(amounts[row], station.amounts, where=seen)
        sizes[row] = seen if station.sizes is None else np.where(seen, station.sizes, 0)
        if has_values := has_values and station.behind is not None:
            np.copyto(behind[row], station.behind, where=seen)
        found.names.append(name)
        found.thresholds.append(station.threshold)
        found.scorings += [station.scoring] if station.scoring else []
        found.notes += (f"{name}: {note}" for note in series.notes)
    if (n_kept := len(found.names)) < FEWEST_STATIONS:
        why = "".join(f"; {name!r}: {why}" for name, why in list(found.left_out.items())[:5])
        raise ValueError(
            f"a network needs {FEWEST_STATIONS} stations to tell which one moved, and {n_kept} can"
            f" be used{why}. Use cpgen.find_changes on each, or cpgen.effect with controls"
        )
    found.layers = [Layer(amounts[:n_kept], sizes[:n_kept])]
    found.layers += [Layer(behind[:n_kept], sizes[:n_kept] > 0)] if has_values else []
    return found
