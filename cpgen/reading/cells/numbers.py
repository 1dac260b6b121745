"""Turns a column of cells into numbers."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpgen.reading.cells.kinds import MISSING_MARKERS, UNCALCULATED, cast
from cpgen.reading.cells.markers import without_markers
from cpgen.reading.cells.qualifiers import Qualifiers
from cpgen.reading.options import Options, as_typed, fold, quote
from cpgen.support.exceptions import ReadError

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"


def _grouped_by(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def _first(cells: Any) -> str:
    return f"row {cells.index[0]:.0f} has {quote(cells.iloc[0])}"


def _proofs(cells: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """For each mark, the cells that have it, and those in which it can only be decimal."""
    marked = {mark: cells[cells.str.contains(mark, regex=False)] for mark in ".,"}
    return marked, {
        mark: having[
            having.str.fullmatch(rf".*[{mark}]\d*(?:e.*)?")
            & ~having.str.fullmatch(_grouped_by(mark))
        ]
        for mark, having in marked.items()
        if mark == "." or len(having)
    }


def shown_decimal(numbers: list[str]) -> str | None:
    """The one mark that a sample of a table's numbers shows to be decimal, if there is one."""
    shown = {
        mark
        for number in set(numbers)
        for mark in ".,"
        if re.fullmatch(rf"[-+]?\d*[{mark}]\d+", number)
        and not re.fullmatch(_grouped_by(mark), number)
    }
    return shown.pop() if len(shown) == 1 else None


def _decimal_mark(cells: Any, separator: str, options: Options) -> str:
    """Which mark the column itself shows to be decimal: ".", "," or, if it uses both so, ""."""
    if options.decimal:
        return options.decimal
    marked, proof = _proofs(cells)
    comma_proved, dot_proved = len(proof.get(",", ())) > 0, len(proof["."]) > 0
    if comma_proved:
        options.note("decimal commas and points" if dot_proved else "decimal commas")
        options.inferred.update({} if dot_proved else {"decimal": ","})
        return "" if dot_proved else ","
    if not dot_proved and options.shown_decimal and any(map(len, marked.values())):
        options.note(f"other columns show that {options.shown_decimal!r} is the decimal mark")
        options.inferred["decimal"] = options.shown_decimal
        return options.shown_decimal
    doubtful = (
        marked[","] if len(marked[","]) else marked["."] if separator == ";" else cells.iloc[:0]
    )
    if dot_proved or not len(doubtful):
        options.inferred.update({"decimal": "."} if dot_proved and separator == ";" else {})
        return "."
    mark = "," if len(marked[","]) else "."
    if doubtful.str.fullmatch(rf".*[{mark}].*[{mark}].*").any():
        return "." if mark == "," else ","
    if len(doubtful) == len(cells) and separator == ";":  # no whole numbers: three decimals each
        options.note(f"took {quote(doubtful.iloc[0])} to have three decimals; see --decimal")
        options.inferred["decimal"] = mark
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
    if (uncalculated := cells == UNCALCULATED).any():
        raise ReadError(
            f"row {uncalculated.idxmax():.0f} of column {quote(name)} has a formula with no stored"
            " value; open and save the workbook in a spreadsheet, or add"
            f" --missing={as_typed(UNCALCULATED)}"
        )
    qualifiers = Qualifiers(cells, column, options)
    cells = _standardise(qualifiers.bare, separator, options)
    stray = ~cells.str.fullmatch(_PLAIN)
    if stray.any():
        words = column[stray.index[stray]]
        others = f" (and {len(words) - 1:,} more like it)" if len(words) > 1 else ""
        flagged = re.fullmatch(r"[-+]?[\d.,]+ ?([^\d]+)", words.iloc[0])
        advice = f"if it means a missing value, add --missing={as_typed(words.iloc[0])}"
        if flagged:
            flag = as_typed(flagged[1])
            advice = (
                f"if {flag} is a flag and no unit or multiplier, add --flags={flag} to keep such"
                f" numbers, or --invalid={flag} to drop them"
            )
        raise ReadError(
            f"{_first(words)} in column {quote(name)}, which is not a number{others}; {advice}"
        )
    numbers = pd.Series(cast(cells, pa.float64()), cells.index)
    if np.isinf(numbers).any():
        raise ReadError(f"{_first(cells[np.isinf(numbers)])}, which is too large a number")
    return qualifiers.apply(numbers)


def parse_numbers(column: Any, name: str, separator: str, options: Options) -> Any:
    """Floats with the column's row numbers, and NaN for each marker of a missing value."""
    # Else 1.234 may not be what it seems.
    plain = "," not in (options.decimal, options.shown_decimal) and separator != ";"
    numbers = _all_finite(column) if plain else None
    if numbers is None:
        numbers = _with_markers(column, name, separator, plain, options)
    for marker in options.missing:
        with contextlib.suppress(ValueError):
            numbers = numbers[numbers != float(marker.replace(",", "."))]
    return without_markers(numbers, name, options).reindex(column.index)
