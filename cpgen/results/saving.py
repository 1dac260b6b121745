"""The saved form of a result. docs/format.md describes it."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from cpgen.results.figures import Figures
from cpgen.results.opening import SavedDetails
from cpgen.results.saved_claims import save_claims
from cpgen.results.saved_index import save_index
from cpgen.series.labels import labeller
from cpgen.support.arrays import Floats

_LEVEL = 0.9


def with_nulls(values: Floats, dtype: type) -> list[Any]:
    missing = np.isnan(values)
    items: Any = np.where(missing, 0, values).astype(dtype).astype(object)
    items[missing] = None
    return items.tolist()


def to_dict(result: Figures) -> dict[str, Any]:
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
    return (
        {
            "format_version": details.process.format_version,
            "name": result.name,
            "model": result.model,
            "change_points": result.change_points.tolist(),
            "objective": result.objective,
            "threshold": with_nulls(threshold, float) if is_array else threshold,
            "n_steps": result.n_steps,
            "n_observed": result.n_observed,
            "n_events": result.n_events,
            "warnings": [
                {"category": type(w).__name__, "message": str(w)} for w in result.warnings
            ],
            "regimes": [regime._asdict() for regime in result.regimes],
            "priors": [],
            "level": _LEVEL,
            "intervals": result.intervals(_LEVEL).tolist(),
            "changes": changes,
            "probabilities": details.uncertainty.probabilities.tolist(),
            "counts": with_nulls(details.process.counts, int),
            "index": details.index_record
            if isinstance(details, SavedDetails)
            else save_index(result.index),
        }
        | details.process.own_fields()
        | (save_claims(result, _LEVEL) if details.process.format_version >= 3 else {})
    )


def dumps(result: Figures) -> str:
    return json.dumps(to_dict(result), allow_nan=False)
