"""A result as rows, for a DataFrame or a CSV file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from cpgen.results.figures import Figures
from cpgen.results.findings import Coefficient, Finding
from cpgen.series.labels import labeller

FINDING_HEADER = [field.name for field in fields(Finding)]
FINDING_HEADER.insert(FINDING_HEADER.index("measure"), "close_call")  # where it has always been
COEFFICIENT_HEADER = [field.name for field in fields(Coefficient)]
_FINDING_COLUMNS = ("start", "end", "rate_ratio", "lower", "upper", "extra_events", "probability")


def regime_rows(result: Figures, level: float, label: Callable[[int], Any]) -> list[dict[str, Any]]:
    """A row for each regime, with the change that began it."""
    rows, ratios = [], [[None] * 3, *result.rate_ratios(level).tolist()]
    changes = (None, *result.changes(level))
    for regime, change, ratio in zip(result.regimes, changes, ratios, strict=True):
        row: dict[str, Any] = {"start": regime.start, "stop": regime.stop}
        if result.index is not None:
            row |= {"first": label(regime.start), "last": label(regime.stop - 1)}
        row |= regime._asdict()
        row |= {name: value for name, value in row.pop("parameters").items() if name not in row}
        for end in ("lower", "upper"):
            row[f"change_{end}"] = change and label(getattr(change, end))
        for field in ("probability", "evidence", "rate_ratio"):
            row[field] = change and getattr(change, field)
        rows.append(row | {"rate_ratio_lower": ratio[1], "rate_ratio_upper": ratio[2]})
    return _with_findings(rows, result, level) if result._details.process.tells_findings else rows


def _with_findings(
    rows: list[dict[str, Any]], result: Figures, level: float
) -> list[dict[str, Any]]:
    """Each regime gains the finding that starts with it, and the number of its spikes."""
    findings = result.findings(level)
    starting = {found.start: found for found in findings if found.shape != "spike"}
    spikes = [found.start for found in findings if found.shape == "spike"]
    for row in rows:
        found = starting.get(row["start"])
        row["finding"] = found and found.shape
        row |= {f"finding_{name}": found and getattr(found, name) for name in _FINDING_COLUMNS}
        row["n_spikes"] = sum(row["start"] <= step < row["stop"] for step in spikes)
    return rows


def finding_fields(
    result: Figures, finding: Finding, label: Callable[[int], str]
) -> dict[str, Any]:
    """With its labels as text."""
    end = label(finding.end) if finding.end < result.n_steps else None
    return vars(finding) | {"start_label": label(finding.start), "end_label": end}


def finding_rows(
    result: Figures, level: float, label: Callable[[int], str]
) -> list[dict[str, Any]]:
    """A row for each finding, and then for each close call."""
    return [
        dict.fromkeys(FINDING_HEADER)
        | finding_fields(result, finding, label)
        | {"close_call": is_call}
        for is_call, findings in (
            (False, result.findings(level)),
            (True, result.close_calls(level)),
        )
        for finding in findings
    ]


def adjusted_rows(result: Figures) -> list[dict[str, Any]]:
    """A row for each step; a missing one has no value."""
    label, values = labeller(result.index), result._details.adjusted().tolist()
    name = "step" if result.index is None else "time"
    return [{name: label(k), "adjusted": x if x == x else None} for k, x in enumerate(values)]
