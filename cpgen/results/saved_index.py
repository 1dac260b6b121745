"""A pandas index as JSON, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.series.calendar import zone_name
from cpgen.support.arrays import is_pandas


def save_index(index: Any) -> dict[str, Any] | None:
    if index is None:
        return None
    saved: dict[str, Any] = {"name": None if index.name is None else str(index.name)}
    if is_pandas(index, "RangeIndex"):
        return saved | {"kind": "range", "start": index.start, "step": index.step}
    if is_pandas(index, "DatetimeIndex"):
        naive = index if index.tz is None else index.tz_convert(None)
        labels = np.datetime_as_string(naive.to_numpy(), unit="auto").tolist()
        zone = zone_name(index.tz)
        return saved | {"kind": "datetime", "unit": index.unit, "timezone": zone, "labels": labels}
    if is_pandas(index, "PeriodIndex"):
        labels = np.datetime_as_string(index.start_time.to_numpy(), unit="auto").tolist()
        return saved | {"kind": "period", "freq": index.freqstr, "labels": labels}
    if is_pandas(index, "TimedeltaIndex"):
        return saved | {"kind": "timedelta", "unit": index.unit, "labels": index.asi8.tolist()}
    labels = index.tolist() if index.dtype.kind in "iuf" else [str(label) for label in index]
    return saved | {"kind": "plain", "labels": labels}


def load_index(saved: dict[str, Any], n_steps: int) -> Any:
    kind = saved["kind"]
    if kind == "range":
        labels = range(saved["start"], saved["start"] + n_steps * saved["step"], saved["step"])
    else:
        labels = saved["labels"]
    try:
        import pandas as pd
    except ImportError:
        return np.array(labels, object)
    if kind == "period":
        labels = pd.DatetimeIndex(np.array(labels, "datetime64[us]")).to_period(saved["freq"])
    elif kind in ("datetime", "timedelta"):
        labels = pd.Index(np.array(labels, f"{kind}64[{saved['unit']}]"))
    index = pd.Index(labels, name=saved["name"])
    zone = saved.get("timezone")
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)
