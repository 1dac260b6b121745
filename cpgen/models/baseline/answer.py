"""What the engine's search found in a record."""

from __future__ import annotations

from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import DATE_LEVELS, DATING, Engine
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.shapes import Shape, ShapeModel
from cpgen.results.findings import Claim, Claims, Size
from cpgen.results.uncertainty import Location, PricedUncertainty, ShapeUncertainty
from cpgen.series.values import Series
from cpgen.support.arrays import Steps
from cpgen.support.exceptions import ModelWarning

_DATES = itemgetter(1, 2)  # a claim's start and end
_SPIKE = "spike"
_tuple = tuple.__new__  # in half the time of a named tuple's own


def claim_of(found: tuple[Any, ...]) -> Claim:
    """From one of the engine's findings, which are laid out as claims and then say `is_small`."""
    return _tuple(Claim, (*found[:4], _tuple(Size, found[4]), *found[5:-1]))


def worth_telling(findings: list[tuple[Any, ...]]) -> list[Claim]:
    """Without those that moved by less than `min_change`."""
    return [claim_of(found) for found in findings if not found[-1]]


def spikes_of(findings: list[tuple[Any, ...]]) -> list[int]:
    """The steps that were set aside."""
    return [step for found in findings if found[0] == _SPIKE for step in range(*found[1:3])]


def in_order(claims: Any) -> tuple[Claim, ...]:
    return tuple(sorted(claims, key=_DATES))


class Answer(NamedTuple):
    """As the core gives it, so that only what is asked for gets converted."""

    findings: list[tuple[Any, ...]]
    freedom: float  # behind their variances
    sloped: bool
    shapes: list[tuple[Any, ...]]
    close_calls: list[tuple[Any, ...]]
    datings: bytes
    calibration: bytes  # the terms and the noise, for a refit
    repeats: list[int]  # the start and the stop of each stretch of one value
    stuck: list[int]  # those of them that were left out
    n_steps: int

    @property
    def model(self) -> ShapeModel:
        shapes, calls = (tuple(map(Shape._make, each)) for each in (self.shapes, self.close_calls))
        return ShapeModel(self.n_steps, self.sloped, shapes, calls)

    @property
    def change_points(self) -> Steps:
        dates = {date for found in self.findings if found[0] != _SPIKE for date in found[1:3]}
        points = np.array(sorted(dates - {0, self.n_steps}), np.int64)
        points.setflags(write=False)
        return points

    @property
    def claims(self) -> Claims:
        return Claims(in_order(worth_telling(self.findings)), (), None, (), self.freedom)

    @property
    def spikes(self) -> list[int]:
        return spikes_of(self.findings)

    def quantiles(self) -> dict[int, tuple[float, ...]]:
        """Of each date, at `DATE_LEVELS`."""
        return {
            date: tuple(own.tolist()) for date, own in np.frombuffer(self.datings, DATING).tolist()
        }

    def locations(self) -> dict[int, Location]:
        """Where each date may lie."""
        found = {}
        for date, quantiles in self.quantiles().items():
            first = min(max(round(quantiles[0]), 1), date)
            last = max(min(round(quantiles[-1]), self.n_steps - 1), date)
            edges = np.arange(first, last + 2) - 0.5
            chances = np.diff(np.interp(edges, quantiles, DATE_LEVELS, 0, 1)).clip(1e-12)
            found[date] = Location(first, chances / chances.sum())
        return found

    def _dated(self) -> Iterator[tuple[int, float, Location]]:
        locations, shapes = self.locations(), self.model.shapes
        for found in self.findings:
            for date in {*found[1:3]} & locations.keys() if found[0] != _SPIKE else ():
                odds = max(
                    (
                        s.log_odds
                        for s in shapes
                        if s.start <= date <= s.end and (s.kind or date == s.start)
                    ),
                    default=0,
                )
                yield date, odds, locations[date]

    def uncertainty(self, priced: PricedUncertainty) -> ShapeUncertainty:
        calls = self.model.close_calls
        dates = [(date, call.log_odds) for call in calls for date in call.dates(self.n_steps)]
        return ShapeUncertainty(priced, self._dated, dates)

    def caution(self, series: Series) -> Warning:
        """Of its repeats."""
        (start, stop), n_others = self.repeats[:2], len(self.repeats) // 2 - 1
        others = f", and {n_others:,} more stretches repeat a value" * (n_others > 0)
        left = "; they are left out where the value is an ordinary one" * bool(self.stuck)
        held = f"{stop - start:,} steps from {series.locate(start)}"
        held += f" all hold {series.values[start]:.10g}"
        return ModelWarning(f"the {held}{others}, as a stuck sensor or a filled gap would{left}")


def search(record: Record, engine: Engine | None = None) -> Answer:
    """The record then lets go of the values behind its events."""
    answer = Answer(*(engine or record.engine()).find(), record.n_steps)
    if record.values is not None:
        record.values, record.stuck = None, tuple(answer.stuck)
    return answer


def searched(record: Record) -> tuple[Answer, Engine]:
    engine = record.engine()
    return search(record, engine), engine


def refit(record: Record, answer: Answer, model: ShapeModel, joins: bool = True) -> Engine:
    """If it `joins` them, shapes that make one event are one finding."""
    engine = record.engine()
    engine.refit(answer.calibration, model.sloped, model.shapes, joins)
    return engine
