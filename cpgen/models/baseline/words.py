"""What was allowed for, in plain words."""

from __future__ import annotations

import math
from typing import Any

from cpgen._native.rate_fits import RateFit
from cpgen.models.baseline.record import Record
from cpgen.series.labels import labeller

_ADJECTIVES = {"year": "yearly", "week": "weekly", "day": "daily"}
_NOTICEABLE = 1.25  # a factor in variance
_CLOSE = 2.5  # nats


def times(factor: float) -> str:
    return f"{factor:,.0f}" if factor >= 2.95 else f"{factor:.1f}"


def cycles_found(record: Record, fit: RateFit) -> list[str]:
    """The cycles that have a wave in the baseline. A wave belongs to the shortest that has it."""
    by_length = sorted(record.periods.items(), key=lambda item: item[1])
    owners = {
        next(name for name, period in by_length if abs((turns * period + 0.5) % 1 - 0.5) < 1e-6)
        for turns, _, _ in fit.terms[1]
    }
    return [name for name in record.periods if name in owners]


def name_cycle(name: str) -> str:
    return f"a {_ADJECTIVES[name]} cycle" if name in _ADJECTIVES else f"a cycle of {name}"


def name_trend(log_ratio: float, years: float | None) -> str:
    """Such as "a fall of 4% a year", from the change over the whole series."""
    yearly = years is not None and years >= 2
    ratio = math.exp(min(log_ratio / years if yearly and years else log_ratio, 30))
    percent = 100 * abs(ratio - 1)
    size = f"{percent:,.0f}%" if percent >= 2 else f"{percent:.2g}%"
    return (
        f"a {'rise' if ratio > 1 else 'fall'} of {size} {'a year' if yearly else 'over the series'}"
    )


def allowances(
    record: Record, fit: RateFit, trend: str | None, inflation: float, overdispersion: float = 1
) -> list[str]:
    """A phrase for each thing that the baseline and the penalty allow for."""
    phrases = (
        []
        if record.exposure is None
        else ["exposure" if record.exposure_given else "unequal steps"]
    )
    phrases += map(name_cycle, cycles_found(record, fit))
    if record.covariates and record.covariates.names:
        phrases.append("the effects of " + ", ".join(dict.fromkeys(record.covariates.names)))
    if overdispersion > _NOTICEABLE:
        phrases.append(f"overdispersion, with {times(overdispersion)} times a Poisson's variance")
    if inflation > _NOTICEABLE:
        phrases.append(f"spells, which make counts vary {times(inflation)} times as much")
    return phrases if trend is None else [*phrases, trend]


def remarks(
    record: Record, fit: RateFit, phrases: list[str], index: Any, n_changes: int
) -> list[str]:
    """The sentences of a summary."""
    found = "; ".join(phrases) or "nothing, as no cycle, trend or spells were found"
    sentences = [f"Allowed for: {found}."]
    lead, rival_changes, rival_step = fit.rival
    if lead < _CLOSE and rival_changes > n_changes:
        step = (
            f"A step at {labeller(index)(rival_step)} fits" if n_changes == 0 else "More steps fit"
        )
        sentences.append(f"{step} about as well as the trend; the data cannot tell them apart.")
    elif lead < _CLOSE and rival_changes < n_changes:
        steps = "the step" if n_changes == 1 else "some of the steps"
        sentences.append(
            f"A steady trend fits about as well as {steps}; the data cannot tell them apart."
        )
    for name, period in record.periods.items():
        told = record.allowance.cycles is not None
        if not record.allowance.covers(period, record.n_steps) and (
            told or record.n_steps > period / 8
        ):
            sentences.append(
                f"The series has too few cycles of {'a ' * (name in _ADJECTIVES)}{name}, so "
                f"{'a season' if name == 'year' else 'that cycle'} cannot be told from a change."
            )
    return sentences
