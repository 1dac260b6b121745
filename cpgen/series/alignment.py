"""Lines up what goes with a series, such as its exposure, with its steps."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.series.calendar import as_dates
from cpgen.series.values import Series
from cpgen.support.arrays import Floats, Steps, is_pandas


def _by_label(index: Any, series: Series, name: str) -> Steps:
    from cpgen.series.indexes import as_times

    # Where nothing moved, the given labels also serve for a series whose own are row numbers.
    labels = (
        series.given_index
        if series.positions is None and series.given_index is not None
        else series.index
    )
    labels, index = as_times(labels)[: series.values.size], as_times(index)
    if not index.is_unique:
        raise ValueError(f"the index of {name} repeats {index[index.duplicated().argmax()]}")
    ours, theirs = as_dates(labels), as_dates(index)
    if ours is None or theirs is None:
        ours, theirs = labels, index
    elif (ours.tz is None) != (theirs.tz is None):
        raise ValueError(f"only one of the series and {name} has a time zone; give both or neither")
    rows = theirs.get_indexer(ours)
    if (rows < 0).all():
        raise ValueError(
            f"the index of {name} ({index[0]} to {index[-1]}) shares no label with the series' "
            f"({series.index[0]} to {series.index[-1]})"
        )
    return rows


def rows_by_step(column: Any, series: Series, name: str) -> Steps:
    """For each step, its row in a `labelled` column; -1 where it has none.

    A pandas column is matched by its labels. One that has the series' own index or only row
    numbers, and any other column, is matched by position.
    """
    index = column.index if is_pandas(column, "Series", "DataFrame") else None
    if index is not None and series.index is not None and len(index):
        numbered = index.dtype.kind in "iu" and series.index.dtype.kind not in "iuf"
        if not numbered and not index.equals(series.given_index):
            return _by_label(index, series, name)
    n_steps, positions = series.n_uncut or series.values.size, series.positions
    if positions is not None and len(column) == positions.size:
        rows = np.full(n_steps, -1)
        rows[positions] = np.arange(positions.size)
        return rows[: series.values.size]
    if len(column) != n_steps:
        given = n_steps if positions is None else positions.size
        raise ValueError(
            f"{name} has {len(column)} values, but the series has {given} steps: the lengths must"
            " match"
        )
    return np.arange(series.values.size)


def take(values: Floats, rows: Steps) -> Floats:
    return np.where(rows < 0, np.nan, values[rows])
