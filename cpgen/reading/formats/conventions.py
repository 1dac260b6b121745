"""What the CF conventions say of a NetCDF file, beyond what xarray decodes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from cpgen.support.exceptions import ReadError
from cpgen.support.extras import require

_LONG_UNITS = re.compile(r"(month|year)s? since +(\d{1,4})(?:-(\d\d?))?", re.IGNORECASE)
_ROUNDING = 1e-3
_EAST = re.compile(r"degrees?_?e(ast)?", re.IGNORECASE)


def _at_starts(stored: Any, name: Any) -> Any:
    """A step may be stamped at its middle or its end, but its bounds tell where it starts."""
    time = stored[name].variable
    bounds = stored.variables.get(str(time.attrs.get("bounds")))
    if bounds is None or bounds.shape != (time.size, 2):
        return time.to_numpy()
    starts, ends = np.sort(bounds.to_numpy(), axis=1).T
    are_sound = np.all((starts <= time.data) & (time.data <= ends)) and np.all(np.diff(starts))
    return starts if are_sound else time.to_numpy()


def _months(numbers: Any, units: re.Match[str]) -> Any:
    """Those who write "months since" mean the calendar's, of whatever length."""
    months = numbers * 12 if units[1].lower() == "year" else numbers
    is_yearly = units[1].lower() == "year" and np.all(np.diff(numbers) > 0.9)
    months = 12 * np.floor(numbers + _ROUNDING) if is_yearly else np.floor(months + _ROUNDING)
    if not np.all(np.abs(months) < 1e6):
        raise ReadError(f"the file's times, in {units[0]!r}, have gaps or are out of range")
    first = 12 * (int(units[2]) - 1970) + int(units[3] or 1) - 1
    return (first + months.astype(np.int64)).astype("M8[M]").astype("M8[us]")


def decoded(stored: Any) -> Any:
    """A dataset that was opened without any decoding. Its values stay on disk."""
    dataset, months = stored.copy(), dict[Any, re.Match[str]]()
    for name, variable in stored.variables.items():
        units = str(variable.attrs.get("units", "")).strip()
        if " since " not in units:
            continue
        attrs = {key: own for key, own in variable.attrs.items() if key != "bounds"}
        if long := _LONG_UNITS.match(units):
            attrs.pop("units")
        if variable.ndim == 1:
            dataset[name] = variable.dims, _at_starts(stored, name), attrs
            months |= {name: long} if long else {}
        elif long:
            dataset.variables[name].attrs = attrs
    dataset = require("xarray", "netcdf").decode_cf(dataset, decode_timedelta=False)
    for name, long in months.items():
        own = dataset[name]
        dataset[name] = own.dims, pd.DatetimeIndex(_months(own.to_numpy().astype(float), long))
    return dataset


def valid_values(values: Any, stored: Any, attrs: dict[str, Any]) -> Any:
    """Without those that were never written, or lie outside their valid range.

    That range is of the stored numbers, unless it is of another type than they are.
    """
    fill = require("netCDF4", "netcdf").default_fillvals.get(stored.dtype.str[1:])
    is_valid = (stored != fill) | ("_FillValue" in attrs or stored.dtype.itemsize == 1)
    limits = np.ravel(attrs.get("valid_range", [None, None]))
    packing = [attrs[name] for name in ("scale_factor", "add_offset") if name in attrs]
    if packing:  # 3 times 0.1 is to be 0.3
        decimals = (np.format_float_positional(np.ravel(x)[0]).partition(".")[2] for x in packing)
        values = np.round(values.astype(float), max(map(len, decimals)))
    for name, limit, sign in zip(("valid_min", "valid_max"), limits, (1, -1), strict=False):
        limit = np.ravel(attrs.get(name, limit))[0]
        if not isinstance(limit, np.integer | np.floating):
            continue
        own = (
            values
            if packing and isinstance(limit, np.floating) != (stored.dtype.kind == "f")
            else stored
        )
        if str(attrs.get("_Unsigned")).lower() == "true" and own.dtype.kind == "i":
            unsigned = own.dtype.str.replace("i", "u")
            own, limit = own.view(unsigned), limit.astype(own.dtype).view(unsigned)
        limit = own.dtype.type(limit) if own.dtype.kind == "f" else limit
        is_valid &= own >= limit if sign > 0 else own <= limit
    return values if is_valid.all() else np.where(is_valid, values, np.nan)


def is_longitude(axis: Any) -> bool:
    is_named = str(axis.name).lower().startswith("lon")
    return is_named or _EAST.fullmatch(str(axis.attrs.get("units"))) is not None
