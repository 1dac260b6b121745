"""What a result claims beyond the findings of its search: close calls, a trend, or given steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cpgen._native.engine import Engine
from cpgen.models.baseline.answer import Answer, claim_of, in_order, refit, worth_telling
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.shapes import PEAK
from cpgen.results.findings import Claim, Claims
from cpgen.results.sentences import name_pace
from cpgen.support.arrays import Floats, Steps

_MOST_CALLS = 3
_CLOSE = 0.18  # the probability from which a call is close
_WORTH_LISTING = 0.05  # beside one that is


def step_claims(engine: Engine, points: Steps, presence: Floats) -> Claims:
    """Of steps that another search placed, and whose probabilities it gave."""
    chances = dict(zip(points.tolist(), presence.tolist(), strict=True))
    found = [
        claim
        if claim.shape == "spike"
        else claim._replace(probability=min(chances[claim.start], chances[claim.end]))
        for claim in map(claim_of, engine.findings())
    ]
    return Claims(in_order(found), freedom=engine.noise()[3])


def close_calls(record: Record, answer: Answer) -> Iterator[Claim]:
    """Each is measured in the model that has it too."""
    model, n_calls = answer.model, 0
    for call in sorted(model.close_calls, key=lambda shape: -shape.log_odds):
        if n_calls == _MOST_CALLS or call.chance < (_WORTH_LISTING if n_calls else _CLOSE):
            return
        findings = refit(record, answer, model.with_shape(call), False).findings()
        first = call.dates(model.n_steps)[0]
        starts = range(first, (call.top if call.kind == PEAK else first) + 1)
        own = [c for c in worth_telling(findings) if c.shape != "spike" and c.start in starts]
        claim = min(own, key=lambda each: abs(each.probability - call.chance), default=None)
        if claim is None or claim.probability > 0.5:
            continue
        lower, upper = claim.size.interval(0.25, False)
        if not lower < 1 < upper:  # or else the values proposed it, and the events do not show it
            n_calls += 1
            yield claim._replace(aside="in place of the trend" * (model.sloped and not call.sloped))


def _trend(fitted: Levels, index: Any, is_signed: bool) -> str | None:
    """A slope that has turned is no steady trend."""
    baseline = fitted.baseline
    if baseline.slope is None or baseline.has_turned:
        return None
    if is_signed:
        return f"a steady {'rise' if baseline.slope > 0 else 'fall'}"
    pace = fitted.trend_pace or baseline.slope * fitted.rate_share
    return f"a steady {name_pace(pace, baseline.n_steps, index)}"


def qualified(claims: Claims, fitted: Levels, index: Any, is_signed: bool = False) -> Claims:
    lasting = any(claim.shape != "spike" for claim in claims.findings)
    return claims._replace(
        trend=_trend(fitted, index, is_signed), least_ratios=() if lasting else fitted.least_ratios
    )
