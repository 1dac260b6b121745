"""The core's shifts, and the whole network's changes, as findings with a size at each station."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cpgen._native.networks import Search
from cpgen.models.baseline.shapes import EPISODE, GRADUAL, STEP, Shape
from cpgen.results.findings import Claim, Size
from cpgen.studies.network.findings import SharedClaim
from cpgen.studies.network.stations import Stations
from cpgen.studies.network.whole import Whole

_NEARLY_ALL = 0.75  # of the stations that were open, from which a finding is the network's


def _sized(claim: Claim, sizes: Any, stations: Stations) -> tuple[Claim, tuple[Size, ...], Any]:
    """The last of the core's sizes is of the stations together."""
    *each, together = (Size._make((*own[:3], own[3] - own[4], own[6])) for own in sizes.tolist())
    *observed, total = sizes["observed"].tolist()
    measure, level = "level" if stations.is_plain else "rate", float(sizes["level"][-1])
    claim = claim._replace(size=together, measure=measure, observed=total, level=level)
    return claim, tuple(each), tuple(observed)


def _scope(rows: tuple[int, ...]) -> str:
    return "group" if len(rows) > 1 else "station"


def _dated(search: Search, claim: Claim, whole: Whole) -> tuple[Claim, Any]:
    """Where the stations date a step, its interval reaches back to where the total does."""
    datings = tuple(whole.datings.get(date, ()) for date in (claim.start, claim.end))
    if claim.shape == "step" and datings[0]:
        date = min(search.parting(claim.start, datings[0][-1] - datings[0][0]), claim.until - 1)
        claim = claim._replace(start=date, end=date)
    return claim, datings


def _of_whole(search: Search, stations: Stations, whole: Whole) -> Iterator[SharedClaim]:
    """A turn counts as a step of its mean size."""
    for claim in whole.claims:
        claim, datings = _dated(search, claim, whole)
        kind = {"step": STEP, "turn": STEP, "gradual": GRADUAL}.get(claim.shape, EPISODE)
        ratio, events_with, events_without = claim.size[:3]
        rows, sizes, n_open = search.share(
            Shape(kind, claim.start, claim.end),
            claim.until,
            ratio,
            1 / events_with + 1 / events_without,
        )
        if not rows:
            continue
        claim, each, observed = _sized(claim, sizes, stations)
        scope = "network" if len(rows) >= _NEARLY_ALL * n_open else _scope(rows)
        yield SharedClaim(claim, scope, rows, each, whole.freedom, observed, datings)


def _of_shifts(search: Search, stations: Stations) -> Iterator[SharedClaim]:
    for passes, start, end, peak, datings, chance, rows, sizes in search.shifts():
        shape = ("step", "gradual", "spike", "episode")[2 * passes + (end - start > passes)]
        until = end if passes else stations.n_steps
        claim = Claim(shape, start, end, chance, Size(1, 0, 0, 0, 0), until, peak=peak)
        claim, each, observed = _sized(claim, sizes, stations)
        freedom = float(sizes["freedom"][-1])
        yield SharedClaim(claim, _scope(rows), rows, each, freedom, observed, datings)


def shared_claims(search: Search, stations: Stations, whole: Whole) -> tuple[SharedClaim, ...]:
    """The whole's are measured first, since they take in the shifts that are part of them."""
    found = [*_of_whole(search, stations, whole), *_of_shifts(search, stations)]
    return tuple(sorted(found, key=lambda each: (each.claim.start, each.rows)))
