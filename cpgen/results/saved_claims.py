"""Findings and close calls as JSON, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.results.figures import Figures
from cpgen.results.findings import MEASURES, SHAPES, Claim, Claims, Finding, Size
from cpgen.results.rows import finding_fields
from cpgen.series.labels import labeller
from cpgen.support.arrays import Floats
from cpgen.support.fields import integer, number, numbers, text
from cpgen.support.settings import one_of


def claim_fields(claim: Claim) -> dict[str, Any]:
    """What it has beyond its finding."""
    return {
        "events_with": claim.size.events_with,
        "events_without": claim.size.events_without,
        "until": claim.until,
        "paces": list(claim.paces),
        "aside": claim.aside,
        "level": claim.level,
    }


def save_claims(result: Figures, level: float) -> dict[str, Any]:
    def saved(findings: list[Finding], claims: tuple[Claim, ...]) -> list[dict[str, Any]]:
        return [
            finding_fields(result, finding, label) | claim_fields(claim)
            for finding, claim in zip(findings, claims, strict=True)
        ]

    claims, label = result._details.claims, labeller(result.index)
    return {
        "findings": saved(result.findings(level), claims.findings),
        "close_calls": saved(result.close_calls(level), claims.close_calls),
        "trend": claims.trend,
        "least_ratios": list(claims.least_ratios),
        "freedom": claims.freedom,
    }


def open_claim(saved: Any, n_steps: int, measure: str = "rate") -> Claim:
    """Format 3 has no measure, totals, level or peak."""
    shape = one_of("a finding's shape", saved["shape"], SHAPES)
    start = integer(saved, "start", 0, n_steps - 1)
    lasts = shape not in ("step", "turn")
    size = Size(
        number(saved, "rate_ratio", 1e-30, 1e30),
        number(saved, "events_with", 0),
        number(saved, "events_without", 0),
        number(saved, "extra_events"),
        number(saved, "difference"),
    )
    return Claim(
        shape,
        start,
        integer(saved, "end", start + lasts, n_steps if lasts else start),
        number(saved, "probability", 0, 1),
        size,
        integer(saved, "until", start + 1, n_steps),
        tuple(numbers(saved, "paces", 2 * (shape == "turn")).tolist()),
        text(saved, "aside"),
        one_of("a finding's measure", saved.get("measure", measure), MEASURES),
        number(saved, "observed") if "observed" in saved else None,
        None if saved.get("level") is None else number(saved, "level"),
        None if saved.get("peak") is None else integer(saved, "peak", 0, n_steps - 1),
    )


def open_claims(saved: dict[str, Any], counts: Floats) -> Claims:
    n_steps, measure = counts.size, "rate" if saved["model"]["name"] == "rate" else "level"

    def opened(fields: Any) -> Claim:
        claim = open_claim(fields, n_steps, measure)
        if claim.observed is None and measure == "rate":
            return claim._replace(observed=float(np.nansum(counts[claim.start : claim.until])))
        return claim

    return Claims(
        tuple(map(opened, saved["findings"])),
        tuple(map(opened, saved["close_calls"])),
        None if saved["trend"] is None else text(saved, "trend"),
        tuple(numbers(saved, "least_ratios", 2 * bool(saved["least_ratios"]), low=0).tolist()),
        number(saved, "freedom", 0),
    )
