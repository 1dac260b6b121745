"""Reads a series from a file as people save them. docs/files.md lists the rules."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from cpgen.support.exceptions import ReadError, ReadWarning, warn_all
from cpgen.support.extras import require


def read_series(
    source: Any,
    column: str | None = None,
    *,
    time: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | None = None,
    by: str | None = None,
    resample: str | None = None,
    aggregate: str = "mean",
    missing: Any = (),
    events: bool = False,
    date_order: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    across: str | None = None,
    censored: str | None = None,
    flags: Any = (),
    keep: Any = (),
    invalid: Any = (),
    weeks: str | None = None,
    cumulative: bool = False,
    corrections: str | None = None,
    absent: str | None = None,
) -> Any:
    """Read a table, a log or a grid as a pandas Series with one value a step.

    `source` is a path or an open file. The arguments are the options of `cpgen detect`, and an
    error names the one that would settle it. What was assumed is listed in `.attrs["notes"]`.
    With `by`, returns a dict that has a Series, or else a `ReadError`, for each group.

    Parameters
    ----------
    column, time
        The columns of values and of times. `time` may name several: a date and an hour, or a
        year, a month, a day and perhaps an hour.
    where
        Keep only rows with these values, such as `{"parameter": "o3"}`; a list allows several.
        A value such as ">4.5" compares, and "~error" keeps cells that contain the word.
    resample, aggregate
        A step such as "D", "h", "15min", "W", "M" or "Y", and how to combine its values.
    missing
        More markers that stand for a missing value.
    events
        Rows are event times: count them in each `resample` step.
    date_order, timezone, decimal, separator, encoding, sheet
        Settle what the file leaves open. `date_order` is "dmy", "mdy" or "ymd".
    across
        "hours", "days" or "months" run across the columns, though the header does not show it.
    censored
        What "<31", ">500" and a trace stand for: "zero", "half", "limit" or "missing".
    flags, keep
        More suffixes to take off numbers; numbers to keep though they look like markers.
    invalid
        Flags whose values are to be missing.
    weeks
        Numbered weeks are "iso" or "us".
    cumulative, corrections
        Take the differences of running totals; take negative values as "missing" or "zero".
    absent
        "zero" takes a step without a row to have had no events, and not to be missing.
    """
    arguments = dict(locals())
    del arguments["source"]
    read = read_table(source, **arguments)
    if by is None:
        return read.series
    return {name: getattr(found, "series", found) for name, found in read.items()}


def read_table(source: Any, **arguments: Any) -> Any:
    """As `read_series`, with `exposure` and `covariates` columns beside each series."""
    require("pandas", "cli")
    require("pyarrow", "cli")
    from cpgen.reading.options import Options
    from cpgen.reading.pipeline import read

    options = Options(**arguments)
    try:
        found = read(source, options)
    except (ReadError, OSError, ImportError, Warning):
        raise
    except MemoryError:
        raise ReadError("there is not enough memory to read the file; pick part of it") from None
    except Exception as error:  # no list of the ways in which a file can be broken is whole
        if not hasattr(source, "read") and not isinstance(source, str | os.PathLike):
            raise
        raise ReadError(
            "the file's rows make no table of times and values; check that it is whole, or name"
            " its --separator, --time and --column"
        ) from error
    warn_all(map(ReadWarning, options.doubts), 3)
    return found
