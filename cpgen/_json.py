"""The saved form of a result. docs/format.md describes it."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import exceptions
from ._process import LadderProcess, PoissonProcess, Process, Regime
from ._report import labeller
from ._series import Floats, Steps, is_pandas
from ._uncertainty import Location, Uncertainty
from .intensities import FAMILIES, Family, Gamma, Intensity, family_of
from .segmentation import Segmentation

FORMAT_VERSION = 1
_LEVEL = 0.9


def _with_nulls(values: Floats, dtype: type) -> list[Any]:
    missing = np.isnan(values)
    items: Any = np.where(missing, 0, values).astype(dtype).astype(object)
    items[missing] = None
    return items.tolist()


def _zone_name(zone: Any) -> str | None:
    if zone is None:
        return None
    if hasattr(zone, "_filename"):  # dateutil's zones have no public name
        return zone._filename.rpartition("zoneinfo/")[2]
    if zone.utcoffset(None) is None:
        return str(zone)
    minutes = round(zone.utcoffset(None).total_seconds() / 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _save_index(index: Any) -> dict[str, Any] | None:
    if index is None:
        return None
    saved: dict[str, Any] = {"name": None if index.name is None else str(index.name)}
    if is_pandas(index, "RangeIndex"):
        return saved | {"kind": "range", "start": index.start, "step": index.step}
    if is_pandas(index, "DatetimeIndex"):
        naive = index if index.tz is None else index.tz_convert(None)
        labels = np.datetime_as_string(naive.to_numpy(), unit="auto").tolist()
        zone = _zone_name(index.tz)
        return saved | {"kind": "datetime", "unit": index.unit, "timezone": zone, "labels": labels}
    if is_pandas(index, "PeriodIndex"):
        labels = np.datetime_as_string(index.start_time.to_numpy(), unit="auto").tolist()
        return saved | {"kind": "period", "freq": index.freqstr, "labels": labels}
    if is_pandas(index, "TimedeltaIndex"):
        return saved | {"kind": "timedelta", "unit": index.unit, "labels": index.asi8.tolist()}
    labels = index.tolist() if index.dtype.kind in "iuf" else [str(label) for label in index]
    return saved | {"kind": "plain", "labels": labels}


def _load_index(saved: dict[str, Any], n_steps: int) -> Any:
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


def to_dict(result: Segmentation) -> dict[str, Any]:
    details, threshold = result._details, result.threshold
    label = labeller(result.index)
    changes = [
        change._asdict()
        | {
            "label": label(change.step),
            "location": {"first": where.first, "probabilities": where.probabilities.tolist()},
        }
        for change, where in zip(result.changes(_LEVEL), details.uncertainty.locations, strict=True)
    ]
    is_array = isinstance(threshold, np.ndarray)
    return {
        "format_version": FORMAT_VERSION,
        "name": result.name,
        "model": result.model,
        "change_points": result.change_points.tolist(),
        "objective": result.objective,
        "threshold": _with_nulls(threshold, float) if is_array else threshold,
        "n_steps": result.n_steps,
        "n_observed": result.n_observed,
        "n_events": result.n_events,
        "warnings": [{"category": type(w).__name__, "message": str(w)} for w in result.warnings],
        "regimes": [regime._asdict() for regime in result.regimes],
        "priors": [prior._asdict() for prior in getattr(details.process, "priors", ())],
        "level": _LEVEL,
        "intervals": result.intervals(_LEVEL).tolist(),
        "changes": changes,
        "probabilities": details.uncertainty.probabilities.tolist(),
        "counts": _with_nulls(details.process.counts, int),
        "index": details.index_record
        if isinstance(details, SavedDetails)
        else _save_index(result.index),
    }


def dumps(result: Segmentation) -> str:
    return json.dumps(to_dict(result), allow_nan=False)


def _absent_curve(*_: Any) -> Floats:
    raise ValueError("this needs the result's own intensity: pass it to from_json as intensity=")


@dataclass(eq=False)
class SavedDetails:
    name: str | None
    settings: dict[str, Any]
    index_record: dict[str, Any] | None
    uncertainty: Uncertainty
    change_points: Steps
    regimes: tuple[Regime, ...]
    priors: list[Gamma]
    counts: Floats
    intensity: Intensity | None
    values: Floats | None = None

    @cached_property
    def index(self) -> Any:
        return self.index_record and _load_index(self.index_record, self.counts.size)

    @property
    def process(self) -> Process:
        parameters = np.array([list(regime.parameters.values()) for regime in self.regimes], float)
        process: Process
        if self.settings["name"] == "ladder":
            correlation = self.settings["autocorrelation"]
            process = LadderProcess(self.change_points, self.counts, parameters, correlation)
        else:
            process = PoissonProcess(
                self._family(), self.change_points, parameters, self.counts, self.priors
            )
        process.regimes = self.regimes  # as saved, not as recomputed
        return process

    def _family(self) -> Family:
        name, parameters = self.settings["intensity"], tuple(self.regimes[0].parameters)
        if name not in FAMILIES and self.intensity is None:
            return Family(name, parameters, _absent_curve, _absent_curve)
        family = family_of(name if name in FAMILIES or self.intensity is None else self.intensity)
        if family.parameters != parameters:
            raise ValueError(f"the saved parameters are {parameters}, not {family.parameters}")
        return family


def _frozen(items: Any, dtype: type = float) -> Any:
    array: Any = np.array(items, dtype)
    array.flags.writeable = False
    return array


def _from_dict(saved: dict[str, Any], intensity: Intensity | None) -> Segmentation:
    change_points, changes = _frozen(saved["change_points"], np.int64), saved["changes"]
    locations = [change["location"] for change in changes]
    details = SavedDetails(
        saved["name"],
        saved["model"],
        saved["index"],
        Uncertainty(
            _frozen([change["evidence"] for change in changes]),
            _frozen([change["probability"] for change in changes]),
            tuple(Location(where["first"], _frozen(where["probabilities"])) for where in locations),
            _frozen(saved["probabilities"]),
        ),
        change_points,
        tuple(Regime(**regime) for regime in saved["regimes"]),
        [Gamma(**prior) for prior in saved["priors"]],
        _frozen(saved["counts"]),
        intensity,
    )
    if (
        [span[:2] for span in details.process.spans()] != [regime[:2] for regime in details.regimes]
        or not saved["n_steps"] == details.counts.size == details.uncertainty.probabilities.size
        or len(changes) != change_points.size
    ):
        raise ValueError("its change points, regimes and lengths disagree")
    threshold = saved["threshold"]
    return Segmentation(
        change_points,
        float(saved["objective"]),
        _frozen(threshold) if isinstance(threshold, list) else threshold,
        saved["n_steps"],
        saved["n_observed"],
        saved["n_events"],
        tuple(_warning(**caution) for caution in saved["warnings"]),
        details,
    )


def _warning(category: str, message: str) -> Warning:
    known = (exceptions.ClusteringWarning, exceptions.NoExceedanceWarning)
    return next((kind for kind in known if kind.__name__ == category), UserWarning)(message)


def loads(text: str | bytes, intensity: Intensity | None) -> Segmentation:
    try:
        saved = json.loads(text)
        if "results" in saved:
            raise ValueError("it holds one result for each group; open one of its 'results'")
        if saved["format_version"] != FORMAT_VERSION:
            raise ValueError(
                f"its format_version is {saved['format_version']!r}, and this cpgen reads "
                f"{FORMAT_VERSION}; a newer cpgen may have written it"
            )
        return _from_dict(saved, intensity)
    except KeyError as error:
        raise ValueError(f"cannot open this as a cpgen result: it has no {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise ValueError(f"cannot open this as a cpgen result: {error}") from None
