"""Takes a table of series apart into its columns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cpgen.series.frames import labelled
from cpgen.series.grids import is_xarray, time_of, unmasked
from cpgen.series.values import MOST_STEPS_KEPT, as_floats
from cpgen.support.arrays import Floats, is_pandas
from cpgen.support.extras import require

# Copies of short columns spend their time on page faults, which NumPy spares a large block.
# A kept column keeps its block alive, so blocks are no larger than they need be.
_BLOCK_VALUES = 2**20


def column_of(table: Any, k: int) -> Any:
    return table.iloc[:, k] if is_pandas(table, "DataFrame") else np.asanyarray(table)[:, k]


def labelled_table(given: Any) -> Any:
    """As pandas', if it is another library's and has labels to keep."""
    if is_xarray(given) and (isinstance(given, Mapping) or given.ndim > 2):
        return given
    if not is_xarray(given) or given.ndim < 2:
        return labelled(given)
    time, index = time_of(given)
    table = given.compute().transpose(time, ...)
    table = table.copy(data=unmasked(table.data)).to_pandas()
    return table if index is None else table.set_axis(index)


def side_by_side(columns: Mapping[Any, Any]) -> Any:
    """As a DataFrame. Dates lose their frequency, with which pandas 2.2 joins them wrongly."""
    own = dict(columns)
    for name, column in own.items():
        if is_pandas(column, "Series") and is_pandas(column.index, "DatetimeIndex"):
            own[name] = column.set_axis(type(column.index)(column.index, freq=None))
    return require("pandas", "cli").DataFrame(own)


def named_columns(given: Any, noun: str) -> list[tuple[str, Any]]:
    """What goes beside a series: one column or many. Those without names get the noun's."""
    given = labelled_table(given)
    if is_pandas(given, "DataFrame") or isinstance(given, Mapping):
        return [(str(name), column) for name, column in given.items()]
    if is_pandas(given, "Series"):
        return [(noun if given.name is None else str(given.name), given)]
    table = np.asanyarray(given)
    if table.ndim == 1 and isinstance(name := getattr(given, "name", None), str) and name:
        return [(name, table)]
    if table.ndim not in (1, 2):
        raise TypeError(f"{noun}s must be a column, a table with time down the rows, or a dict")
    columns = table.T if table.ndim == 2 else [table]
    return [(f"{noun} {k + 1}", column) for k, column in enumerate(columns)]


def _is_plain(table: Any) -> bool:
    """Whether it holds only numbers, with no mask."""
    if type(table) is not np.ndarray and not is_pandas(table, "DataFrame"):
        return False
    kinds = {table.dtype} if type(table) is np.ndarray else set(table.dtypes)
    return all(isinstance(own, np.dtype) and own.kind in "biuf" and own != np.half for own in kinds)


def column_reader(table: Any, *, copy: bool) -> tuple[Callable[[int], Floats], bool]:
    """A function that gives column k as floats, and whether they are copies, asked for or not."""
    if _is_plain(table) and 0 < len(table) <= MOST_STEPS_KEPT:
        sliced, width = getattr(table, "iloc", table), _BLOCK_VALUES // len(table)
        blocks = (  # some versions of pandas do not copy when NumPy asks them to
            np.asarray(sliced[:, first : first + width], float).copy("F")
            for first in range(0, table.shape[1], width)
        )
        return [column for block in blocks for column in block.T].__getitem__, True
    if not is_pandas(table, "DataFrame"):
        table = np.asanyarray(table, order="F")  # one transposition beats a strided copy a column
    return lambda k: as_floats(column_of(table, k), "the series", copy=copy), copy
