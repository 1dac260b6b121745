"""Turns whatever the user passes as a series into checked floats, one a step."""

from __future__ import annotations

import math
import numbers
import sys
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpgen._native.helpers import survey
from cpgen._native.runtime import MOST_STEPS
from cpgen.series.frames import labelled
from cpgen.series.local_times import Timing
from cpgen.support.arrays import Floats, Steps, is_pandas

_FLOAT = np.dtype(np.float64)
_UNLABELLED = Timing(None)
LEAST_COVERAGE = 0.25  # of a step; a sum over less says too little of the whole
MOST_STEPS_KEPT = 250_000  # only for a plot; a copy of more would cost as much as the fit


@dataclass(eq=False, slots=True)
class Series:
    values: Floats  # read-only; NaN at missing steps
    n_observed: int
    lowest: float
    highest: float
    index: Any = None  # a pandas Index with a label for every step
    name: str | None = None
    positions: Steps | None = None  # each given value's step, if they were sorted or spread out
    given_index: Any = None
    coverage: Floats | None = None  # the share of each step that its sum covers
    limits: dict[str, Any] | None = None  # that some values are only known to lie beyond
    date_order: str | None = None  # of its file, for dates that the user types
    n_uncut: int | None = None  # the steps that it had, if its end was cut off
    notes: tuple[str, ...] = ()  # on what could not be used
    assumed: tuple[str, ...] = ()  # by the reader of its file
    is_copy: bool = False  # if not, the values may be the caller's own
    known_timing: Timing = _UNLABELLED  # which the columns of a table share
    n_threads: int = 1  # that may read it

    @property
    def timing(self) -> Timing:
        if self.known_timing.index is not self.index:
            self.known_timing = Timing(self.index)
        return self.known_timing

    def values_to_keep(self) -> Floats | None:
        """Values that the caller cannot change later, unless there are too many."""
        if self.values.size > MOST_STEPS_KEPT:
            return None
        # NumPy's copy() would hand over the GIL, and wait for it.
        return self.values if self.is_copy else np.frombuffer(self.values.tobytes())

    def kept(self) -> Series:
        """With values that the caller cannot change later."""
        if not self.is_copy:
            self.values, self.is_copy = self.values.copy(), True
        return self

    def noting(self, *notes: str) -> Series:
        return replace(self, notes=(*self.notes, *notes))

    def observed_values(self) -> Floats:
        complete = self.n_observed == self.values.size
        return self.values if complete else self.values[~np.isnan(self.values)]

    def locate(self, step: Any) -> str:
        return f"position {step}" if self.index is None else f"{self.index[step]}"

    def blank_missing(self, per_step: NDArray[Any]) -> Floats:
        """`per_step` as floats, with NaN where this series is missing."""
        floats = per_step.astype(np.float64)
        if self.n_observed < self.values.size:
            floats[np.isnan(self.values)] = np.nan
        return floats


def _objects_to_floats(array: NDArray[Any], name: str) -> Floats:
    floats = np.empty(array.shape)
    absent = getattr(sys.modules.get("pandas"), "NA", None)
    for place, item in enumerate(array.flat):
        if item is None or item is absent or item is np.ma.masked:
            item = math.nan
        elif isinstance(item, complex) or not isinstance(item, numbers.Number | np.bool_):
            kind = "text" if isinstance(item, str | bytes) else type(item).__name__
            raise TypeError(f"{name} must hold real numbers, but item {place} is {kind}: {item!r}")
        try:
            floats.flat[place] = float(item)
        except OverflowError:
            raise ValueError(f"item {place} of {name} is too large for a float") from None
    return floats


