"""A pandas index as JSON, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.series.calendar import zone_name
from cpgen.support.arrays import is_pandas
from cpgen.support.fields import integer, text
from cpgen.support.settings import one_of

_LABEL_TYPES: dict[str, list[set[type]]] = {
    "range": [],
    "datetime": [{str}],
    "period": [{str}],
    "timedelta": [{int}],
    "plain": [{str}, {int, float}],
}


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
    kind = one_of("its index's kind", saved["kind"], _LABEL_TYPES)
    if kind == "range":
        start, step = integer(saved, "start", -(2**62)), integer(saved, "step", 1)
        labels: Any = range(start, start + n_steps * step, step)
    else:
        labels = saved["labels"]
        if not isinstance(labels, list) or len(labels) != n_steps:
            raise ValueError(
                f"its lengths disagree: the index has {len(labels):,} labels, not {n_steps:,}"
            )
        if not any(set(map(type, labels)) <= types for types in _LABEL_TYPES[kind]):
            raise TypeError(f"the labels of its {kind} index are of the wrong type")
    if kind in ("datetime", "timedelta"):
        one_of("its index's unit", saved["unit"], ("s", "ms", "us", "ns"))
    try:
        import pandas as pd
    except ImportError:
        return np.array(labels, object)
    if kind == "period":
        labels = pd.DatetimeIndex(np.array(labels, "datetime64[us]")).to_period(text(saved, "freq"))
    elif kind in ("datetime", "timedelta"):
        labels = pd.Index(np.array(labels, f"{kind}64[{saved['unit']}]"))
    index = pd.Index(labels, name=saved["name"] and text(saved, "name"))
    if index.hasnans or (
        not (index.is_monotonic_increasing and index.is_unique) and not isinstance(labels[0], str)
    ):
        raise ValueError("its index is not in order")
    zone = text(saved, "timezone") if kind == "datetime" and saved["timezone"] is not None else None
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)
