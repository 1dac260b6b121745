"""The saved form of a result. docs/format.md describes it."""

from __future__ import annotations

import itertools
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from cpgen.results.findings import Findings
from cpgen.results.process import Process, Regime
from cpgen.results.saved_index import load_index, save_index
from cpgen.results.uncertainty import Changes, KnownUncertainty, Location
from cpgen.series.labels import labeller
from cpgen.support import exceptions
from cpgen.support.arrays import Floats

Result = TypeVar("Result", bound=Findings)

FORMAT_VERSIONS = (1, 2)
_LEVEL = 0.9


def _with_nulls(values: Floats, dtype: type) -> list[Any]:
    missing = np.isnan(values)
    items: Any = np.where(missing, 0, values).astype(dtype).astype(object)
    items[missing] = None
    return items.tolist()


def to_dict(result: Findings) -> dict[str, Any]:
    details, threshold = result._details, result.threshold
    label = labeller(result.index)
    changes = [
        change._asdict()
        | {
            "label": label(change.step),
            "location": {"first": where.first, "probabilities": where.probabilities.tolist()},
        }
        for change, where in zip(
            result.changes(_LEVEL), details.uncertainty.changes.locations, strict=True
        )
    ]
    is_array = isinstance(threshold, np.ndarray)
    return {
        "format_version": details.process.format_version,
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
        "priors": [],
        "level": _LEVEL,
        "intervals": result.intervals(_LEVEL).tolist(),
        "changes": changes,
        "probabilities": details.uncertainty.probabilities.tolist(),
        "counts": _with_nulls(details.process.counts, int),
        "index": details.index_record
        if isinstance(details, SavedDetails)
        else save_index(result.index),
    } | details.process.own_fields()


def dumps(result: Findings) -> str:
    return json.dumps(to_dict(result), allow_nan=False)


@dataclass(eq=False)
class SavedEvents:
    settings: dict[str, Any]
    threshold: Any
    n_steps: int
    each_step: Floats

    def counts(self) -> Floats:
        return self.each_step


@dataclass(eq=False)
class SavedDetails:
    name: str | None
    settings: dict[str, Any]
    index_record: dict[str, Any] | None
    uncertainty: KnownUncertainty
    events: SavedEvents
    record: dict[str, Any]  # the saved fields that the process is made from
    intensity: Any
    values: Floats | None = None

    @cached_property
    def index(self) -> Any:
        return self.index_record and load_index(self.index_record, self.events.n_steps)

    @property
    def process(self) -> Process:
        points = _frozen(self.record["change_points"], np.int64)
        kind = Process.by_model[self.settings["name"]]
        process = kind.restore(self.events, points, self.record, self.intensity)
        process.regimes = tuple(Regime(**regime) for regime in self.record["regimes"])
        return process


def _frozen(items: Any, dtype: type = float) -> Any:
    array: Any = np.array(items, dtype)
    array.flags.writeable = False
    return array


def _from_dict(build: type[Result], saved: dict[str, Any], intensity: Any) -> Result:
    change_points, changes = _frozen(saved["change_points"], np.int64), saved["changes"]
    locations = [change["location"] for change in changes]
    threshold = saved["threshold"]
    threshold = _frozen(threshold) if isinstance(threshold, list) else threshold
    counts, probabilities = _frozen(saved.pop("counts")), _frozen(saved.pop("probabilities"))
    details = SavedDetails(
        saved["name"],
        saved["model"],
        saved["index"],
        KnownUncertainty(
            Changes(
                _frozen([change["evidence"] for change in changes]),
                _frozen([change["probability"] for change in changes]),
                tuple(
                    Location(where["first"], _frozen(where["probabilities"])) for where in locations
                ),
            ),
            probabilities,
        ),
        SavedEvents(saved["model"], threshold, saved["n_steps"], counts),
        saved,
        intensity,
    )
    process = details.process
    if (
        list(itertools.pairwise(process.bounds)) != [regime[:2] for regime in process.regimes]
        or not saved["n_steps"] == counts.size == probabilities.size
        or len(changes) != change_points.size
    ):
        raise ValueError("its change points, regimes and lengths disagree")
    return build(
        change_points,
        float(saved["objective"]),
        threshold,
        saved["n_steps"],
        saved["n_observed"],
        saved["n_events"],
        tuple(_warning(**caution) for caution in saved["warnings"]),
        details,
    )


def _warning(category: str, message: str) -> Warning:
    known = (exceptions.ClusteringWarning, exceptions.ModelWarning, exceptions.NoExceedanceWarning)
    return next((kind for kind in known if kind.__name__ == category), UserWarning)(message)


def loads(build: type[Result], text: str | bytes, intensity: Any) -> Result:
    try:
        saved = json.loads(text)
        if "results" in saved:
            raise ValueError("it holds one result for each group; open one of its 'results'")
        if saved["format_version"] not in FORMAT_VERSIONS:
            raise ValueError(
                f"its format_version is {saved['format_version']!r}, and this cpgen reads "
                f"up to {FORMAT_VERSIONS[-1]}; a newer cpgen may have written it"
            )
        return _from_dict(build, saved, intensity)
    except KeyError as error:
        raise ValueError(f"cannot open this as a cpgen result: it has no {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise ValueError(f"cannot open this as a cpgen result: {error}") from None
