"""What a network's result holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cpgen.results.findings import Claim, Claims, Finding, Size
from cpgen.results.sentences import Voice
from cpgen.support.arrays import Floats, Steps
from cpgen.support.calls import Origin
from cpgen.support.settings import tail_probability

SCOPES = "network", "group", "station"


@dataclass(frozen=True)
class SharedFinding(Finding):
    """Its sizes are of its stations together."""

    stations: tuple[Any, ...]
    scope: str  # "network", "group", or "station" for one against its neighbours


class SharedClaim(NamedTuple):
    claim: Claim
    scope: str
    rows: tuple[int, ...]  # its stations' places
    sizes: tuple[Size, ...]  # at each of them
    freedom: float  # behind their variances

    def finding(self, level: float, index: Any, size: Size | None = None) -> Finding:
        tail = Claims((), freedom=self.freedom).tail_for(tail_probability(level))
        claim = self.claim if size is None else self.claim._replace(size=size, observed=None)
        return claim.finding(tail, index)


class Details(NamedTuple):
    claims: tuple[SharedClaim, ...]
    events: str | None  # such as "events above 37"; None for plain values
    has_ratios: bool
    edges: Steps  # of the cells
    departures: Floats  # by station and cell, in standard errors
    origin: Origin = Origin()
    index_record: Any = None  # as it was saved, for a reader without pandas


@dataclass(frozen=True, eq=False)
class Network:
    """The figures of a result, without its ways out."""

    stations: tuple[Any, ...]  # those that were used
    left_out: dict[Any, str]  # and why
    n_steps: int
    index: Any = field(repr=False)
    trend: str | None = field(repr=False)  # of the whole network, such as "a steady fall of ..."
    remarks: tuple[str, ...] = field(repr=False)
    warnings: tuple[Warning, ...] = field(repr=False)
    _details: Details = field(repr=False)

    @property
    def voice(self) -> Voice:
        return Voice(self.index, self.n_steps, self._details.events, self._details.has_ratios)

    def findings(self, level: float = 0.9) -> list[SharedFinding]:
        """In order of time."""
        tail_probability(level)
        return [
            SharedFinding(
                **vars(each.finding(level, self.index)),
                stations=tuple(self.stations[row] for row in each.rows),
                scope=each.scope,
            )
            for each in self._details.claims
        ]

    def rows(self, level: float) -> Iterator[dict[str, Any]]:
        """One for each finding and station, with that station's own sizes."""
        for number, each in enumerate(self._details.claims):
            for row, size in zip(each.rows, each.sizes, strict=True):
                own = {"finding": number, "scope": each.scope, "station": self.stations[row]}
                yield own | vars(each.finding(level, self.index, size))
