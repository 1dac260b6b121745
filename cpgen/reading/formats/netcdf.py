"""NetCDF, through xarray. Only the cells that were asked for are loaded."""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpgen.reading.formats.conventions import decoded, is_longitude, valid_values
from cpgen.reading.formats.frames import decoding, grid_of
from cpgen.reading.formats.grids import Grid, check_cells
from cpgen.reading.options import Options, as_typed, fold, listing, quote
from cpgen.series.grids import time_of
from cpgen.series.indexes import as_times
from cpgen.support.exceptions import ReadError
from cpgen.support.extras import require

_ROUNDING = 1e-4  # of a degree in single precision
_MARK = re.compile(rb"CDF[\x01\x02\x05]|\x89HDF\r\n")


def _named(names: Any, wanted: str) -> Any:
    return next((name for name in names if fold(str(name)) == fold(wanted)), None)


def _variable(dataset: Any, stored: Any, options: Options) -> Any:
    bounds = {str(each.attrs.get("bounds")) for each in stored.variables.values()}
    names = [n for n, each in dataset.items() if each.dtype.kind in "fiub" and each.ndim]
    names = [name for name in names if name not in bounds]
    if options.column is not None and (name := _named(names, options.column)) is None:
        raise ReadError(
            f"--column: no variable {quote(options.column)}; there are {listing(names)}"
        )
    if options.column is None and len(names) != 1:
        raise ReadError(f"the file has the variables {listing(names)}; pick one with --column")
    return dataset[names[0] if options.column is None else name]


def _texts(labels: Any) -> list[str]:
    return [
        (x.decode(errors="replace") if isinstance(x, bytes) else str(x)).strip() for x in labels
    ]


def _place(axis: Any, wanted: str, options: Options) -> int:
    """The label that was asked for; or on an axis of decimals, the nearest."""
    labels, name = axis.to_numpy(), str(axis.name)
    texts, is_round = _texts(labels), is_longitude(axis)
    if (same := _named(texts, wanted)) is not None:
        return texts.index(same)
    is_measured = labels.dtype.kind == "f" or (is_round and labels.dtype.kind in "iu")
    if is_measured and re.fullmatch(r"[-+]?\d*\.?\d+", wanted):
        apart, ordered = labels - float(wanted), np.sort(labels.astype(float))
        gaps = np.diff(ordered)
        if is_round:  # the widest gap around the globe is where the grid is not
            apart, ordered = (apart + 180) % 360 - 180, np.sort(ordered % 360)
            gaps = np.sort(np.diff(ordered, append=ordered[0] + 360))[:-1]
        if np.nanmin(np.abs(apart)) <= np.nanmax(gaps, initial=0) / 2 + _ROUNDING:
            options.note(f"took the nearest {name}, {texts[np.nanargmin(np.abs(apart))]}")
            return int(np.nanargmin(np.abs(apart)))
    raise ReadError(f"--where: no {quote(name)} is {quote(wanted)}, only {listing(texts)}")


def _one_place(dataset: Any, array: Any, packed: Any, options: Options) -> Any:
    """What --where picks. It is then done with."""
    for wanted, values in options.where.items():
        name = _named([*dataset.variables, *dataset.dims], wanted)
        if name is None or dataset[name].ndim != 1 or dataset[name].dims[0] not in array.dims:
            raise ReadError(f"--where: no axis {quote(wanted)}; there are {listing(array.dims)}")
        places = [_place(dataset[name], value, options) for value in values]
        picked = {dataset[name].dims[0]: places}
        dataset, array, packed = (each.isel(picked) for each in (dataset, array, packed))
    options.where = {}
    return dataset, array, packed


def _table(stored: Any, options: Options) -> Any:
    array = _variable(dataset := decoded(stored), stored, options)
    dataset, array, packed = _one_place(dataset, array, stored[array.name].variable, options)
    time, index = time_of(array)
    group = _named([*dataset.variables, *dataset.dims], options.by or "")
    across = () if group is None or dataset[group].ndim != 1 else dataset[group].dims
    if others := [
        name for name in array.dims if name not in (time, *across) and array.sizes[name] > 1
    ]:
        picks = (f"{name}={_texts(dataset[name].to_numpy()[:1])[0]}" for name in others)
        raise ReadError(
            f"{quote(array.name)} has several places; pick one, as with"
            f" {' '.join(f'--where {as_typed(pick)}' for pick in picks)}"
            + (f", or give each a result with --by {as_typed(str(others[0]))}" * (len(others) == 1))
        )
    check_cells(array.size, 1 + len(across))
    values, numbers = (x.transpose(*across, time, ...).to_numpy().ravel() for x in (array, packed))
    values = valid_values(values, numbers, packed.attrs)
    times = as_times(pd.RangeIndex(array.sizes[time]) if index is None else index)
    columns = {"time": np.tile(times, values.size // len(times)), str(array.name): values}
    if across:
        columns[str(group)] = np.repeat(_texts(dataset[group].to_numpy()), len(times))
    options.time, options.column = ["time"], str(array.name)
    return pa.Table.from_pandas(pd.DataFrame(columns))


def _open(path: Any, options: Options) -> Grid:
    xarray = require("xarray", "netcdf")
    require("netCDF4", "netcdf")
    # An absolute path is never taken for an address.
    path = Path(path).resolve()
    with (
        decoding("NetCDF"),
        xarray.open_dataset(path, engine="netcdf4", decode_cf=False) as file,
    ):
        return grid_of(_table(file, options))


def open_netcdf_in_place(source: Any, options: Options) -> Grid | None:
    """Of any size."""
    if not (isinstance(source, str | os.PathLike) and os.path.isfile(source)):
        return None
    with open(source, "rb") as file:
        return _open(source, options) if _MARK.match(file.read(8)) else None


def open_netcdf(content: bytes, options: Options) -> Grid | None:
    if not _MARK.match(content[:8]):
        return None
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "unpacked.nc")).write_bytes(content)
        return _open(path, options)
