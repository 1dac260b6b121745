"""The shapes that won the compiled core's contest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.rate_fits import RateFit
from cpgen.results.uncertainty import JudgedUncertainty, Location, PricedUncertainty
from cpgen.support.arrays import Floats, Steps

STEP, EPISODE, GRADUAL, TURN = range(4)  # as in the compiled core

# A profile falls faster from its peak than the truth's distance from it does, most of all at a
# jump. bench/shapes.py has the coverage.
_TEMPERATURE = 1.6
_OUT_OF_REACH = 20  # nats


class Shape(NamedTuple):
    """A box that is 1 from its start to its end, or a ramp from 0 to 1 between them."""

    kind: int
    start: int
    end: int
    size: float = 0.0
    log_odds: float = np.inf
    sloped: bool = False  # whether its account has a trend
    lender: int = 0  # its number among the values' findings, from 1; 0 if it is the events' own
    profiles: tuple[Any, ...] = ()  # the cells' edges, and the best z squared from each and to it

    @property
    def is_ramp(self) -> bool:
        return self.kind >= GRADUAL

    @property
    def chance(self) -> float:
        return 1 / (1 + math.exp(min(-self.log_odds, 700)))

    def dates(self, n_steps: int) -> list[int]:
        return [date for date in (self.start, self.end) if 0 < date < n_steps]

    def location(self, date: int, n_steps: int) -> Location:
        """Where one of its dates may lie, from the profile between the cells' edges."""
        edges, fits = self.profiles[0], self.profiles[1][int(date != self.start)].astype(float)
        fits = (fits - fits.max()) / (2 * _TEMPERATURE)
        near = np.flatnonzero(fits > -_OUT_OF_REACH)
        first = min(max(edges[max(near[0] - 1, 0)], 1), date)
        last = max(min(edges[min(near[-1] + 1, edges.size - 1)], n_steps - 1), date)
        chances = np.exp(np.interp(np.arange(first, last + 1), edges, fits))
        chances = np.maximum(chances / max(chances.sum(), 1e-300), 1e-300)
        kept = np.flatnonzero(chances > 1e-9 * chances.max())
        return Location(int(first + kept[0]), chances[kept[0] : kept[-1] + 1])


class Account(NamedTuple):
    """One explanation of a series."""

    n_steps: int
    sloped: bool
    shapes: tuple[Shape, ...]
    close_calls: tuple[Shape, ...] = ()

    @classmethod
    def of(cls, fit: RateFit, n_steps: int) -> Account | None:
        """None if there are more changes than an account holds."""
        if (verdict := fit.verdict) is None:
            return None
        sloped, findings, calls, edges, profiles = verdict
        shapes = (Shape(*f, (edges, own)) for f, own in zip(findings, profiles, strict=True))
        return cls(n_steps, sloped, tuple(shapes), tuple(Shape(*call) for call in calls))

    @property
    def change_points(self) -> Steps:
        dates = {date for shape in self.shapes for date in shape.dates(self.n_steps)}
        return np.array(sorted(dates), np.int64)

    @property
    def ramps(self) -> list[tuple[int, int]]:
        return [(shape.start, shape.end) for shape in self.shapes if shape.is_ramp]

    def boxes(self) -> Floats:
        """A row for each regime, and a column for each shape: 1 where a box covers the regime."""
        starts = np.append(0, self.change_points)[:, None]
        spans = np.array([(s.start, s.start if s.is_ramp else s.end) for s in self.shapes])
        spans = spans.reshape(-1, 2)
        return ((spans[:, 0] <= starts) & (starts < spans[:, 1])).astype(np.float64)

    def twins(self) -> list[int]:
        """For each regime, the next that the same boxes cover, and so has its level; or 0."""
        rows = [row.tobytes() for row in self.boxes()]
        return [rows.index(row, j + 1) if row in rows[j + 1 :] else 0 for j, row in enumerate(rows)]

    def with_shape(self, shape: Shape) -> Account:
        return Account(self.n_steps, shape.sloped, (*self.shapes, shape))

    def judged_dates(self) -> Iterator[tuple[int, float, Location]]:
        """Each date that the contest placed, with its log odds and where it may lie."""
        for shape in self.shapes:
            for date in shape.dates(self.n_steps) if shape.profiles else ():
                yield date, shape.log_odds, shape.location(date, self.n_steps)

    def uncertainty(self, priced: PricedUncertainty) -> JudgedUncertainty:
        calls = [(date, c.log_odds) for c in self.close_calls for date in c.dates(self.n_steps)]
        return JudgedUncertainty(priced, self.judged_dates, calls)

    def crediting(self, lender: Account) -> Account:
        """With the odds and dates of borrowed shapes as the values gave them, and their calls."""

        def credited(shape: Shape) -> Shape:
            if not shape.lender:
                return shape
            lent = lender.shapes[shape.lender - 1]
            return shape._replace(log_odds=lent.log_odds, profiles=lent.profiles)

        calls = *self.close_calls, *lender.close_calls
        return self._replace(shapes=tuple(map(credited, self.shapes)), close_calls=calls)
