"""A result as text."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Callable, Iterable

from cpgen.results.figures import Figures
from cpgen.results.findings import Claim, Claims, Finding
from cpgen.results.sentences import Voice, percent
from cpgen.series.labels import labeller
from cpgen.support.moved import moved_names
from cpgen.support.text import Table, figure, plural, printable

_MOST_TOLD = 8  # findings; of more, the largest are
_MOST_REGIMES = 20  # in the table of a result that tells its findings
_HUGE = 0.5  # if a lasting fall to this much would be missed, "no change" says little


def title(result: Figures) -> str:
    n_changes, n_spikes = result.change_points.size, 0
    if result._details.process.tells_findings:
        shapes = [claim.shape for claim in result._details.claims.findings]
        n_spikes = shapes.count("spike")
        n_changes = len(shapes) - n_spikes
    subject = f" in {printable(result.name)}" if result.name else ""
    spikes = f", {'and' if n_changes else 'but'} {plural(n_spikes, 'spike')}" if n_spikes else ""
    return (plural(n_changes, "change") if n_changes else "No change") + subject + spikes


def qualified_title(result: Figures) -> str:
    """With whatever would make a bare "No change" misleading."""
    if not result._details.process.tells_findings:
        return title(result)
    claims, text = result._details.claims, title(result)
    is_quiet = bool(claims.least_ratios)
    if claims.trend:
        text += f", {'beyond' if is_quiet else 'on top of'} {printable(claims.trend)}"
    if is_quiet and claims.close_calls:
        text += f"; {plural(len(claims.close_calls), 'close call')}"
    elif is_quiet and claims.least_ratios[0] < _HUGE:
        text += "; only a large one would have shown"
    return text


def tally(result: Figures) -> str:
    events, missing = (
        result._details.process.tally(result.n_events),
        result.n_steps - result.n_observed,
    )
    return (
        f"{events} in {plural(result.n_observed, 'observed step')}"
        + f"; {missing:,} missing" * (missing > 0)
    )


def _headline(result: Figures) -> str:
    process = result._details.process
    model = f" ({printable(process.title)}, objective {result.objective:.2f})"
    return f"{qualified_title(result)}{'' if process.tells_findings else model}\n{tally(result)}"


def _largest(claims: tuple[Claim, ...]) -> list[int]:
    """Their places, in order of time."""
    order = sorted(range(len(claims)), key=lambda k: -abs(claims[k].size.extra_events))
    return sorted(order[:_MOST_TOLD])


def wrapped(sentences: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(printable(s), 88, break_on_hyphens=False) for s in sentences)


def sentences(claims: Claims, voice: Voice) -> list[str]:
    shown = _largest(claims.findings)
    told = [voice.sentence(claims.findings[k]) for k in shown]
    if len(shown) < len(claims.findings):
        told.append(f"These are the largest of {len(claims.findings):,} findings.")
    return told


def close_calls(claims: Claims, voice: Voice) -> list[str]:
    return [
        f"A close call, with a probability of {claim.probability:.2f}: {voice.sentence(claim)}"
        for claim in claims.close_calls
    ]


def least_found(claims: Claims, voice: Voice) -> list[str]:
    if not claims.least_ratios:
        return []
    fall, rise = claims.least_ratios
    what = " in values" if voice.has_ratios else " in the share of values above the median"
    return [
        "The series says too little for any but a vast change to show."
        if fall < 0.02
        else f"A lasting fall of {percent(fall)} or rise of {percent(rise)}"
        f"{what * (not voice.events)}, half way through, would most likely have been found."
    ]


def finding_table(result: Figures, level: float, label: Callable[[int], str]) -> Table:
    claims, findings = result._details.claims.findings, result.findings(level)
    ranges = dict(zip(result.change_points.tolist(), result.intervals(level).tolist(), strict=True))

    def row(found: Finding, claim: Claim) -> tuple[str, ...]:
        ratios = figure(found.rate_ratio), f"{figure(found.lower)} to {figure(found.upper)}"
        first, last = ranges.get(found.start, (found.start, found.start))
        return (
            found.shape + " in spread" * (found.measure == "spread"),
            label(found.start),
            "" if found.shape == "spike" else f"{label(first)} to {label(last)}",
            label(found.end - 1) if found.end > found.start + 1 else "",
            f"{found.probability:.3f}",
            *(ratios if claim.has_ratio else ("none", "")),
        )

    interval = f"{100 * level:g}% interval"
    header = ("finding", "from", interval, "to", "probability", "ratio", interval)
    return Table(header, [row(findings[k], claims[k]) for k in _largest(claims)], 4)


def _change_table(result: Figures, level: float, label: Callable[[int], str]) -> str:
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
    return str(Table(header, rows, 2))


def _regime_table(result: Figures, label: Callable[[int], str]) -> str:
    process = result._details.process
    rows = [
        [label(r.start), label(r.stop - 1), f"{r.n_observed:,}", *process.regime_cells(r)]
        for r in process.regimes
    ]
    return str(Table(["from", "to", "observed", *process.regime_header], rows, 2))


def parameter_table(result: Figures, level: float) -> Table:
    """Of the paper's model."""
    label, regimes = labeller(result.index), result.regimes
    rows = [[label(regime.start)] for regime in regimes]
    for row, regime, ends in zip(rows, regimes, result.parameter_intervals(level), strict=True):
        for name, (lower, upper) in ends.items():
            row += figure(regime.parameters[name]), f"{figure(lower)} to {figure(upper)}"
    interval = f"{100 * level:g}% interval"
    header = [cell for name in regimes[0].parameters for cell in (name, interval)]
    return Table(["from", *header], rows, 1)


def summarize(result: Figures, level: float, unit: str = "") -> str:
    label = labeller(result.index)
    process, parts = result._details.process, [_headline(result)]
    if process.tells_findings:
        claims, voice = result._details.claims, process.voice(result.index)._replace(unit=unit)
        told = (each(claims, voice) for each in (sentences, close_calls, least_found))
        table = finding_table(result, level, label)
        parts += wrapped(itertools.chain(*told)), str(table) if table.rows else ""
    else:
        parts.append(_change_table(result, level, label))
    if not process.tells_findings or result.change_points.size < _MOST_REGIMES:
        parts.append(_regime_table(result, label))
    return "\n\n".join(filter(None, [*parts, wrapped(process.remarks)]))


__getattr__ = moved_names(regime_rows="results.rows.regime_rows")
