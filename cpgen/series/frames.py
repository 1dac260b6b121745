"""Other libraries' data frames as pandas', with their column of dates as the index."""

from __future__ import annotations

import datetime as dt
from typing import Any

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