def as_floats(x: Any, name: str, *, copy: bool = True) -> Floats:
    """A one-dimensional array, with NaN for None, NA and masked items."""
    if type(x) is np.ndarray and x.dtype == _FLOAT and x.ndim == 1 and x.flags.carray:
        return x.copy() if copy else x.view()
    try:
        array = np.asanyarray(x)
    except ValueError:
        raise ValueError(f"{name} must be one column of numbers, but its rows differ") from None
    if array.dtype.kind in "USTV":
        raise TypeError(f"{name} must hold real numbers, not text or records ({array.dtype})")
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not a single {type(x).__name__}")
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise ValueError(
            f"{name} must be one column, but has shape {array.shape}; "
            "cpgen.fit_many fits several columns"
        )
    if array.dtype.kind == "O":
        floats = _objects_to_floats(np.asarray(array), name)
    elif array.dtype == np.float16:  # too coarse to be taken for more than its shortest decimal
        floats = np.asarray(array).astype(str).astype(np.float64, order="C")
    elif array.dtype.kind in "biuf":
        own = copy or type(array) is not np.ndarray or not array.flags.aligned
        floats = (np.array if own else np.asarray)(array, np.float64, order="C")
    else:
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if type(array) is not np.ndarray and np.ma.is_masked(array):
        floats[np.ma.getmaskarray(array)] = np.nan
    return floats.reshape(-1)


def spread(values: Floats, positions: Steps | None, n_steps: int) -> Floats:
    if positions is None:
        return values
    full = np.full(n_steps, np.nan)
    full[positions] = values
    return full


def _mark_of(label: Any) -> str:
    return str(float(label) if isinstance(label, int | np.integer) else label)


def mark_partial(sums: Any, shares: dict[int, float]) -> Any:
    """Record on a pandas Series which of its sums cover only a share of their step.

    Each sum is kept with its share, since `attrs` outlive changes to the values.
    """
    if shares:
        labels, values = sums.index[list(shares)], sums.to_numpy()[list(shares)].tolist()
        marks = zip(map(_mark_of, labels), shares.values(), values, strict=True)
        sums.attrs["partial"] = {label: [share, value] for label, share, value in marks}
    return sums


def coverage_of(x: Any, index: Any, values: Floats) -> tuple[Floats, Floats | None]:
    """The values without sums that cover too little, and each step's share if any is partial."""
    marks = x.attrs.get("partial")
    if not marks:
        return values, None
    coverage = np.ones(values.size)
    for step in np.flatnonzero(np.isin(values, [value for _, value in marks.values()])):
        share, value = marks.get(_mark_of(index[step]), (1, None))
        coverage[step] = share if value == values[step] else 1
    values = np.where(coverage < LEAST_COVERAGE, np.nan, values)
    coverage[coverage < LEAST_COVERAGE] = 1
    return values, None if np.all(coverage == 1) else coverage


class Labels(NamedTuple):
    """A pandas index, laid out on steps."""

    given: Any
    steps: Any
    positions: Steps | None
    timing: Timing

    @classmethod
    def of(cls, index: Any) -> Labels:
        from cpgen.series.timeline import regular_index

        steps, positions = regular_index(index)
        return cls(index, steps, positions, Timing(steps))

    def series(self, values: Floats, name: Any, marked: Any = None, n_threads: int = 1) -> Series:
        """`marked` is the pandas object whose `attrs` may say more of the values."""
        full, coverage = values, None
        if self.positions is not None:
            full = spread(values, self.positions, len(self.steps))
        attrs = {} if marked is None else marked.attrs
        if attrs:
            full, coverage = coverage_of(marked, self.steps, full)
        series = checked_series(full, self.steps, name, self.positions, n_threads)
        series.given_index, series.coverage, series.limits = (
            self.given,
            coverage,
            attrs.get("limits"),
        )
        series.date_order, series.known_timing = attrs.get("date_order"), self.timing
        if isinstance(notes := attrs.get("notes"), list):
            series.assumed = tuple(map(str, notes))
        if self.positions is None:
            return series
        if values.size < full.size and lacks_zeros(values, name):
            series = series.noting(
                f"these look like counts without their zeros, and the {full.size - values.size:,} "
                "absent steps are taken as missing; if they had no events, fill them with 0, or "
                "pass the event times to find_changes"
            )
        if (
            self.given.dtype.kind in "iu"
            and self.given.name is None
            and np.any(np.diff(self.positions) < 0)
        ):
            series = series.noting(
                "the values were sorted by their index, which was taken for times; if it holds "
                "row numbers, pass the values alone"
            )
        return series


