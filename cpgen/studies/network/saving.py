"""A network's result as JSON, and back. docs/format.md describes it."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen._native.engine import DATE_LEVELS
from cpgen.results.findings import Size
from cpgen.results.saved_claims import claim_fields, open_claim
from cpgen.results.saved_index import load_index, save_index
from cpgen.results.saving import with_nulls
from cpgen.series.labels import labeller
from cpgen.studies.network.findings import SCOPES, Details, Network, SharedClaim
from cpgen.support.exceptions import ModelWarning
from cpgen.support.fields import integer, number, numbers, text, texts
from cpgen.support.settings import one_of

FORMAT, FORMAT_VERSION = "cpgen network", 2
_LEVEL = 0.9


def _saved_name(name: Any) -> Any:
    name = name.item() if isinstance(name, np.number) else name
    if isinstance(name, tuple):
        return list(map(_saved_name, name))
    return name if isinstance(name, int | float) and name == name else str(name)


def _name(saved: Any) -> Any:
    return tuple(map(_name, saved)) if isinstance(saved, list) else saved


def with_text_labels(network: Network, fields: dict[str, Any]) -> dict[str, Any]:
    label = labeller(network.index)
    end = label(fields["end"]) if fields["end"] < network.n_steps else None
    return fields | {"start_label": label(fields["start"]), "end_label": end}


def save(network: Network) -> dict[str, Any]:
    findings = [
        with_text_labels(network, vars(found))
        | claim_fields(each.claim)
        | {"stations": list(map(_saved_name, found.stations)), "rows": each.rows}
        | {"sizes": each.sizes, "freedom": each.freedom}
        | {"station_totals": each.observed, "datings": each.datings}
        for found, each in zip(network.findings(_LEVEL), network._details.claims, strict=True)
    ]
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stations": list(map(_saved_name, network.stations)),
        "left_out": [[_saved_name(name), why] for name, why in network.left_out.items()],
        "n_steps": network.n_steps,
        "level": _LEVEL,
        "findings": findings,
        "trend": network.trend,
        "remarks": network.remarks,
        "warnings": list(map(str, network.warnings)),
        "events": network._details.events,
        "has_ratios": network._details.has_ratios,
        "edges": network._details.edges.tolist(),
        "departures": with_nulls(network._details.departures, float),
        "index": network._details.index_record or save_index(network.index),
    }


def _quantiles(saved: Any, n_steps: int) -> tuple[float, ...]:
    size = len(DATE_LEVELS) * bool(len(saved))
    return tuple(numbers({"datings": saved}, "datings", size, low=-1, high=n_steps + 1).tolist())


def _shared_claim(saved: Any, n_stations: int, n_steps: int, measure: str) -> SharedClaim:
    rows = numbers(saved, "rows", max(len(saved["rows"]), 1), low=0, high=n_stations - 1)
    sizes = numbers(saved, "sizes", rows.size, len(Size._fields))
    if (sizes[:, :3] <= 0).any():
        raise ValueError("a station's ratio and events must be above 0")
    claim, observed = open_claim(saved, n_steps, measure), ()
    if saved.get("station_totals"):
        observed = tuple(numbers(saved, "station_totals", rows.size).tolist())
    start, end = saved.get("datings", [[], []])
    return SharedClaim(
        claim if observed else claim._replace(observed=None),
        one_of("a finding's scope", saved["scope"], SCOPES),
        tuple(rows.astype(int).tolist()),
        tuple(Size(*size) for size in sizes.tolist()),
        number(saved, "freedom", 0),
        observed,
        (_quantiles(start, n_steps), _quantiles(end, n_steps)),
    )


def restore(saved: Any) -> Network:
    if saved["format"] != FORMAT or saved["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"it is a {saved['format']!r} of format_version {saved['format_version']!r}, and this"
            f" cpgen reads up to {FORMAT_VERSION}; a newer cpgen may have written it"
        )
    stations, n_steps = tuple(map(_name, saved["stations"])), integer(saved, "n_steps", 2, 10**8)
    edges = numbers(saved, "edges", max(len(saved["edges"]), 2), low=0, high=n_steps)
    measure = "level" if saved["events"] is None else "rate"
    return Network(
        stations,
        {_name(name): str(why) for name, why in saved["left_out"]},
        n_steps,
        None if saved["index"] is None else load_index(saved["index"], n_steps),
        None if saved["trend"] is None else text(saved, "trend"),
        texts(saved, "remarks"),
        tuple(map(ModelWarning, texts(saved, "warnings"))),
        Details(
            tuple(
                _shared_claim(each, len(stations), n_steps, measure) for each in saved["findings"]
            ),
            None if saved["events"] is None else text(saved, "events"),
            saved["has_ratios"] is True,
            edges.astype(np.int64),
            numbers(saved, "departures", len(stations), edges.size - 1, gaps=True),
            index_record=saved["index"],
        ),
    )
