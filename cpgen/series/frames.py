"""Other libraries' data frames as pandas', with their column of dates as the index."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np

from cpgen.series.grids import is_dask, is_xarray, one_series, unmasked
from cpgen.support.arrays import is_pandas
from cpgen.support.extras import require


def _holds_dates(column: Any) -> bool:
    return column.dtype.kind == "M" or (len(column) > 0 and isinstance(column.iloc[0], dt.date))


def _is_foreign(x: Any) -> bool:
    """A table. A lone column is as good as an array."""
    library = type(x).__module__.partition(".")[0]
    return library in ("polars", "pyarrow", "duckdb", "cudf", "modin") and hasattr(
        type(x), "columns"
    )


def as_pandas(x: Any) -> Any:
    """Anything else stays as it is."""
    if type(x).__module__.startswith(("dask.dataframe", "dask_expr")):
        x = x.compute()
    elif _is_foreign(x):
        try:
            frame = require("narwhals", "frames").from_native(x)
            x = (frame.collect() if hasattr(frame, "collect") else frame).to_pandas()
        except ImportError:
            if any(word in str(x.schema).lower() for word in ("date", "timestamp")):
                raise
            return x  # whose numbers NumPy can still take
    if not is_pandas(x, "DataFrame") or x.shape[1] < 2 or x.index.dtype.kind not in "iu":
        return x
    dated = [name for name, column in x.items() if _holds_dates(column)]
    if len(dated) != 1:
        return x
    return x.drop(columns=dated).set_axis(require("pandas", "frames").DatetimeIndex(x[dated[0]]))


def labelled(x: Any) -> Any:
    """One series of any library as pandas', if it has labels; and computed, if it is lazy."""
    if type(x) is np.ndarray or is_pandas(x, "Series"):
        return x
    if is_xarray(x):
        return x.item() if getattr(x, "ndim", 1) == 0 else one_series(x)
    return unmasked(x.compute()) if is_dask(x) else as_pandas(x)


def as_event_times(x: Any) -> Any:
    """A lone column of times from any library, with its zone. Anything else stays as it is."""
    if type(x).__module__.startswith(("polars", "pyarrow", "dask.dataframe", "dask_expr")):
        if hasattr(type(x), "columns") or hasattr(x, "compute"):
            x = as_pandas(x)
        elif re.match("date|timestamp", str(getattr(x, "dtype", None) or x.type).lower()):
            return x.to_pandas()
    is_lone = is_pandas(x, "DataFrame") and x.shape[1] == 1 and _holds_dates(x.iloc[:, 0])
    return x.iloc[:, 0] if is_lone else x