def lacks_zeros(values: Floats, name: Any) -> bool:
    """Whether values look like a tally, which has no row for a step without events."""
    whole = bool(np.all((values >= 1) & (values % 1 == 0)))
    return whole and (name == "count" or np.mean(values == 1) > 0.05)


def is_running_total(values: Floats) -> bool:
    """Whether values that are no labels rise by uneven amounts, and hardly ever fall."""
    part = values[max(values.size // 2 - 1000, 0) :][:2000]
    if 20 * np.count_nonzero(part[1:] < part[:-1]) > part.size:
        return False
    rises = np.diff(part[~np.isnan(part)])
    n_up, n_down = np.count_nonzero(rises > 0), np.count_nonzero(rises < 0)
    return bool(
        n_up >= max(10, 20 * int(n_down))
        and np.isclose(rises, np.median(rises[rises > 0])).mean() < 0.7
        and np.nanmin(part) >= 0
    )


def as_series(x: Any, *, copy: bool = True, n_threads: int = 1) -> Series:
    """Unless copied, the values may be the caller's own, and are not for keeping."""
    if type(x) is np.ndarray:
        series = checked_series(as_floats(x, "the series", copy=copy), n_threads=n_threads)
        series.is_copy = copy or x.dtype != _FLOAT
        return series
    if isinstance(x, Series):
        x.n_threads = max(x.n_threads, n_threads)
        return x
    x = x if is_pandas(x, "Series") else labelled(x)
    if not is_pandas(x, "Series", "DataFrame") or (given := x.values).size == 0:
        series = checked_series(as_floats(x, "the series", copy=copy), n_threads=n_threads)
        series.is_copy = copy
        return series
    values = as_floats(given, "the series", copy=copy)
    name = x.name if given.ndim == 1 else x.columns[0]
    series = Labels.of(x.index).series(values, name, x, n_threads)
    series.is_copy = copy or (type(given) is np.ndarray and given.dtype != _FLOAT)
    return series


def as_rows(x: Any) -> Series:
    """Each row is a step, in the order given, and any index only labels it."""
    x = labelled(x)
    if not is_pandas(x, "Series", "DataFrame"):
        return as_series(x)
    labels = x.index.to_flat_index().astype(object)
    values, name = as_floats(x.values, "the series"), x.name if x.ndim == 1 else x.columns[0]
    series = Labels(x.index, labels, None, Timing(labels)).series(values, name, x)
    series.is_copy = True
    return series


def checked_series(
    values: Floats,
    index: Any = None,
    name: Any = None,
    positions: Steps | None = None,
    n_threads: int = 1,
) -> Series:
    if values.size == 0:
        raise ValueError("the series is empty")
    if values.size > MOST_STEPS:
        raise ValueError(f"the series has {values.size:,} steps; the most is {MOST_STEPS:,}")
    lowest, highest, n_observed = survey(values, n_threads)
    if n_observed == 0:
        raise ValueError(f"the series is all NaN: all {values.size} values are missing")
    values.setflags(write=False)
    name = None if name is None else str(name)
    series = Series(values, n_observed, lowest, highest, index, name, positions)
    series.n_threads = n_threads
    if math.isinf(lowest) or math.isinf(highest):
        where = series.locate(np.isinf(values).argmax())
        raise ValueError(f"the series has an infinite value at {where}; use NaN for a missing one")
    if n_observed < 2:
        raise ValueError("the series is too short: it has 1 observed value and needs at least 2")
    return series
