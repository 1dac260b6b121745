"""Opens a saved result, and refuses one whose parts do not fit together."""

from __future__ import annotations

import itertools
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from cpgen.results.figures import Figures
from cpgen.results.findings import Claims, Coefficient
from cpgen.results.process import Process, Regime
from cpgen.results.saved_claims import open_claims
from cpgen.results.saved_index import load_index
from cpgen.results.uncertainty import Changes, KnownUncertainty, Location
from cpgen.support import exceptions
from cpgen.support.arrays import Floats, Steps
from cpgen.support.calls import Origin
from cpgen.support.fields import integer, number, numbers, opening, text
from cpgen.support.settings import one_of
from cpgen.support.text import printable

FORMAT_VERSIONS = (1, 2, 3, 4)
_LARGEST = np.finfo(float).max
_WARNINGS = (exceptions.ClusteringWarning, exceptions.ModelWarning, exceptions.NoExceedanceWarning)

Result = TypeVar("Result", bound=Figures)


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
    index: Any
    index_record: dict[str, Any] | None  # as it was saved, for a reader without pandas
    uncertainty: KnownUncertainty
    events: SavedEvents
    change_points: Steps
    regimes: tuple[Regime, ...]
    record: dict[str, Any]  # the saved fields that the process is made from
    intensity: Any
    values: Floats | None = None
    origin: Origin = Origin()  # noqa: RUF009

    @property
    def process(self) -> Process:
        kind = Process.by_model[self.settings["name"]]
        process = kind.restore(self.events, self.change_points, self.record, self.intensity)
        process.regimes = self.regimes  # as saved, not as recomputed
        return process

    @cached_property
    def claims(self) -> Claims:
        """Read from the changes, unless the file has its own."""
        return self.process.qualified(self.process.claims(self.uncertainty), self.index)

    @property
    def bare_claims(self) -> Claims:
        return self.claims

    def adjusted(self) -> Floats:
        raise ValueError(
            "a saved result has not kept its values; fit the series again to adjust it"
        )

    def coefficients(self, tail: float) -> list[Coefficient]:
        raise ValueError(
            "a saved result has not kept its covariates; fit the series again for them"
        )


def _events(saved: dict[str, Any]) -> SavedEvents:
    n_steps, settings, threshold = integer(saved, "n_steps", 2), saved["model"], saved["threshold"]
    one_of("its model's name", settings["name"], Process.by_model)
    counts = numbers(saved, "counts", n_steps, low=0, high=2.0**53, gaps=True)
    if isinstance(threshold, list):
        threshold = numbers(
            saved, "threshold", len(threshold), low=-_LARGEST, high=_LARGEST, gaps=True
        )
    elif threshold is not None:
        threshold = number(saved, "threshold", -_LARGEST, _LARGEST)
    return SavedEvents(settings, threshold, n_steps, counts)


def _regimes(saved: dict[str, Any], counts: Floats, change_points: Steps) -> tuple[Regime, ...]:
    regimes = tuple(
        Regime(
            integer(regime, "start"),
            integer(regime, "stop"),
            integer(regime, "n_observed", 1),
            integer(regime, "n_events"),
            {name: number(regime["parameters"], name, 0) for name in regime["parameters"]},
            *(number(regime, f"{kind}_rate", 0) for kind in ("min", "mean", "max")),
        )
        for regime in saved["regimes"]
    )
    spans = itertools.pairwise([0, *change_points.tolist(), counts.size])
    parts = [(start, stop, counts[start:stop]) for start, stop in spans]
    tallies = [
        (start, stop, np.sum(~np.isnan(part)), np.nansum(part)) for start, stop, part in parts
    ]
    totals = integer(saved, "n_observed"), integer(saved, "n_events")
    if tallies != [regime[:4] for regime in regimes] or totals != (
        np.sum(~np.isnan(counts)),
        np.nansum(counts),
    ):
        raise ValueError("its change points, regimes and counts disagree")
    if len({tuple(regime.parameters) for regime in regimes}) > 1 or not regimes[0].parameters:
        raise ValueError("its regimes' parameters disagree")
    return regimes


def _location(saved: dict[str, Any], n_steps: int) -> Location:
    size = len(saved["probabilities"])
    probabilities = numbers(saved, "probabilities", size, low=0, high=1)
    if not probabilities.sum() > 0:
        raise ValueError("a change has no place")
    return Location(integer(saved, "first", 1, n_steps - size), probabilities)


def _uncertainty(saved: dict[str, Any], change_points: Steps, n_steps: int) -> KnownUncertainty:
    changes = saved["changes"]
    if [change["step"] for change in changes] != change_points.tolist():
        raise ValueError("its changes and change points disagree")
    return KnownUncertainty(
        Changes(
            np.array([number(change, "evidence") for change in changes]),
            np.array([number(change, "probability", 0, 1) for change in changes]),
            tuple(_location(change["location"], n_steps) for change in changes),
        ),
        numbers(saved, "probabilities", n_steps, low=0, high=1),
    )


def _warning(saved: dict[str, Any]) -> Warning:
    kind = next((kind for kind in _WARNINGS if kind.__name__ == saved["category"]), UserWarning)
    return kind(printable(text(saved, "message")))


def _from_dict(build: type[Result], saved: dict[str, Any], intensity: Any) -> Result:
    events = _events(saved)
    places = numbers(
        saved, "change_points", len(saved["change_points"]), low=1, high=events.n_steps - 1
    )
    change_points = places.astype(np.int64)
    change_points.flags.writeable = False
    if np.any(change_points != places):
        raise ValueError("its change points must be whole numbers")
    details = SavedDetails(
        None if saved["name"] is None else text(saved, "name"),
        events.settings,
        None if saved["index"] is None else load_index(saved["index"], events.n_steps),
        saved["index"],
        _uncertainty(saved, change_points, events.n_steps),
        events,
        change_points,
        _regimes(saved, events.each_step, change_points),
        {name: field for name, field in saved.items() if name not in ("counts", "probabilities")},
        intensity,
    )
    details.process.check_saved()
    if saved["format_version"] >= 3:
        details.claims = open_claims(saved, events.each_step)
    return build(
        change_points,
        number(saved, "objective"),
        events.threshold,
        events.n_steps,
        saved["n_observed"],
        saved["n_events"],
        tuple(map(_warning, saved["warnings"])),
        details,
    )


def _no_constant(word: str) -> None:
    raise ValueError(f"it holds {word}, which is not JSON")


def loads(build: type[Result], content: str | bytes, intensity: Any) -> Result:
    with opening("result"):
        saved = json.loads(content, parse_constant=_no_constant)
        if "results" in saved:
            raise ValueError("it holds one result for each group; open one of its 'results'")
        if saved["format_version"] not in FORMAT_VERSIONS:
            raise ValueError(
                f"its format_version is {saved['format_version']!r}, and this cpgen reads up to "
                f"{FORMAT_VERSIONS[-1]}; a newer cpgen may have written it"
            )
        return _from_dict(build, saved, intensity)
