"""The three kinds of step, and how each one's mean follows from the baseline."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np


def _within(x: Any, low: float, high: float) -> Any:
    """np.clip takes longer to check its arguments."""
    return np.minimum(np.maximum(x, low), high)


class Noise(IntEnum):  # as in the compiled core
    BINARY = 0  # an event or none; or a share of trials
    COUNTS = 1
    NORMAL = 2

    def mean(self, predictor: Any) -> Any:
        if self == Noise.BINARY:
            return 1 / (1 + np.exp(-_within(predictor, -60, 30)))
        return np.exp(_within(predictor, -60, 60)) if self == Noise.COUNTS else predictor

    def slope_of(self, mean: Any) -> Any:
        """How fast a mean grows with its predictor."""
        if self == Noise.NORMAL:
            return np.ones_like(mean)
        return mean * (1 - mean) if self == Noise.BINARY else mean
