"""Many series at once: on this machine's threads, or on a Dask scheduler."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.base import Context, checked_context
from cpgen.searches.base import Plan, Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch, draw_seed
from cpgen.series.calendar import as_dates
from cpgen.series.frames import as_pandas
from cpgen.series.grids import is_dask, is_xarray, time_of, unmasked
from cpgen.series.tables import column_reader
from cpgen.series.values import Labels, Series, as_series, checked_series
from cpgen.studies.batches import Members, Outcome, run_members
from cpgen.studies.changes import Unset, as_steps, front_plan, threshold_beside
from cpgen.studies.columns import check_table, flattened, matched, own_context, own_of
from cpgen.support.arrays import is_pandas
from cpgen.support.calls import call_of
from cpgen.support.threads import resolve_threads


class Task(NamedTuple):
    """What is to be done with each series. It can be pickled, as a plan cannot."""

    make_plan: Callable[[Any], Plan]  # given a series' threshold
    threshold: Any
    n_threads: Any  # as the user gave it
    call: str
    step: Any = None

    def plan_for(self) -> Callable[[Any], Plan]:
        usual = self.make_plan(self.threshold)
        return lambda own: usual if own is self.threshold else self.make_plan(own)


def _search_plan(search: Search, threshold: Any) -> Plan:
    return plan_of(search)


def _front_plan(settings: tuple[Any, ...], threshold: Any) -> Plan:
    return front_plan(threshold, *settings)


def find_many(
    series: Any,
    threshold: Any = Unset.THRESHOLD,
    *,
    exposure: Any = None,
    covariates: Any = None,
    holidays: Any = None,
    trials: Any = None,
    step: Any = None,
    side: str = "above",
    cycles: Any = "auto",
    trend: bool | str = "auto",
    false_alarms: float = FALSE_ALARMS,
    n_threads: int | None = None,
    min_change: float = 0.0,
) -> Any:
    """`find_changes` for a list or mapping of series of any lengths, or for a table's columns.

    A mapping gives a dict, and a list or table a list; Dask and xarray are as for `fit_many`. A
    series that fails leaves a `SeriesError`. Warnings stay in each result's `.warnings`.

    Beside a list or mapping, `exposure` and `trials` may be one like it, with each series' own. A
    mapping may have a mapping of thresholds.
    """
    call = call_of(find_many, locals() | {"series": ...})
    make_plan = partial(_front_plan, (side, cycles, trend, false_alarms, min_change, 1))
    resolve_threads(n_threads)
    task = Task(make_plan, threshold, n_threads, call, step)
    return _run(task, series, Context(exposure, covariates, holidays, trials))


def fit_many(
    search: Search,
    table: Any,
    exposure: Any = None,
    covariates: Any = None,
    *,
    holidays: Any = None,
    trials: Any = None,
) -> Any:
    """Segment every column of a table with time down the rows, or each of a list of series.

    Returns a list with a `Segmentation` for each column, or a `SeriesError` in the place of one
    that could not be fitted. Each equals `search.fit(column).result_`, and keeps its warnings in
    `.warnings`. A Dask array gives a lazy one-dimensional Dask array of the same, and a mapping a
    dict.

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
    context = Context(exposure, covariates, holidays, trials)
    call = f"cpgen.fit_many({search!r}, table{context.as_arguments})"
    if _are_rows(table):
        table = np.asanyarray(table)
    return _run(Task(partial(_search_plan, search), None, search.n_threads, call), table, context)


def _are_rows(table: Any) -> bool:
    """Undated lists of one length are a table's rows to `fit_many`, as they are to NumPy."""
    if not isinstance(table, list | tuple) or not table:
        return False
    if any(
        not np.iterable(row) or as_dates(getattr(row, "index", None)) is not None for row in table
    ):
        return False
    return len(set(map(length_hint, table))) == 1


