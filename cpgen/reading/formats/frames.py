"""Formats that another library reads whole: Feather and Stata."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from cpgen.reading.formats.grids import check_cells
from cpgen.reading.formats.parquet import ParquetGrid
from cpgen.reading.formats.sources import check_size
from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError


@contextlib.contextmanager
def decoding(kind: str) -> Iterator[None]:
    """These libraries meet damage with every kind of error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ReadError, ImportError):
        raise
    except Exception as error:
        raise ReadError(f"the {kind} file is damaged: {error!s:.200}") from None


def grid_of(table: Any) -> ParquetGrid:
    """Parquet's grid already knows Arrow's types and pandas' indexes."""
    from pyarrow import parquet

    packed = pa.BufferOutputStream()
    parquet.write_table(table, packed)
    return ParquetGrid(packed.getvalue())


def open_feather(content: bytes, options: Options) -> ParquetGrid | None:
    if not content.startswith((b"ARROW1", b"FEA1")):
        return None
    with decoding("Feather"):
        if content.startswith(b"FEA1"):
            table = pa.Table.from_pandas(pd.read_feather(io.BytesIO(content)))
        else:
            file, batches = pa.ipc.open_file(content), []
            for k in range(file.num_record_batches):
                batches.append(file.get_batch(k))
                batches[-1].validate(full=True)
                check_size(sum(batch.nbytes for batch in batches[-1:]) * file.num_record_batches)
            table = pa.Table.from_batches(batches, file.schema)
        return grid_of(table)


def open_stata(content: bytes, options: Options) -> ParquetGrid | None:
    if not re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", content[:11]):
        return None
    with decoding("Stata"), pd.read_stata(io.BytesIO(content), chunksize=2**16) as chunks:
        tables: list[Any] = []
        for chunk in chunks:
            labelled = dict.fromkeys(chunk.select_dtypes("category"), "string")
            tables.append(pa.Table.from_pandas(chunk.astype(labelled), preserve_index=False))
            check_cells(sum(map(len, tables)), chunk.shape[1])
        return grid_of(pa.concat_tables(tables, promote_options="permissive"))
