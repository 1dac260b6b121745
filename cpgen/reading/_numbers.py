"""Turns a column of cells into numbers."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpgen.reading._cells import MISSING_MARKERS, cast
from cpgen.reading._options import Options, fold, quote
from cpgen.support.exceptions import ReadError

_SENTINELS = (-99, -99.9, -999, -999.9, -9999, -9999.9)
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"


def _grouped_by(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def _first(cells: Any) -> str:
    return f"row {cells.index[0]} has {quote(cells.iloc[0])}"


def _decimal_mark(cells: Any, separator: str, options: Options) -> str:
    """Which mark the column itself shows to be decimal: ".", "," or, if it uses both so, ""."""
    if options.decimal:
        return options.decimal
    marked = {mark: cells[cells.str.contains(mark, regex=False)] for mark in ".,"}
    proof = {
        mark: having[
            having.str.fullmatch(rf".*[{mark}]\d*(?:e.*)?")
            & ~having.str.fullmatch(_grouped_by(mark))
        ]
        for mark, having in marked.items()
        if mark == "." or len(having)
    }
    comma_proved, dot_proved = len(proof.get(",", ())) > 0, len(proof["."]) > 0
    if comma_proved:
        options.note("decimal commas and points" if dot_proved else "decimal commas")
        return "" if dot_proved else ","
    doubtful = marked[","] if len(marked[","]) else marked["."] if separator == ";" else cells[:0]
    if dot_proved or not len(doubtful):
        return "."
    mark = "," if len(marked[","]) else "."
    if doubtful.str.fullmatch(rf".*[{mark}].*[{mark}].*").any():
        return "." if mark == "," else ","
    if len(doubtful) == len(cells) and separator == ";":  # no whole numbers: three decimals each
        options.note(f"took {quote(doubtful.iloc[0])} to have three decimals; see --decimal")
        return mark
    raise ReadError(
        f"{_first(doubtful)}, where {mark!r} could mark decimals or thousands; "
        "say which with --decimal , or --decimal ."
    )


def _standardise(cells: Any, separator: str, options: Options) -> Any:
    """Cells spelled as Python spells numbers. What cannot be is left as it was."""
    if not cells.str.fullmatch(r"[-+0-9.,e]*").all():
        cells = (
            cells.str.normalize("NFKC").str.replace("−", "-").replace({"true": "1", "false": "0"})
        )
        spaces = " '’"
        spaced = cells.str.fullmatch(_grouped_by(spaces) + r"(?:[.,]\d*)?")
        cells = cells.mask(spaced, cells.str.replace(f"[{spaces}]", "", regex=True))
    mark = _decimal_mark(cells, separator, options)
    if mark:
        other = "," if mark == "." else "."
        grouped = cells.str.fullmatch(_grouped_by(other) + rf"(?:[{mark}]\d*)?")
        if grouped.any():
            options.note(f"{other!r} marks thousands: {_first(cells[grouped])}")
            cells = cells.mask(grouped, cells.str.replace(other, "", regex=False))
        if options.decimal == ",":
            cells = cells.str.replace(".", "?", regex=False)
    return cells if mark == "." else cells.str.replace(",", ".", regex=False)


def _all_finite(cells: Any) -> Any:
    floats = cast(cells, pa.float64())
    return (
        pd.Series(floats, cells.index) if floats is not None and np.isfinite(floats).all() else None
    )


def _with_markers(column: Any, name: str, separator: str, plain: bool, options: Options) -> Any:
    cells = column.str.lower()
    cells = cells[~cells.isin([*MISSING_MARKERS, *map(fold, options.missing)])]
    if plain and (numbers := _all_finite(cells)) is not None:
        return numbers
    cells = _standardise(cells, separator, options)
    stray = ~cells.str.fullmatch(_PLAIN)
    if stray.any():
        words = column[stray.index[stray]]
        others = f" (and {len(words) - 1:,} more like it)" if len(words) > 1 else ""
        raise ReadError(
            f"{_first(words)} in column {quote(name)}, which is not a number{others}; "
            f"if it means a missing value, add --missing={quote(words.iloc[0])}"
        )
    numbers = pd.Series(cast(cells, pa.float64()), cells.index)
    if np.isinf(numbers).any():
        raise ReadError(f"{_first(cells[np.isinf(numbers)])}, which is too large a number")
    return numbers


def parse_numbers(column: Any, name: str, separator: str, options: Options) -> Any:
    """Floats with the column's row numbers, and NaN for each marker of a missing value."""
    plain = options.decimal != "," and separator != ";"  # else 1.234 may not be what it seems
    numbers = _all_finite(column) if plain else None
    if numbers is None:
        numbers = _with_markers(column, name, separator, plain, options)
    for marker in options.missing:
        with contextlib.suppress(ValueError):
            numbers = numbers[numbers != float(marker.replace(",", "."))]
    return _without_sentinels(numbers, options).reindex(column.index)


def _without_sentinels(numbers: Any, options: Options) -> Any:
    low = numbers[numbers <= _SENTINELS[0] / 2]
    genuine = low[~low.isin(_SENTINELS)]
    for sentinel in _SENTINELS:
        count = int((low == sentinel).sum())
        if count and genuine.between(2 * sentinel, sentinel / 2).any():
            options.note(
                f"kept {sentinel} as a value, since others lie near it; "
                f"--missing={sentinel} drops it"
            )
        elif count:
            options.note(f"took {sentinel} to mean a missing value ({count:,} times)")
            numbers = numbers[numbers != sentinel]
    return numbers
