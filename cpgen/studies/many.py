"""Many series at once: on this machine's threads, or on a Dask scheduler."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen._native.runtime import Listener
from cpgen.models.base import Context, checked_context
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch, draw_seed
from cpgen.series.values import Series, as_floats, as_series, checked_series, spread
from cpgen.support.arrays import is_pandas
from cpgen.support.exceptions import SeriesError
from cpgen.support.threads import share_out

_BATCH_STEPS = 16_000  # that a thread prepares at a time


class Place(int):
    """The number of a column that has no name."""


Outcome = Segmentation | SeriesError


def fit_many(search: Search, table: Any, exposure: Any = None, covariates: Any = None) -> Any:
    """Segment every column of a 2-D array or DataFrame, with time down the rows.

    Returns a list with a `Segmentation` for each column, or a `SeriesError` in the place of one
    that could not be fitted. Each equals `search.fit(column).result_`, and keeps its warnings in
    `.warnings`. A Dask array gives a lazy one-dimensional Dask array of the same.

    `exposure` is one column for all, or a table like `table`. `covariates` are shared by all.
    """
    if not isinstance(search, Search):
        raise TypeError(f"search must be a genetic or an exact search, not {search!r}")
    search = search.clone()
    if isinstance(search, GeneticChangePointSearch):
        if search.callback is not None:
            raise ValueError("fit_many takes no callback, since its series run side by side")
        search.random_state = draw_seed(search.random_state)  # one seed, however it is chunked
    context = Context(exposure, covariates)
    checked_context(
        plan_of(search).model, context
    )  # bad settings are the caller's mistake, not a series'
    if hasattr(table, "dims"):  # xarray
        table = table.data if table.chunks or table.ndim != 2 else table.to_pandas()
    dask_array = sys.modules.get("dask.array")
    is_lazy = dask_array is not None and isinstance(table, dask_array.Array)
    if not is_lazy and not is_pandas(table, "DataFrame"):
        table = np.asanyarray(table)
    if table.ndim != 2:
        raise ValueError(f"table must be 2-D, with time down the rows; its shape is {table.shape}")
    if np.ndim(exposure) == 2 and np.shape(exposure)[1] != table.shape[1]:
        raise ValueError(
            f"exposure has {np.shape(exposure)[1]} columns, but the table {table.shape[1]}"
        )
    if is_lazy:
        return _fit_lazily(search, table, context)
    if is_pandas(table, "DataFrame"):
        return _fit_columns(search, table.columns, len(table), _frame_reader(table), context)
    return _fit_block(table, range(table.shape[1]), search, context).tolist()


def _frame_reader(frame: Any) -> Callable[[int], Series]:
    from cpgen.series.timeline import regular_index

    index, positions = regular_index(frame.index)

    def column(k: int) -> Series:
        values = spread(as_floats(frame.iloc[:, k], "the series"), positions, len(index))
        series = checked_series(values, index, frame.columns[k], positions)
        series.given_index = frame.index
        return series

    return column


def _own_context(context: Context, name: Any, k: int) -> Context:
    """With a table of exposures, one series' column: by its name or number, or else its place."""
    exposure = context.exposure
    if exposure is None or np.ndim(exposure) < 2:
        return context
    if is_pandas(exposure, "DataFrame"):
        own = exposure[name] if name in exposure else exposure.iloc[:, k]
    else:
        own = np.asanyarray(exposure)[:, name if isinstance(name, Place) else k]
    return Context(own, context.covariates)


def _fit_columns(
    search: Search,
    names: Sequence[Any],
    n_steps: int,
    column: Callable[[int], Series],
    context: Context,
) -> list[Outcome]:
    plan, outcomes, listener = plan_of(search), dict[int, Outcome](), Listener()

    def fit_batch(places: range, n_threads: int) -> None:
        prepared = {}
        for k in places:
            try:
                prepared[k] = plan.prepare(column(k), _own_context(context, names[k], k))
            except (TypeError, ValueError) as error:
                outcomes[k] = SeriesError(names[k], str(error))
        fits.run([fit for _, fit in prepared.values()], n_threads, listener)
        for k, (bound, fit) in prepared.items():
            try:
                outcomes[k] = bound.result(fit, plan.min_size)
            except (ValueError, MemoryError) as error:
                outcomes[k] = SeriesError(names[k], str(error))

    if len(names) < plan.n_threads:
        fit_batch(range(len(names)), plan.n_threads)
    else:  # one thread prepares series while the others search, which needs no GIL
        size = max(min(_BATCH_STEPS // max(n_steps, 1), len(names) // (8 * plan.n_threads)), 1)
        batches = [range(len(names))[first : first + size] for first in range(0, len(names), size)]
        share_out(lambda batch: fit_batch(batch, 1), batches, plan.n_threads, listener.cancel)
    return [outcomes[k] for k in range(len(names))]


def _fit_block(block: Any, numbers: Any, search: Search, context: Context) -> Any:
    names = [Place(number) for number in numbers]
    block = np.asanyarray(block, order="F")  # one transposition beats a strided copy a column
    outcomes, copy = np.empty(len(names), object), plan_of(search).model.keeps_values
    outcomes[:] = _fit_columns(
        search, names, len(block), lambda k: as_series(block[:, k], copy=copy), context
    )
    return outcomes


def _fit_lazily(search: Search, table: Any, context: Context) -> Any:
    import dask.array as da

    if np.isnan(table.shape).any():
        raise ValueError("the Dask array's shape is unknown; call compute_chunk_sizes() first")
    if table.numblocks[0] > 1:  # a task needs whole series: keep its size, and narrow it
        table = table.rechunk((-1, max(table.chunksize[1] // table.numblocks[0], 1)))
    if search.n_threads is None:
        search.n_threads = 1  # the scheduler already keeps every core busy
    numbers = da.arange(table.shape[1], chunks=table.chunks[1:])
    return da.blockwise(
        partial(_fit_block, search=search, context=context),
        "s",
        table,
        "ts",
        numbers,
        "s",
        concatenate=True,
        meta=np.empty(0, object),
    )
