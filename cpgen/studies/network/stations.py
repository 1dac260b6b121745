"""A table as stations on one timeline, each with an amount and a size at every step."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpgen.models.base import Context
from cpgen.models.baseline.allowance import Allowance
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
_SAMPLED_STEPS = 200
_UNASSIGNED = 0.02  # of a total, that rounding and cases of no known region may make up


class Station(NamedTuple):
    amounts: Floats  # NaN where a step is missing
    sizes: Floats | None  # exposure or trials
    has_values: bool  # that say more than its amounts, or that are its amounts
    threshold: Any


@dataclass(eq=False)
class Stations:
    """Tables have a row for each station."""

    names: list[Any]
    index: Any
    amounts: Floats  # events, counts or plain values
    sizes: Floats | None  # their exposure or trials
    values: Floats | None  # plain, or behind the events; the core turns them into scores
    is_plain: bool
    is_signed: bool = False  # whether plain values go below 0, and so have no ratios
    periods: dict[str, float] = field(default_factory=dict)
    thresholds: list[Any] = field(default_factory=list)
    left_out: dict[Any, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    assumed: tuple[str, ...] = ()  # by the reader, of all of them

    @property
    def n_steps(self) -> int:
        return int(self.amounts.shape[1])

    def add(self, name: Any, series: Series, station: Station) -> None:
        row = len(self.names)
        self.amounts[row] = station.amounts
        if station.sizes is not None:
            self.sizes = np.ones(self.amounts.shape) if self.sizes is None else self.sizes
            self.sizes[row] = station.sizes
        if not station.has_values:
            self.values = None
        elif self.values is not None:
            self.values[row] = series.values
        self.is_signed |= self.is_plain and series.lowest < 0
        self.names.append(name)
        self.thresholds.append(station.threshold)
        self.notes += (f"{name}: {note}" for note in series.notes)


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
    else:
        table, context = table if is_dask(table) else np.asanyarray(table), matched(context, None)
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


def _total_among(table: Any) -> int | None:
    """The column that sums up the others, as surveillance tables have one."""
    try:
        sample = np.nan_to_num(np.asarray(table[:: len(table) // _SAMPLED_STEPS + 1], float))
    except (TypeError, ValueError):  # which the station at fault will report
        return None
    with np.errstate(all="ignore"):
        largest = int(sample.sum(axis=0).argmax())
        apart = np.abs(sample.sum(axis=1) - 2 * sample[:, largest]).sum()
        is_total = apart < _UNASSIGNED * sample[:, largest].sum()
    return largest if is_total and sample.shape[1] > FEWEST_STATIONS else None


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
        return series, Station(series.values, None, True, None)
    threshold = threshold_rule(threshold)(series)
    check_limits(series.limits, threshold, side)
    series, record = events_record(series, context, threshold, side, allowance)
    if record.n_events < _FEWEST_EVENTS:
        return series, "too few events"
    if threshold is not None and record.n_events == record.n_observed:
        return series, "every step is an event"
    has_values = threshold is not None and have_levels(series)
    sizes = record.exposure if record.trials is None else record.trials
    return series, Station(record.counts(), sizes, has_values, threshold)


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
    steps, is_plain = labels and labels.steps, threshold is Unset.THRESHOLD
    found = Stations([], steps, np.empty(shape), None, np.empty(shape), is_plain, left_out=unread)
    context, firsts = context._replace(covariates=None), dict[bytes, Any]()
    total = _total_among(table)
    for k, own in enumerate(_own_thresholds(threshold, names, len(table))):
        name, column = names[k], column_of(table, k)
        if k == total:
            found.left_out[name] = "the sum of the others"
            continue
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
        else:
            found.add(name, series, station)
    if (n_kept := len(found.names)) < FEWEST_STATIONS:
        why = "".join(f"; {name!r}: {why}" for name, why in list(found.left_out.items())[:5])
        raise ValueError(
            f"a network needs {FEWEST_STATIONS} stations to tell which one moved, and {n_kept} can"
            f" be used{why}. Use cpgen.find_changes on each, or cpgen.effect with controls"
        )
    found.amounts = found.amounts[:n_kept]
    return found
