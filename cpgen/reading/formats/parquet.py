"""Parquet files, of which only the columns in use are ever read whole."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpgen.reading.cells.kinds import HEAD_ROWS, TEXT, Kind
from cpgen.reading.formats.sources import check_size
from cpgen.reading.options import Options
from cpgen.series.indexes import look_like_years
from cpgen.series.timeline import MAX_SPAN
from cpgen.support.exceptions import ReadError

_BATCH = 65_536  # rows
_MOST_SAMPLED = 20_000_000  # cells that are gone through for a sample from all of the file


@contextlib.contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except ReadError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ReadError(f"the Parquet file is damaged: {error}") from None


def _texts(column: Any) -> Any:
    if isinstance(column.type, pa.BaseExtensionType):  # such as pandas' periods
        own = column.to_pandas()
        own = own.dt.start_time if isinstance(own.dtype, pd.PeriodDtype) else own
        return pa.array(own.astype(str), pa.large_string()).fill_null("")
    if pa.types.is_dictionary(column.type):  # one long text may stand in every row
        lengths = pc.binary_length(column.dictionary.cast(pa.large_string()))
        check_size(pc.sum(lengths.take(column.indices)).as_py() or 0)
    return column.cast(pa.large_string()).fill_null("")


def _is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


class ParquetGrid:
    header_row: int | None = 0
    separator = ""

    def __init__(self, content: bytes) -> None:
        from pyarrow import parquet

        with _decoding():
            schema = parquet.read_schema(pa.BufferReader(content))
            fields = [
                f for f in schema if not (pa.types.is_nested(f.type) or pa.types.is_binary(f.type))
            ]
            worded = [field.name for field in fields if _is_text(field.type)]
            self.file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=worded)
            self.n_rows, self.names = self.file.metadata.num_rows, [field.name for field in fields]
            if self.n_rows > MAX_SPAN:
                raise ReadError(f"the file has more than the limit of {MAX_SPAN:,} rows")
            if not self.names or len(set(self.names)) < len(self.names):
                raise ReadError("the Parquet file has no plain columns, or two of one name")
            self.range_name, self.range = self._range_index(schema)
            rows = self._sampled_rows()
        header = [*self.names, self.range_name][: len(self.names) + bool(self.range)]
        for k, field in reversed(list(enumerate(fields))):  # pandas' index without a name
            if field.name.startswith("__index_level") and pa.types.is_integer(field.type):
                numbers = [int(row[k] or 0) for row in rows] or [0]
                header[k] = "year"
                if not look_like_years(min(numbers), max(numbers)):
                    for row in (header, self.names, *rows):
                        del row[k]
        self.head, self.sample = [header, *rows[:HEAD_ROWS]], rows[HEAD_ROWS:]

    def _range_index(self, schema: Any) -> tuple[str, range]:
        """A RangeIndex is stored only as its ends. It counts if it has a name or holds years."""
        for index in json.loads((schema.metadata or {}).get(b"pandas", "{}")).get(
            "index_columns", ()
        ):
            if isinstance(index, dict):
                numbers = range(index["start"], index["stop"], index["step"])
                years = len(numbers) > 0 and look_like_years(*sorted([numbers[0], numbers[-1]]))
                if len(numbers) == self.n_rows and (index["name"] or years):
                    return str(index["name"] or "year"), numbers
        return "", range(0)

    def _sampled_rows(self) -> list[list[str]]:
        whole = self.n_rows * len(self.names) <= _MOST_SAMPLED
        stride, rows, first = self.n_rows // HEAD_ROWS + 1, list[list[str]](), 0
        for batch in self.file.iter_batches(_BATCH if whole else HEAD_ROWS, columns=self.names):
            numbers = np.arange(first, first + len(batch))
            taken = np.flatnonzero((numbers < HEAD_ROWS) | (numbers % stride == 0))
            texts = [_texts(batch[name].take(pa.array(taken))).to_pylist() for name in self.names]
            if self.range:
                texts.append([str(self.range[first + k]) for k in taken])
            rows += map(list, zip(*texts, strict=True))
            first += len(batch)
            if not whole:
                break
        return rows

    def columns(self, wanted: list[int], first_row: int, kinds: list[Kind]) -> Any:
        cells, size = {}, 0
        for k in wanted:
            pieces = [] if k < len(self.names) else [_texts(pa.array(self.range))]
            with _decoding():
                for batch in (
                    self.file.iter_batches(_BATCH, columns=self.names[k : k + 1])
                    if not pieces
                    else ()
                ):
                    pieces.append(_texts(batch[0]))
                    check_size(size := size + 2 * pieces[-1].nbytes)  # parsing takes as much again
            cells[k] = pd.array(pa.chunked_array(pieces, pa.large_string()), dtype=TEXT)
            if len(cells[k]) != self.n_rows:
                raise ReadError("the Parquet file is damaged: its columns differ in length")
        return pd.DataFrame(cells, pd.RangeIndex(1, self.n_rows + 1))


def open_parquet(content: bytes, options: Options) -> ParquetGrid | None:
    return ParquetGrid(content) if content.startswith(b"PAR1") else None
