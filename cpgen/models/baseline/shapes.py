"""The shapes that explain a record."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cpgen.support.arrays import Steps

STEP, EPISODE, GRADUAL, TURN, PEAK = range(5)  # as in the compiled core


class Shape(NamedTuple):
    """A box that is 1 from its start to its end, a ramp from 0 to 1 between them, or a peak."""

    kind: int
    start: int
    end: int
    top: int = 0  # of a peak
    size: float = 0.0
    log_odds: float = np.inf
    sloped: bool = False  # of a close call: whether its model has a trend
    z_squared: float = 0.0
    spread_ratio: float = 0.0  # of a change in spread; 0 for any other

    @property
    def is_ramp(self) -> bool:
        return self.kind in (GRADUAL, TURN)

    @property
    def passes(self) -> bool:
        return self.kind in (EPISODE, PEAK)

    @property
    def chance(self) -> float:
        return 1 / (1 + math.exp(min(-self.log_odds, 700)))

    def dates(self, n_steps: int) -> list[int]:
        return [date for date in (self.start, self.end) if 0 < date < n_steps]


class ShapeModel(NamedTuple):
    """One explanation of a series."""

    n_steps: int
    sloped: bool
    shapes: tuple[Shape, ...]
    close_calls: tuple[Shape, ...] = ()

    @property
    def dates(self) -> Steps:
        dates = {date for shape in self.shapes for date in shape.dates(self.n_steps)}
        return np.array(sorted(dates), np.int64)

    @property
    def ramps(self) -> list[tuple[int, int]]:
        return [(shape.start, shape.end) for shape in self.shapes if shape.is_ramp]

    def with_shape(self, shape: Shape) -> ShapeModel:
        return ShapeModel(self.n_steps, shape.sloped, (*self.shapes, shape))

    def as_steps(self, points: Steps) -> ShapeModel:
        """A step at each of the points instead, beside the trend unless that turned."""
        sloped = self.sloped and all(shape.kind != TURN for shape in self.shapes)
        steps = (Shape(STEP, point, self.n_steps) for point in points.tolist())
        return ShapeModel(self.n_steps, sloped, tuple(steps))