def _run(task: Task, given: Any, context: Context) -> Any:
    is_mapping, is_list = isinstance(given, Mapping), isinstance(given, list | tuple | Iterator)
    thresholds = None
    if isinstance(task.threshold, Mapping):
        if not is_mapping:
            raise TypeError("a mapping of thresholds needs a mapping of series")
        thresholds, task = task.threshold, task._replace(threshold=0.0)
    # Bad settings are the caller's mistake, not a series'.
    checked_context(task.make_plan(task.threshold).model, context)
    if is_mapping:
        outcomes = _fit_each(task, list(given.values()), list(given), context, thresholds)
        return dict(zip(given, outcomes, strict=True))
    if is_list:
        items = list(given)
        if items and np.isscalar(items[0]):
            raise ValueError("that is one series; give a list of them, or a 2-D table")
        return _fit_each(task, items, range(len(items)), context, None)
    if is_xarray(given):
        return _fit_grid(task, given, context)
    table = as_pandas(given)
    if is_pandas(table, "DataFrame"):
        context = matched(context, table.columns)
        if task.step is not None:
            columns = [column for _, column in table.items()]
            return _fit_each(task, columns, table.columns, context, None)
        return _fit_table(task, table, table.columns, Labels.of(table.index), context)
    if task.step not in (None, "row"):
        raise ValueError("step counts event times, which need a list, a mapping or a DataFrame")
    context = matched(context, None)
    return _fit_table(task, table if is_dask(table) else np.asanyarray(table), None, None, context)


def _fit_each(
    task: Task, items: list[Any], names: Any, context: Context, thresholds: Any
) -> list[Outcome]:
    plan_for, context_of = task.plan_for(), own_of(context, names)

    def open_series(k: int) -> tuple[Plan, Series, Context]:
        if thresholds is not None and names[k] not in thresholds:
            raise ValueError("it has no threshold")
        own = task.threshold if thresholds is None else thresholds[names[k]]
        x, own = as_steps(items[k], own, task.step)
        plan = plan_for(threshold_beside(context.exposure, x, own))
        return plan, as_series(x, copy=plan.model.keeps_values), context_of(k)

    def call_for(k: int) -> str:
        return f"{task.call}[{k if is_pandas(names, 'Index') else names[k]!r}]"

    mean_steps = sum(map(length_hint, items)) / max(len(items), 1)
    members = Members(len(items), mean_steps, names.__getitem__, call_for, open_series)
    return run_members(members, resolve_threads(task.n_threads))


def _fit_grid(task: Task, grid: Any, context: Context) -> Any:
    table, names, index, context = flattened(grid, context)
    labels = None if index is None or task.step == "row" else Labels.of(index)
    results = _fit_table(task, table, names, labels, context)
    time = time_of(grid)[0]
    others = [name for name in grid.dims if name != time]
    if len(others) < 2:
        return results
    template = grid.isel({time: 0}, drop=True).transpose(*others)
    results = results if is_dask(results) else _as_objects(results)
    return type(grid)(results.reshape(template.shape), template.coords, others, name=grid.name)


def _fit_table(task: Task, table: Any, names: Any, labels: Labels | None, context: Context) -> Any:
    check_table(table, context)
    if not is_dask(table):
        return _fit_columns(table, range(table.shape[1]), task, names, labels, context)
    import dask.array as da

    if np.isnan(table.shape).any():
        raise ValueError("the Dask array's shape is unknown; call compute_chunk_sizes() first")
    table = table.map_blocks(unmasked, meta=np.empty((0, 0)))  # joining chunks would drop a mask
    if table.numblocks[0] > 1:  # a task needs whole series: keep its size, and narrow it
        table = table.rechunk((-1, max(table.chunksize[1] // table.numblocks[0], 1)))
    if task.n_threads is None:
        task = task._replace(n_threads=1)  # the scheduler already keeps every core busy
    work = partial(_fit_block, task=task, names=names, labels=labels, context=context)
    numbers = da.arange(table.shape[1], chunks=table.chunks[1:])
    return da.blockwise(
        work, "s", table, "ts", numbers, "s", concatenate=True, meta=np.empty(0, object)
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
    task: Task,
    names: Any,
    labels: Labels | None,
    context: Context,
) -> list[Outcome]:
    """`numbers` are the columns' places in the whole table, of which this may be a part."""
    plan_for = task.plan_for()
    values_at, copied = column_reader(table, copy=plan_for(task.threshold).model.keeps_values)

    def name_of(k: int) -> Any:
        return numbers[k] if names is None else names[numbers[k]]

    def open_series(k: int) -> tuple[Plan, Series, Context]:
        values = values_at(k)
        series = checked_series(values) if labels is None else labels.series(values, name_of(k))
        series.is_copy = copied
        plan = plan_for(threshold_beside(context.exposure, series, task.threshold))
        return plan, series, own_context(context, numbers[k])

    members = Members(
        len(numbers), len(table), name_of, lambda k: f"{task.call}[{numbers[k]}]", open_series
    )
    return run_members(members, resolve_threads(task.n_threads))
