"""The scale that the engine chose for some values, as NumPy formulas."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen.support.arrays import Floats


class Scale(NamedTuple):
    """A score is (x - centre) / unit, or the same of ln x, where x = sign * (value - origin)."""

    is_logarithmic: bool = False
    sign: float = 1.0
    origin: float = 0.0
    floor: float = 0.0  # the least x that a logarithm takes
    centre: float = 0.0
    unit: float = 1.0
    shift: float = 0.0  # of a score, from the usual value to the mean one

    def even(self, values: Floats) -> Floats:
        x = self.sign * (values - self.origin)
        x = np.log(np.maximum(x, self.floor)) if self.is_logarithmic else x
        return (x - self.centre) / self.unit

    def plain(self, scores: Any) -> Any:
        x = scores * self.unit + self.centre
        return self.origin + self.sign * (np.exp(np.minimum(x, 700)) if self.is_logarithmic else x)

    def mean(self, predictor: Any) -> Any:
        return self.plain(predictor + self.shift)
