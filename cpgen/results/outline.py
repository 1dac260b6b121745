"""What the page of a segmentation says."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cpgen.results import report
from cpgen.results.figures import Figures
from cpgen.results.limits import limits_of
from cpgen.results.page import Page, as_points
from cpgen.results.pictures import plot_result
from cpgen.series.labels import labeller

_MUCH_MISSING = 0.1


def _limits(result: Figures) -> Iterator[str]:
    process, claims = result._details.process, result._details.claims
    yield from map(str, result.warnings)
    yield from (remark for remark in process.remarks[1:] if "cannot" in remark)
    yield from limits_of(claims.findings, process.voice(result.index), bool(claims.trend))
    if not process.remarks:
        yield "This model has no baseline, so seasons and spells can look like changes to it."
    if (missing := 1 - result.n_observed / result.n_steps) > _MUCH_MISSING:
        yield f"{missing:.0%} of the steps are missing, and are taken to be like the rest."


def page_of(result: Figures, level: float, unit: str = "") -> Page:
    process, claims = result._details.process, result._details.claims
    voice = process.voice(result.index)._replace(unit=unit)
    changes = [claim for claim in claims.findings if claim.shape != "spike"]
    largest = max(changes or claims.findings, key=lambda c: abs(c.size.extra_events), default=None)
    told = report.sentences(claims, voice) + report.least_found(claims, voice)
    table = report.finding_table(result, level, labeller(result.index))
    return Page(
        report.qualified_title(result),
        f"{report.tally(result)}, from {voice.period(0, result.n_steps)}",
        told or ["No change was found."],
        table._replace(header=[*table.header[:2], "may have begun", *table.header[3:]]),
        partial(plot_result, result, level),
        "The record, with what was fitted to it as a thick line."
        + " An upright line is a change, and the band at its top shows when it may have begun."
        * bool(changes),
        {
            "Close calls": report.close_calls(claims, voice) or ["None"] * process.tells_findings,
            "What was allowed for": as_points(process.remarks[:1]),
            "Limits": list(_limits(result)),
        },
        result._details.origin,
        voice.sentence(largest) if largest else "",
        abs(largest.size.extra_events) if largest else 0.0,
    )
