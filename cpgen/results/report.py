"""A result as text and as rows."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import Any

from cpgen.results.findings import Findings
from cpgen.series.labels import labeller
from cpgen.support.text import figure, plural, printable, table


def title(result: Findings) -> str:
    n_changes = result.change_points.size
    subject = f" in {printable(result.name)}" if result.name else ""
    return (plural(n_changes, "change") if n_changes else "No change") + subject


def _headline(result: Findings) -> str:
    process, missing = result._details.process, result.n_steps - result.n_observed
    return (
        f"{title(result)} ({printable(process.title)}, objective {result.objective:.2f})\n"
        f"{plural(result.n_events, process.noun)} {printable(process.condition)} in "
        f"{plural(result.n_observed, 'observed step')}"
        + (f"; {missing:,} missing" if missing else "")
    )


def _change_table(result: Findings, level: float, label: Callable[[int], str]) -> str:
    changes = result.changes(level)
    if not changes:
        return (
            "Probability of a single change anywhere:"
            f" {result._details.uncertainty.chance_of_one:.3f}"
        )
    rows = [
        (
            label(change.step),
            f"{label(change.lower)} to {label(change.upper)}",
            f"{change.probability:.3f}",
            f"{change.evidence:.1f}",
            figure(change.rate_ratio),
            f"{figure(lower)} to {figure(upper)}",
        )
        for change, (_, lower, upper) in zip(
            changes, result.rate_ratios(level).tolist(), strict=True
        )
    ]
    interval = f"{100 * level:g}% interval"
    header = ("change", interval, "probability", "evidence", "rate ratio", interval)
    return table(header, rows, 2)


def _regime_table(result: Findings, label: Callable[[int], str]) -> str:
    process = result._details.process
    rows = [
        [label(r.start), label(r.stop - 1), f"{r.n_observed:,}", *process.regime_cells(r)]
        for r in process.regimes
    ]
    return table(["from", "to", "observed", *process.regime_header], rows, 2)


def summarize(result: Findings, level: float) -> str:
    label = labeller(result.index)
    parts = _headline(result), _change_table(result, level, label), _regime_table(result, label)
    remarks = "\n".join(textwrap.fill(printable(s), 88) for s in result._details.process.remarks)
    return "\n\n".join([*parts, remarks] if remarks else parts)


def regime_rows(
    result: Findings, level: float, label: Callable[[int], Any]
) -> list[dict[str, Any]]:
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
    return rows
