"""`read_series` against `pandas.read_csv` with date parsing, and its growth with the rows."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scoring import duration, peak_bytes, race, table

from cpgen import read_series

# The file's date format, then its separator and decimal mark, which pandas has to be told.
FORMS = {
    "ISO times": ("%Y-%m-%d %H:%M:%S", ",", "."),
    "ISO times with offsets": ("%Y-%m-%dT%H:%M:%S+01:00", ",", "."),
    "month first": ("%m/%d/%Y %H:%M", ",", "."),
    "day first, decimal commas": ("%d.%m.%Y %H:%M", ";", ","),
}


def rows(folder: Path) -> Iterator[tuple[object, ...]]:
    cases = [
        *((name, 1_000_000) for name in FORMS),
        ("ISO times", 250_000),
        ("ISO times", 4_000_000),
    ]
    for name, n_rows in cases:
        form, separator, decimal = FORMS[name]
        path, times = folder / "series.csv", pd.date_range("2000", periods=n_rows, freq="10min")
        values = np.random.default_rng(0).lognormal(3, 0.5, n_rows).round(2)
        frame = pd.DataFrame({"time": times.strftime(form), "value": values})
        frame.to_csv(path, sep=separator, decimal=decimal, index=False)
        told = {"sep": separator, "decimal": decimal, "dayfirst": separator == ";"}
        runners = {
            "pandas": partial(pd.read_csv, path, parse_dates=["time"], **told),
            "cpgen": partial(read_series, path),
        }
        assert np.array_equal(read_series(path), values)
        seconds = race(runners, 4)
        memory = peak_bytes("import cpgen, pandas, pyarrow", f"cpgen.read_series({str(path)!r})")
        ratio = f"{seconds['cpgen'] / seconds['pandas']:.2f}"
        yield name, f"{n_rows:,}", *map(duration, seconds.values()), ratio, f"{memory / 1e6:.0f} MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ("file", "rows", "pandas", "cpgen", "ratio", "cpgen's peak memory")
        table("Reading a CSV", header, rows(Path(scratch)))
