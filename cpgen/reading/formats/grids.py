"""What every format gives the reader, and two ready forms of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpgen.reading.cells.kinds import HEAD_ROWS, TEXT, Kind
from cpgen.support.exceptions import ReadError

_MAX_CELLS = 30_000_000


class Grid(Protocol):
    head: list[list[str]]  # the first rows, blank ones included
    sample: list[list[str]]  # rows from all through the rest
    header_row: int | None  # where the format itself says so
    separator: str

    def columns(self, wanted: list[int], first_row: int, kinds: list[Kind]) -> Any:
        """A DataFrame of cells from `first_row` on, indexed by row number from 1."""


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


@dataclass
class ColumnGrid:
    """For a format that has cut its rows into named columns of text, indexed by row number."""

    cells: Any
    header_row: int | None = 0
    separator: str = ""

    def __post_init__(self) -> None:
        stride = len(self.cells) // HEAD_ROWS + 1
        self.head = [list(self.cells), *self.cells.iloc[:HEAD_ROWS].to_numpy(object).tolist()]
        self.sample = self.cells.iloc[HEAD_ROWS::stride].to_numpy(object).tolist()

    def columns(self, wanted: list[int], first_row: int, kinds: list[Kind]) -> Any:
        return self.cells.iloc[:, wanted].set_axis(wanted, axis=1)


def fields_of(text: str, pattern: str) -> Any:
    """The named groups of each line that has the pattern, indexed by row number."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").values
    found = pc.extract_regex(pc.utf8_rtrim(lines, "\r"), pattern)
    rows, found = pc.indices_nonzero(found.is_valid()).to_numpy() + 1, found.drop_null()
    columns = {field.name: pd.array(found.field(field.name), dtype=TEXT) for field in found.type}
    return pd.DataFrame(columns, rows.astype("int64"))
