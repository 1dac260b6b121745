"""Tables of many series, and the exposure or trials that each column has of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cpgen.models.base import Context
from cpgen.series.grids import is_xarray, time_of
from cpgen.series.tables import column_of, labelled_table
from cpgen.support.arrays import is_pandas

_BY_COLUMN = "exposure", "trials"


def _own_tables(context: Context) -> list[tuple[str, Any]]:
    given = ((name, getattr(context, name)) for name in _BY_COLUMN)
    return [(name, table) for name, table in given if table is not None and np.ndim(table) == 2]


def own_context(context: Context, k: int) -> Context:
    own = {name: column_of(table, k) for name, table in _own_tables(context)}
    return context._replace(**own) if own else context


def _own_parts(role: str, given: Any, names: Any) -> list[Any] | None:
    """One for each name; or None if it is one for all."""
    if isinstance(given, Mapping) or is_pandas(given, "DataFrame"):
        if lacking := [name for name in names if name not in given]:
            raise ValueError(f"{role} has nothing for the series {lacking[0]!r}")
        return [given[name] for name in names]
    if not isinstance(given, list | tuple) or not any(map(np.iterable, given)):
        return None
    if len(given) != len(names):
        raise ValueError(f"{role} has {len(given):,} series, and not {len(names):,}")
    return list(given)


def own_of(context: Context, names: Any) -> Callable[[int], Context]:
    """For series in a list or mapping, by their places."""
    parts = {role: _own_parts(role, getattr(context, role), names) for role in _BY_COLUMN}
    if not (own := {role: each for role, each in parts.items() if each is not None}):
        return lambda k: context
    return lambda k: context._replace(**{role: each[k] for role, each in own.items()})


def check_table(table: Any, context: Context) -> None:
    if table.ndim != 2:
        raise ValueError(f"table must be 2-D, with time down the rows; its shape is {table.shape}")
    for name, given in _own_tables(context):
        if np.shape(given)[1] != table.shape[1]:
            raise ValueError(
                f"{name} has {np.shape(given)[1]} columns, but the table {table.shape[1]}"
            )


def matched(context: Context, names: Any) -> Context:
    """With the columns of each table in the order of these names, unless it shares none."""
    for role in _BY_COLUMN:
        given = labelled_table(getattr(context, role))
        if names is not None and is_pandas(given, "DataFrame") and given.columns.isin(names).any():
            if lacking := [name for name in names if name not in given.columns]:
                raise ValueError(
                    f"{role} has no column {lacking[0]!r}, though it has others' names"
                )
            given = given[names]
        context = context._replace(**{role: given})
    return context


def flattened(grid: Any, context: Context) -> tuple[Any, Any, Any, Context]:
    """An xarray as a table, its columns' names if it has one other dimension, and its times."""
    time, index = time_of(grid)
    others = [name for name in grid.dims if name != time]

    def as_table(array: Any) -> Any:
        return array.transpose(time, *others).data.reshape(grid.sizes[time], -1)

    names = grid.indexes.get(others[0]) if len(others) == 1 else None
    for name in _BY_COLUMN:
        if is_xarray(given := getattr(context, name)):
            spread = given.reindex_like(grid).broadcast_like(grid)
            context = context._replace(**{name: labelled_table(as_table(spread))})
    return as_table(grid), names, index, matched(context, names)
