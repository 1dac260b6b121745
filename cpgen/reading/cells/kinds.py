"""Tells what one cell looks like. The shape of a file is inferred from a sample of these."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import Enum
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = "string[pyarrow]"  # the dtype of whole columns of cells
HEAD_ROWS = 400  # that a table must start within
_PART = 2**16  # cells
UNCALCULATED = "=?"  # stands for a workbook's formula that has no stored value
TRACES = ("t", "tr", "trace", "traza", "ip")
FLAG = r" ?(?:[*#†]+|[acd-fh-jln-z])"  # after a number; k, m, b and g could scale it

MISSING_MARKERS = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "none", "nil"),
    *("no data", "nodata", "missing", "n/d", "s/d", "?", ".", "..", "...", "–", "—", "\\n", ":"),
    *("-" * length for length in range(1, 9)),
)

# English, Spanish, Portuguese, French, German and Italian: a prefix for each month.
MONTH_PREFIXES = (
    "jan|ene|gen|jän",
    "feb|fev|fév",
    "mar|mär|mrz",
    "apr|abr|avr",
    "may|mai|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aoû|aou",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dic|dez|déc",
)
YEAR = r"(?:1[5-9]|2[01])\d\d"
WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*"
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?|\d{1,2} ?[ap]\.?m\.?"
ZONE = r"(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|z|[a-z]{3,4}"

_MONTH = f"(?:{'|'.join(MONTH_PREFIXES)})[^\\W\\d]*\\.?"
_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,' ’\xa0\u202f]*|[.,]\d+)(?:e[-+]?\d+)?")
_QUALIFIED = re.compile(f"[<>≤≥]=? ?{_NUMBER.pattern}|{_NUMBER.pattern}(?:[*#†]+|[a-ce-z])")
_CLOCK = re.compile(
    f"(?:{CLOCK})(?: ?[-–] ?(?:{CLOCK})| ?(?:z|utc|gmt)| ?[-+]\\d\\d:?\\d\\d)?"
    r"|(?:[01]\d|2[0-4])[0-5]\d ?(?:utc|gmt|z)"
)
_DATE = re.compile(
    r"(?:\d{1,4}[-/]\d{1,2}[-/]\d{1,4}|\d{4}[-/m]\d{1,2}|\d{1,2}[-/]\d{4}|\d{4}[- ]?q[1-4]"
    rf"|\d{{4}}[-/ _]?(?:w|wk|kw|week) ?\d\d?|\d{{4}}[-/ ]{_MONTH}"
    r"|(?:0[1-9]|1[0-2])\.(?:19|20)\d\d"
    r"|\d{1,2}\. ?\d{1,2}\. ?\d\d(?:\d\d)?|\d{4}\. ?\d{1,2}\. ?\d{1,2}\.?|\d{4} \d\d? \d\d?"
    r"|\d{4}年\d{1,2}月(?:\d{1,2}日)?|\d{8}(?=t\d| \d\d?:)"
    f"|(?:\\d{{1,4}}(?:st|nd|rd|th|\\.)?(?:[-/ ]| de )?)?{_MONTH}(?:[-/ ,]*| de )\\d{{1,4}}"
    r"(?:(?:st|nd|rd|th)?[-/ ,]+\d{2,4})?)"
    f"(?:(?:[t ,_:]+(?:{CLOCK})|t\\d{{2,6}}|:\\d\\d| \\d\\d?\\.\\d\\d(?:\\.\\d\\d)?)(?: ?[-–]"
    f" ?(?:{CLOCK}))?(?: ?(?:{ZONE}))?)?"
)


class Kind(Enum):
    BLANK = "blank"
    MISSING = "missing"
    NUMBER = "number"
    NEAR_NUMBER = "near number"  # a trace, a limit or a flagged number; or a short word or code
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


TYPED = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)  # what data has, and a header does not
WORDS = (Kind.TEXT, Kind.NEAR_NUMBER)


@functools.lru_cache(4096)
def _kind(cell: str) -> Kind:
    if not cell:
        return Kind.BLANK
    if cell in MISSING_MARKERS:
        return Kind.MISSING
    if len(cell) > 60:
        return Kind.TEXT
    if _DATE.fullmatch(re.sub(WEEKDAY, "", cell)):
        return Kind.DATE
    if _NUMBER.fullmatch(cell) or cell in ("true", "false", UNCALCULATED):
        return Kind.NUMBER
    if _CLOCK.fullmatch(cell):
        return Kind.CLOCK
    return Kind.NEAR_NUMBER if cell in TRACES[:3] or _QUALIFIED.fullmatch(cell) else Kind.TEXT


def kind_of(cell: str, markers: frozenset[str] = frozenset()) -> Kind:
    cell = " ".join(cell.lower().split())
    return Kind.MISSING if cell and cell in markers else _kind(cell)


def _in_parts(column: Any, work: Callable[[Any], Any]) -> Any:
    """A long column on Arrow's number of threads, which its kernels do not use by themselves."""
    if len(column) < 2 * _PART:
        return work(column)
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        parts = list(pool.map(work, (column[k : k + _PART] for k in range(0, len(column), _PART))))
    return pa.chunked_array([c for part in parts for c in getattr(part, "chunks", [part])])


def stripped(cells: Any) -> Any:
    column = _in_parts(pa.array(cells), pc.utf8_trim_whitespace)
    return pd.Series(pd.array(column, dtype=TEXT), cells.index)


def cast(cells: Any, kind: Any) -> Any:
    """The quick way to parse a column: a NumPy array if every cell is of Arrow's kind, or None."""
    try:
        pa.array(cells.iloc[:100]).cast(kind)  # failing is slow, so fail on few
        parts = _in_parts(pa.array(cells), lambda part: part.cast(kind))
        return parts.to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
