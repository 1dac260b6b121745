"""What the user asked the reader for, and what it tells them back."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cpgen.series.calendar import Step, parse_step
from cpgen.support.exceptions import ReadError
from cpgen.support.settings import one_of
from cpgen.support.text import printable

AGGREGATES = ("mean", "max", "min", "sum")
ACROSS = ("hours", "days", "months")
CENSORED = ("zero", "half", "limit", "missing")
CORRECTIONS = ("missing", "zero")
ABSENT = ("missing", "zero")
WEEKS = ("iso", "us")
DATE_ORDERS = ("dmy", "mdy", "ymd")


def as_texts(given: Any) -> list[str]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(item) for item in given] if several else [str(given)]


def fold(text: str) -> str:
    """Text without the differences that people do not mean: case, spacing, Unicode forms."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def quote(text: Any) -> str:
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def as_typed(text: str) -> str:
    """Whole, and quoted for a shell, so that a suggested option can be pasted."""
    return "'" + printable(text[:500]).replace("'", "'\\''") + "'"


def listing(items: Iterable[Any], most: int = 12) -> str:
    quoted = [quote(item) for item in items]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


@dataclass
class Options:
    column: str | None
    time: Any
    where: Any
    by: str | None
    resample: str | None
    aggregate: str
    missing: Any
    events: bool
    date_order: str | None
    timezone: str | None
    decimal: str | None
    separator: str | None
    encoding: str | None
    sheet: str | None
    across: str | None = None
    censored: str | None = None
    flags: Any = None
    keep: Any = None
    invalid: Any = None
    weeks: str | None = None
    cumulative: bool = False
    corrections: str | None = None
    absent: str | None = None
    exposure: str | None = None
    covariates: Any = None
    controls: Any = None
    in_rows: bool = False  # whether each row is a step, which any times only label
    stations: list[str] | None = None  # columns that are a series each; if empty, all of numbers
    growing: bool = False  # whether the file is still being written; its rows are then the answer
    pinned: dict[str, Any] | None = None  # what an earlier run inferred, which now holds
    inferred: dict[str, Any] = field(default_factory=dict)
    shown_decimal: str | None = None  # the mark that some column shows to be decimal
    day_zero: str = "1899-12-30"  # of a spreadsheet's day numbers
    limits: dict[str, Any] = field(default_factory=dict)  # that values are only known to lie beyond
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not isinstance(self.where, Mapping | None):
            raise TypeError(f"where must map column names to values, not {self.where!r}")
        for name in (
            ("column", "date_order", "decimal", "separator", "weeks") if self.pinned else ()
        ):
            setattr(self, name, getattr(self, name) or self.known(name))
        self.time, self.missing = as_texts(self.time), as_texts(self.missing)
        self.flags, self.keep = as_texts(self.flags), as_texts(self.keep)
        self.invalid = as_texts(self.invalid)
        named = {"across": ACROSS, "censored": CENSORED, "weeks": WEEKS, "corrections": CORRECTIONS}
        named["absent"] = ABSENT
        for name, choices in named.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        self.covariates, self.controls = as_texts(self.covariates), as_texts(self.controls)
        if self.events and (self.exposure or self.covariates or self.controls):
            raise ReadError("--events has no row for a quiet step, so no columns can go beside it")
        self.where = {str(name): as_texts(wanted) for name, wanted in (self.where or {}).items()}
        one_of("aggregate", self.aggregate, AGGREGATES)
        if self.date_order is not None:
            one_of("date_order", self.date_order, DATE_ORDERS)
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))
        if self.separator is not None:
            spelt = {"tab": "\t", "\\t": "\t", "space": " "}
            self.separator = spelt.get(self.separator, self.separator)
            if (
                len(self.separator) != 1
                or self.separator in '"\r\n'
                or not self.separator.isascii()
            ):
                raise ReadError(f"--separator must be one character, not {quote(self.separator)}")
        if self.in_rows and (self.events or self.resample or self.across):
            raise ReadError("--step row goes with none of --events, --resample and --across")
        if self.events and self.resample is None:
            raise ReadError("--events needs --resample, the step to count them in, such as D or h")
        if self.events and self.column is not None:
            raise ReadError("--events counts rows, so it takes no --column; --time names the times")
        if self.cumulative and (self.events or self.aggregate in ("max", "min")):
            raise ReadError("--cumulative goes with neither --events nor --aggregate max or min")
        if self.absent == "zero" and (self.cumulative or self.growing):
            raise ReadError("--absent zero goes with neither --cumulative nor `watch`")
        if self.aggregate != "mean" and self.resample is None:
            raise ReadError("--aggregate needs --resample, the step to aggregate over, such as D")

    @property
    def named_columns(self) -> list[str]:
        given = (self.column, self.by, self.exposure, *self.time, *self.where)
        return [str(name) for name in given if name is not None]

    @property
    def combining(self) -> str:
        """How a step's rows make its value. The differences of a total can only be summed."""
        return "sum" if self.cumulative else self.aggregate

    @property
    def step(self) -> Step | float | None:
        """A number for times that are numbers. None also if it is left to the times' span."""
        if re.fullmatch(r"\d*\.?\d+", str(self.resample)) and float(str(self.resample)) > 0:
            return float(str(self.resample))
        try:
            return None if self.resample in (None, "auto") else parse_step(str(self.resample))
        except ValueError as error:
            raise ReadError(f"--resample {error}") from None

    def known(self, name: str) -> Any:
        return (self.pinned or {}).get(name)

    def aside(self) -> Options:
        """For a column beside the values, whose limits are not theirs."""
        return replace(self, limits={})

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that a program must not be able to overlook."""
        self.note(text)
        self.doubts.append(text)
