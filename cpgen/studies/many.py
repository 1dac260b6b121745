"""Many series at once: on this machine's threads, or on a Dask scheduler."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.runtime import Listener
from cpgen.models.base import Context, checked_context
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch, draw_seed
from cpgen.series.frames import as_pandas
from cpgen.series.grids import is_dask, is_xarray, time_of, unmasked
from cpgen.series.tables import column_of, column_reader, labelled_table
from cpgen.series.values import Labels, Series, checked_series
from cpgen.support.arrays import is_pandas
from cpgen.support.exceptions import SeriesError
from cpgen.support.threads import share_out

_BATCH_STEPS = 32_000  # that a thread prepares at a time
_BY_COLUMN = "exposure", "trials"

Outcome = Segmentation | SeriesError


def fit_many(
    search: Search,
    table: Any,
    exposure: Any = None,
    covariates: Any = None,
    *,
    holidays: Any = None,
    trials: Any = None,
) -> Any:
    """Segment every column of a 2-D array or DataFrame, with time down the rows.

    Returns a list with a `Segmentation` for each column, or a `SeriesError` in the place of one
    that could not be fitted. Each equals `search.fit(column).result_`, and keeps its warnings in
    `.warnings`. A Dask array gives a lazy one-dimensional Dask array of the same.

    An xarray may have time as any dimension. With two or more others, it gives an xarray of
    results over those.

    `exposure` and `trials` are one column for all, or a table like `table`. `covariates` and
    `holidays` are shared by all.
    """
    if not isinstance(search, Search):
        raise TypeError(f"search must be a genetic or an exact search, not {search!r}")
    search = search.clone()
    if isinstance(search, GeneticChangePointSearch):
        if search.callback is not None:
            raise ValueError("fit_many takes no callback, since its series run side by side")
        search.random_state = draw_seed(search.random_state)  # one seed, however it is chunked
    # Bad settings are the caller's mistake, not a series'.
    context = checked_context(
        plan_of(search).model, Context(exposure, covariates, holidays, trials)
    )
    if is_xarray(table):
        return _fit_grid(search, table, context)
    table = as_pandas(table)
    if is_pandas(table, "DataFrame"):
        context = _matched(context, table.columns)
        return _fit_table(search, table, table.columns, Labels.of(table.index), context)
    return _fit_table(
        search, table if is_dask(table) else np.asanyarray(table), None, None, context
    )


def _own_tables(context: Context) -> list[tuple[str, Any]]:
    """What was given with a column for each series."""
    return [(n, getattr(context, n)) for n in _BY_COLUMN if np.ndim(getattr(context, n)) == 2]


def _matched(context: Context, names: Any) -> Context:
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


def _fit_grid(search: Search, grid: Any, context: Context) -> Any:
    time, index = time_of(grid)
    others = [name for name in grid.dims if name != time]

    def flattened(array: Any) -> Any:
        return array.transpose(time, *others).data.reshape(grid.sizes[time], -1)

    names = grid.indexes.get(others[0]) if len(others) == 1 else None
    for name in _BY_COLUMN:
        if is_xarray(given := getattr(context, name)):
            spread = given.reindex_like(grid).broadcast_like(grid)
            context = context._replace(**{name: np.asarray(flattened(spread))})
    context = _matched(context, names)
    labels = None if index is None else Labels.of(index)
    results = _fit_table(search, flattened(grid), names, labels, context)
    if len(others) < 2:
        return results
    template = grid.isel({time: 0}, drop=True).transpose(*others)
    results = results if is_dask(results) else _as_objects(results)
    return type(grid)(results.reshape(template.shape), template.coords, others, name=grid.name)


def _fit_table(
    search: Search, table: Any, names: Any, labels: Labels | None, context: Context
) -> Any:
    if table.ndim != 2:
        raise ValueError(f"table must be 2-D, with time down the rows; its shape is {table.shape}")
    for name, given in _own_tables(context):
        if np.shape(given)[1] != table.shape[1]:
            raise ValueError(
                f"{name} has {np.shape(given)[1]} columns, but the table {table.shape[1]}"
            )
    if not is_dask(table):
        return _fit_columns(table, range(table.shape[1]), search, names, labels, context)
    import dask.array as da

    if np.isnan(table.shape).any():
        raise ValueError("the Dask array's shape is unknown; call compute_chunk_sizes() first")
    table = table.map_blocks(unmasked, meta=np.empty((0, 0)))  # joining chunks would drop a mask
    if table.numblocks[0] > 1:  # a task needs whole series: keep its size, and narrow it
        table = table.rechunk((-1, max(table.chunksize[1] // table.numblocks[0], 1)))
    if search.n_threads is None:
        search.n_threads = 1  # the scheduler already keeps every core busy
    task = partial(_fit_block, search=search, names=names, labels=labels, context=context)
    numbers = da.arange(table.shape[1], chunks=table.chunks[1:])
    return da.blockwise(
        task, "s", table, "ts", numbers, "s", concatenate=True, meta=np.empty(0, object)
    )


def _as_objects(outcomes: list[Outcome]) -> Any:
    array = np.empty(len(outcomes), object)
    array[:] = outcomes
    return array


def _fit_block(block: Any, numbers: Any, **settings: Any) -> Any:
    return _as_objects(_fit_columns(block, numbers.tolist(), **settings))


def _fit_columns(
    table: Any,
    numbers: Sequence[int],
    search: Search,
    names: Any,
    labels: Labels | None,
    context: Context,
) -> list[Outcome]:
    """`numbers` are the columns' places in the whole table, of which this may be a part."""
    plan, outcomes, listener = plan_of(search), dict[int, Outcome](), Listener()
    tables = _own_tables(context)
    values_at, copied = column_reader(table, copy=plan.model.keeps_values)

    def name_of(k: int) -> Any:
        return numbers[k] if names is None else names[numbers[k]]

    def series_at(k: int) -> Series:
        values = values_at(k)
        series = checked_series(values) if labels is None else labels.series(values, name_of(k))
        series.is_copy = copied
        return series

    def fit_batch(places: range, n_threads: int = 1) -> None:
        prepared = {}
        for k in places:
            own = context._replace(**{n: column_of(given, numbers[k]) for n, given in tables})
            try:
                prepared[k] = plan.prepare(series_at(k), own)
            except (TypeError, ValueError) as error:
                outcomes[k] = SeriesError(name_of(k), str(error))
        fits.run([fit for _, fit in prepared.values()], n_threads, listener)
        for k, (bound, fit) in prepared.items():
            try:
                outcomes[k] = bound.result(fit, plan.min_size)
            except (ValueError, MemoryError) as error:
                outcomes[k] = SeriesError(name_of(k), str(error))

    places = range(len(numbers))
    if len(places) < plan.n_threads:
        fit_batch(places, plan.n_threads)
    else:  # one thread prepares series while the others search, which needs no GIL
        size = max(min(_BATCH_STEPS // max(len(table), 1), len(places) // (8 * plan.n_threads)), 1)
        batches = [places[first : first + size] for first in places[::size]]
        share_out(fit_batch, batches, plan.n_threads, listener.cancel)
    return [outcomes[k] for k in places]
