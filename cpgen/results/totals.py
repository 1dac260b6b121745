"""Two uncertain totals, and the intervals of their ratio and their difference.

Each total has Wilson's interval, which never leaves what is possible. Their distances from the
estimates are then combined as variances would be (Zou and Donner's recovery of variances).
"""

from __future__ import annotations

import math
from typing import NamedTuple

_FURTHEST = 40.0  # standard errors
UNKNOWN = 10.0  # a relative error from which a total may be anything; more only lengthens numbers


class Total(NamedTuple):
    value: float
    spread: float  # its variance over that of independent events with the same mean
    most: float = math.inf

    @classmethod
    def of(cls, value: float, mean: float, variance: float, most: float) -> Total:
        """From the variance that it would have at some mean."""
        independent = max(mean * max(1 - mean / most, 1e-6), 1e-300)
        spread = min(variance / independent, UNKNOWN**2 * mean, most)
        return cls(float(value), float(spread), most)

    def reach(self, z: float) -> tuple[float, float]:
        """How far below the value its mean may lie, and how far above."""
        pull = z * z * self.spread
        root = math.sqrt(pull * max(self.value * (1 - self.value / self.most), 0) + pull * pull / 4)
        lean, shrink = pull * (0.5 - self.value / self.most), 1 + pull / self.most
        return min(max(root - lean, 0) / shrink, self.value), max(root + lean, 0) / shrink


class Comparison(NamedTuple):
    observed: Total
    expected: Total  # above 0
    freedom: float  # behind their variances

    def _z(self, tail: float) -> float:
        from scipy.special import stdtrit

        return float(-stdtrit(self.freedom, tail))

    def _reach(self, z: float) -> tuple[float, float]:
        """Of the expected less the observed."""
        (fewer, more), (lower, higher) = self.observed.reach(z), self.expected.reach(z)
        return math.hypot(lower, more), math.hypot(higher, fewer)

    def avoided(self, tail: float) -> tuple[float, float]:
        (seen, _, most), (below, above) = self.observed, self._reach(self._z(tail))
        return (
            max(self.expected.value - below, 0) - seen,
            min(self.expected.value + above, most) - seen,
        )

    def ratio(self, tail: float) -> tuple[float, float]:
        return self.ratio_within(self._z(tail))

    def ratio_within(self, z: float) -> tuple[float, float]:
        """The ratios r for which the observed less r times the expected could be 0."""
        unit = self.expected.value
        seen, fewer, more = (x / unit for x in (self.observed.value, *self.observed.reach(z)))
        lower, higher = (x / unit for x in self.expected.reach(z))
        least, room = seen * seen - fewer * fewer, max(1 - lower * lower, 1e-12)
        return (
            least / max(seen + math.sqrt(higher**2 * least + fewer * fewer), 1e-300),
            (seen + math.sqrt(lower**2 * seen * seen + room * more * more)) / room,
        )

    def p_value(self) -> float:
        """Two-sided: at this level the intervals just leave out no effect."""
        from scipy.optimize import brentq
        from scipy.special import stdtr

        apart = self.expected.value - self.observed.value

        def slack(z: float) -> float:
            return self._reach(z)[int(apart < 0)] - abs(apart)

        z = _FURTHEST if slack(_FURTHEST) < 0 else brentq(slack, 0, _FURTHEST)
        return float(2 * stdtr(self.freedom, -z))
