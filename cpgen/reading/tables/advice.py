"""What to tell a user whose rows share their times."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cpgen.reading.cells.kinds import Kind
from cpgen.reading.formats.grids import Grid
from cpgen.reading.options import as_typed, quote
from cpgen.reading.tables.columns import is_plain_clock
from cpgen.reading.tables.layout import Layout
from cpgen.support.exceptions import ReadError

_MOST_COMPARED = 40  # columns, in looking for the one that tells rows apart


def _labels(grid: Grid, layout: Layout, used: list[int]) -> Any:
    """The columns that could tell rows apart; None if they cannot be read."""
    free = [k for k, kind in enumerate(layout.kinds) if k not in used and kind != Kind.BLANK]
    labels = [
        k
        for k in free
        if not any("." in c or "," in c for c in layout.cells(k)) or layout.kinds[k] != Kind.NUMBER
    ]
    try:
        return grid.columns(labels[:_MOST_COMPARED], layout.first_row, layout.kinds)
    except (ReadError, IndexError, KeyError):
        return None


def _advise(labels: Callable[[], Any], layout: Layout, rows: Any, times: Any) -> str:
    """Name the column that best tells apart rows of one time, and the option that uses it."""
    if labels() is None or not len(labels().columns):
        return ""
    numbers = rows.index.astype(int)
    once = ~numbers.duplicated()  # a row of a wide table has many times, and its first will do
    cells = labels().reindex(numbers[once]).fillna("")
    stamps, scores = pd.factorize(times[: len(rows)][once])[0], {}
    for k in cells:
        codes, names = pd.factorize(cells[k])
        if len(names) > 1 and (
            len(names) <= len(cells) / 2
            or layout.kinds[k] != Kind.NUMBER
            or is_plain_clock(layout, k)
        ):
            scores[k] = (
                len(cells) - np.unique(stamps * len(names) + codes).size,
                len(names),
                layout.kinds[k] == Kind.NUMBER,
            )
    # Numbers of two values that leave repeats are a flag, and name no series.
    scores = {k: own for k, own in scores.items() if not (own[0] and own[1:] == (2, True))}
    if not scores or min(scores.values())[0] >= len(cells) - np.unique(stamps).size:
        return ""
    best = min(scores, key=lambda k: scores[k])
    name = layout.handle(best)
    example = next((cell.strip() for cell in cells[best] if cell.strip()), "")
    if layout.kinds[best] == Kind.CLOCK or is_plain_clock(layout, best):
        return (
            f"Column {quote(name)} tells them apart: name it with a second --time, after the date."
        )
    return (
        f"Column {quote(name)} tells them apart: keep one series with --where"
        f" {as_typed(f'{name}={example}')}, or give each a result with --by"
        f" {as_typed(name)}."
    )


def adviser(grid: Grid, layout: Layout, used: list[int]) -> Callable[[Any, Any], str]:
    """From rows and their times to advice. It reads the unused columns once, if it is asked."""
    return partial(_advise, cache(partial(_labels, grid, layout, used)), layout)
