"""What a network's result holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import DATE_LEVELS
from cpgen.results.findings import Claim, Claims, Finding, Size
from cpgen.results.sentences import Voice
from cpgen.support.arrays import Floats, Steps
from cpgen.support.calls import Origin
from cpgen.support.settings import tail_probability

SCOPES = "network", "group", "station"
DATE_COLUMNS = "earliest_start", "latest_start", "earliest_end", "latest_end"


@dataclass(frozen=True)
class SharedFinding(Finding):
    """Its sizes are of its stations together."""

    stations: tuple[Any, ...]
    scope: str  # "network", "group", or "station" for one against its neighbours
    _: KW_ONLY
    start_interval: tuple[int, int] = (0, 0)  # the first and the last step at which it may start
    end_interval: tuple[int, int] = (0, 0)
    station_ratios: tuple[float, ...] = ()  # each station's own


class SharedClaim(NamedTuple):
    claim: Claim
    scope: str
    rows: tuple[int, ...]  # its stations' places
    sizes: tuple[Size, ...]  # at each of them
    freedom: float  # behind their variances
    observed: tuple[float, ...] = ()  # at each; the first format has none,
    datings: tuple[tuple[float, ...], ...] = (), ()  # nor these quantiles of its start and its end

    def finding(self, level: float, index: Any, place: int | None = None) -> Finding:
        """Of all its stations, or of the one at a place among them."""
        tail, claim = Claims((), freedom=self.freedom).tail_for(tail_probability(level)), self.claim
        if place is not None:
            observed = self.observed[place] if self.observed else None
            claim = claim._replace(size=self.sizes[place], observed=observed)
        return claim.finding(tail, index)

    def intervals(self, level: float) -> list[tuple[int, int]]:
        """Of its start and of its end."""
        tail, found = tail_probability(level), []
        for date, quantiles in zip(self.claim[1:3], self.datings, strict=True):
            first, last = np.interp(
                [tail, 1 - tail], DATE_LEVELS, quantiles or [date] * len(DATE_LEVELS)
            )
            found.append((min(round(first), date), max(round(last), date)))
        return found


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
                start_interval=each.intervals(level)[0],
                end_interval=each.intervals(level)[1],
                station_ratios=tuple(size.ratio for size in each.sizes),
            )
            for each in self._details.claims
        ]

    def rows(self, level: float) -> Iterator[dict[str, Any]]:
        """One for each finding and station, with that station's own sizes."""
        for number, each in enumerate(self._details.claims):
            dates = dict(zip(DATE_COLUMNS, sum(each.intervals(level), ()), strict=True))
            for place, row in enumerate(each.rows):
                own = {"finding": number, "scope": each.scope, "station": self.stations[row]}
                yield own | vars(each.finding(level, self.index, place)) | dates
