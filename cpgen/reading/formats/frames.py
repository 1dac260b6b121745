"""Formats that another library reads whole: Feather and Stata."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Iterable, Iterator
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
        if "Unrecognized type" in str(error):
            raise ReadError(f"the {kind} file has a type that needs a newer pyarrow") from None
        raise ReadError(f"the {kind} file is damaged: {error!s:.200}") from None


def _without_views(kind: Any) -> Any:
    """Polars keeps text in views, which Parquet's reader cannot make a dictionary of."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type))
    return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(kind), kind)


def grid_of(table: Any) -> ParquetGrid:
    """Parquet's grid already knows Arrow's types and pandas' indexes."""
    from pyarrow import parquet

    plain = [field.with_type(_without_views(field.type)) for field in table.schema]
    table, packed = table.cast(pa.schema(plain, table.schema.metadata)), pa.BufferOutputStream()
    parquet.write_table(table, packed)
    return ParquetGrid(packed.getvalue())


def _checked(batches: Iterable[Any]) -> Iterator[Any]:
    size = 0
    for batch in batches:
        batch.validate(full=True)
        check_size(size := size + batch.nbytes)
        yield batch


def open_feather(content: bytes, options: Options) -> ParquetGrid | None:
    """Both of its versions, and Arrow's stream."""
    if not content.startswith((b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")):
        return None
    with decoding("Feather"):
        if content.startswith(b"FEA1"):
            return grid_of(pa.Table.from_pandas(pd.read_feather(io.BytesIO(content))))
        if content.startswith(b"ARROW1"):
            file = pa.ipc.open_file(content)
            batches = map(file.get_batch, range(file.num_record_batches))
        else:
            file = batches = pa.ipc.open_stream(content)
        return grid_of(pa.Table.from_batches(_checked(batches), file.schema))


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
