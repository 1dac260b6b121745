"""What the reader of one result should not conclude from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cpgen.results.findings import Claim
from cpgen.results.sentences import Voice

_SURE = 0.9
_RECENT = 0.1  # of the record


def limits_of(claims: Sequence[Claim], voice: Voice, has_trend: bool) -> Iterator[str]:
    lasting = [claim for claim in claims if claim.shape != "spike"]
    if not lasting:
        yield "Finding no change does not show that there was none: a small one would be missed."
    else:
        yield "A finding says when things changed and by how much, not why."
    if unsure := [claim for claim in lasting if claim.probability < _SURE]:
        least = min(unsure, key=lambda claim: claim.probability)
        yield (
            f"The finding from {voice.date(least.start)} has a probability of only"
            f" {least.probability:.2f}. A run of good or bad years can look like it."
        )
    steps = [claim for claim in lasting if claim.shape == "step"]
    if steps and steps[-1].start > (1 - _RECENT) * voice.n_steps:
        yield f"The change from {voice.date(steps[-1].start)} is recent, and may yet pass."
    if any(claim.shape in ("gradual", "turn") for claim in lasting):
        yield "The dates of a gradual change or a turn are far less sure than those of a step."
    if has_trend:
        yield "The trend is taken to be steady. A few small steps would look much the same."
