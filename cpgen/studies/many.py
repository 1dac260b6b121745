"""Many series at once: on this machine's threads, or on a Dask scheduler."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.runtime import Listener
from cpgen.models.base import Context, checked_context, remember_call
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch, draw_seed
from cpgen.series.frames import as_pandas
from cpgen.series.grids import is_dask, is_xarray, time_of, unmasked
from cpgen.series.tables import column_reader
from cpgen.series.values import Labels, Series, checked_series
from cpgen.studies.columns import check_table, flattened, matched, own_context
from cpgen.support.arrays import is_pandas
from cpgen.support.exceptions import SeriesError
from cpgen.support.threads import share_out

_BATCH_STEPS = 32_000  # that a thread prepares at a time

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
        context = matched(context, table.columns)
        return _fit_table(search, table, table.columns, Labels.of(table.index), context)
    return _fit_table(
        search, table if is_dask(table) else np.asanyarray(table), None, None, context
    )


def _fit_grid(search: Search, grid: Any, context: Context) -> Any:
    table, names, index, context = flattened(grid, context)
    labels = None if index is None else Labels.of(index)
    results = _fit_table(search, table, names, labels, context)
    time = time_of(grid)[0]
    others = [name for name in grid.dims if name != time]
    if len(others) < 2:
        return results
    template = grid.isel({time: 0}, drop=True).transpose(*others)
    results = results if is_dask(results) else _as_objects(results)
    return type(grid)(results.reshape(template.shape), template.coords, others, name=grid.name)


def _fit_table(
    search: Search, table: Any, names: Any, labels: Labels | None, context: Context
) -> Any:
    check_table(table, context)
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
    call = f"cpgen.fit_many({search!r}, table{context.as_arguments})"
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
            try:
                series = series_at(k)
                series.n_threads = n_threads
                prepared[k] = plan.prepare(series, own_context(context, numbers[k]), listener)
            except (TypeError, ValueError, MemoryError) as error:
                outcomes[k] = SeriesError(name_of(k), str(error))
        fits.run([job.fit for job in prepared.values() if job.fit], n_threads, listener)
        for k, job in prepared.items():
            try:
                outcomes[k] = result = job.result()
                remember_call(result, f"{call}[{numbers[k]}]")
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
