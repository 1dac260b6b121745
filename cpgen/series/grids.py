"""Finds time in an xarray, and keeps a Dask array's mask."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

_TIME_NAMES = ("time", "t", "date", "datetime", "valid_time", "year", "month", "day", "step")


def is_xarray(x: Any) -> bool:
    return hasattr(x, "dims") and hasattr(x, "coords")


def is_dask(x: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(x, module.Array)


def _holds_times(values: Any) -> bool:
    return values.dtype.kind in "Mm" or (values.size > 0 and hasattr(values.flat[0], "strftime"))


def time_of(array: Any) -> tuple[Any, Any]:
    """The dimension that is time, by its coordinate or else its name; and its index, if any."""
    if not hasattr(array, "ndim"):
        raise TypeError(f"pick one of the Dataset's variables: {', '.join(map(str, array))}")
    dated = {
        coordinate.dims[0]: coordinate
        for coordinate in sorted(array.coords.values(), key=lambda each: each.name in array.dims)
        if coordinate.ndim == 1 and _holds_times(coordinate.values)
    }
    found = list(dated) or [name for name in array.dims if str(name).lower() in _TIME_NAMES]
    if len(found) > 1:
        found = [name for name in found if array.sizes[name] > 1]
        found = ["time"] if "time" in found else found
    if not found and array.ndim in (1, 2):
        found = [array.dims[0]]
    if len(found) != 1:
        raise ValueError(
            f"cannot tell which of the dimensions {array.dims} is time; rename it 'time'"
        )
    (name,) = found
    return name, dated[name].to_index() if name in dated else array.indexes.get(name)


def one_series(array: Any) -> Any:
    """An xarray with one value a time, as a pandas Series."""
    import pandas as pd

    name, index = time_of(array)
    if array.size != array.sizes[name]:
        raise ValueError(
            f"the series must be one column, but has the sizes {dict(array.sizes)}; "
            "cpgen.fit_many fits several"
        )
    values = unmasked(array.data.compute() if is_dask(array.data) else array.data)
    return pd.Series(values.ravel(), index, name=array.name)


def unmasked(block: Any) -> Any:
    return block.astype(float).filled(np.nan) if np.ma.is_masked(block) else np.asarray(block)
