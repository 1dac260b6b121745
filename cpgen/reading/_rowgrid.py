"""A table that is already rows of text."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cpgen.reading._cells import HEAD_ROWS, TEXT, Kind
from cpgen.support.exceptions import ReadError

_MAX_CELLS = 30_000_000


def check_cells(n_rows: int, n_columns: int) -> None:
    if n_rows * n_columns > _MAX_CELLS:
        raise ReadError(
            f"the table spans {n_rows:,} rows and {n_columns:,} columns, which is more than the "
            f"limit of {_MAX_CELLS:,} cells"
        )


@dataclass
class RowGrid:
    rows: list[list[str]]
    header_row: int | None = None
    separator: str = ""

    def __post_init__(self) -> None:
        self.head = self.rows[:HEAD_ROWS]
        self.sample = self.rows[HEAD_ROWS :: len(self.rows) // HEAD_ROWS + 1]

    def columns(self, wanted: list[int], first_row: int, kinds: list[Kind]) -> Any:
        rows = self.rows[first_row:]
        cells = {k: [row[k] if k < len(row) else "" for row in rows] for k in wanted}
        return pd.DataFrame(cells, pd.RangeIndex(first_row + 1, len(self.rows) + 1), dtype=TEXT)
