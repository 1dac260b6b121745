"""A result as text and as rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._series import is_pandas

if TYPE_CHECKING:
    from .segmentation import Segmentation


def printable(text: Any) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def labeller(index: Any) -> Callable[[int], str]:
    """Names a position by its label, showing no more of a time than the index uses."""
    if index is None:
        return str
    if not is_pandas(index, "DatetimeIndex"):
        return lambda step: printable(index[step])
    sample = index[:2000]
    if (sample.tz_localize(None).normalize() == sample.tz_localize(None)).all():
        return lambda step: index[step].date().isoformat()
    whole_minutes = not (sample.second.any() or sample.microsecond.any())
    return lambda step: index[step].isoformat(" ", "minutes" if whole_minutes else "auto")


def describe_events(result: Segmentation) -> str:
    """Such as "above 37"."""
    threshold = result.threshold
    if result.model["name"] == "ladder":
        return f"of {plural(threshold.size, 'threshold')}"
    if threshold is None:
        return "counted"
    limit = "each step's threshold" if isinstance(threshold, np.ndarray) else f"{threshold:g}"
    return f"{result.model['side']} {limit}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], n_left: int) -> str:
    """Aligned columns: the first n_left to the left, and the rest, numbers, to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if k < n_left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    )


def _headline(result: Segmentation) -> str:
    n_changes, model = result.change_points.size, result.model
    subject = f" in {printable(result.name)}" if result.name else ""
    missing = result.n_steps - result.n_observed
    noun = "exceedance" if model["name"] == "ladder" else "event"
    kind = "threshold ladder" if model["name"] == "ladder" else printable(model["intensity"])
    return (
        f"{plural(n_changes, 'change') if n_changes else 'No change'}{subject} "
        f"({kind}, objective {result.objective:.2f})\n"
        f"{plural(result.n_events, 'cluster' if model.get('decluster') else noun)} "
        f"{describe_events(result)} in {plural(result.n_observed, 'observed step')}"
        + (f"; {missing:,} missing" if missing else "")
    )


def _change_table(result: Segmentation, level: float, label: Callable[[int], str]) -> str:
    changes = result.changes(level)
    if not changes:
        return f"Probability of a single change anywhere: {result.probabilities().sum():.3f}"
    rows = [
        (
            label(change.step),
            f"{label(change.lower)} to {label(change.upper)}",
            f"{change.probability:.3f}",
            f"{change.evidence:.1f}",
            f"{change.rate_ratio:#.3g}".rstrip("."),
        )
        for change in changes
    ]
    header = ("change", f"{100 * level:g}% interval", "probability", "evidence", "rate ratio")
    return table(header, rows, 2)


def _regime_table(result: Segmentation, label: Callable[[int], str]) -> str:
    is_ladder = result.model["name"] == "ladder"
    header = ["from", "to", "observed"]
    header += [f">{limit:.4g}" for limit in result.threshold] if is_ladder else ["events", "rate"]
    rows = []
    for regime in result.regimes:
        rates = [f"{share:.2f}" for share in regime.parameters.values()]
        if not is_ladder:
            rates = [f"{regime.n_events:,}", f"{regime.mean_rate:#.3g}".rstrip(".")]
        rows.append([label(regime.start), label(regime.stop - 1), f"{regime.n_observed:,}", *rates])
    return table(header, rows, 2)


def summarize(result: Segmentation, level: float) -> str:
    label = labeller(result.index)
    parts = _headline(result), _change_table(result, level, label), _regime_table(result, label)
    return "\n\n".join(parts)


def regime_rows(
    result: Segmentation, level: float, label: Callable[[int], Any]
) -> list[dict[str, Any]]:
    """A row for each regime, with the change that began it."""
    rows = []
    for regime, change in zip(result.regimes, (None, *result.changes(level)), strict=True):
        row: dict[str, Any] = {"start": regime.start, "stop": regime.stop}
        if result.index is not None:
            row |= {"first": label(regime.start), "last": label(regime.stop - 1)}
        row |= regime._asdict()
        row |= {name: value for name, value in row.pop("parameters").items() if name not in row}
        for end in ("lower", "upper"):
            row[f"change_{end}"] = change and label(getattr(change, end))
        for field in ("probability", "evidence", "rate_ratio"):
            row[field] = change and getattr(change, field)
        rows.append(row)
    return rows
