"""The rows that --where keeps."""

from __future__ import annotations

import operator
import re
from typing import Any

import numpy as np

from cpgen.reading.cells.kinds import Kind, kind_of
from cpgen.reading.cells.numbers import parse_numbers
from cpgen.reading.options import Options, fold, listing, quote
from cpgen.support.exceptions import ReadError

_COMPARISON = re.compile(r"([<>]=?|!=)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_OPERATORS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "!=": operator.ne,
}


def _equal_to(column: Any, wanted: list[str], name: str) -> Any:
    def meaning(text: str) -> Any:
        try:
            return float(text) if len(text) < 16 and kind_of(text) == Kind.NUMBER else fold(text)
        except ValueError:
            return fold(text)

    present = column.unique().tolist()
    accepted = []
    for value in wanted:
        alike = [cell for cell in present if meaning(cell) == meaning(value)]
        if not alike:
            raise ReadError(
                f"--where: no row has {quote(value)} in {quote(name)}, only {listing(present)}"
            )
        if any(fold(cell) == fold(value) for cell in alike):  # "01" and "1" may be two stations
            alike = [cell for cell in alike if fold(cell) == fold(value)]
        accepted += alike
    return column.isin(accepted)


def matching(column: Any, wanted: list[str], name: str, separator: str, options: Options) -> Any:
    """Rows that equal any plain value or contain any word after ~, and pass all comparisons."""
    if words := [text for text in wanted if text[:1] == "~" and not (column == text).any()]:
        kept = np.any([column.str.contains(w[1:], case=False, regex=False) for w in words], axis=0)
        if others := [text for text in wanted if text not in words]:
            return kept | matching(column, others, name, separator, options)
        if not (kept.any() or options.growing):
            raise ReadError(
                f"--where: no row's {quote(name)} contains {listing(w[1:] for w in words)}"
            )
        return kept
    compared = {
        text: _COMPARISON.fullmatch(text.strip()) for text in wanted if not (column == text).any()
    }
    plain = [text for text in wanted if not compared.get(text)]
    kept = _equal_to(column, plain, name).to_numpy(bool) if plain else np.ones(len(column), bool)
    if len(plain) < len(wanted):
        numbers = parse_numbers(column, name, separator, options.aside()).to_numpy()
        for sign, limit in (match.groups() for match in compared.values() if match):
            kept = kept & _OPERATORS[sign](numbers, float(limit)) & ~np.isnan(numbers)
    if not kept.any():
        raise ReadError(f"--where: no row has {listing(wanted)} in {quote(name)}")
    return kept
