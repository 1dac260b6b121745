from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpgen._native.fits import Fit
from cpgen.support.arrays import Floats

MOST_COVARIATES: int
MOST_SHAPES: int
MOST_CYCLES: int
LEAST_CYCLES: float
FALSE_ALARMS: float
FALSE_ALARM_RANGE: tuple[float, float]

Claim: TypeAlias = tuple[int, int, int, float, float, bool, int]

def add_waves(total: Floats, waves: Iterable[tuple[float, float, float]]) -> None: ...
def pack(values: Floats, sign: float, threshold: float) -> tuple[bytes, int, int]: ...

class RateFit(Fit):
    def __init__(
        self,
        bits: bytes,
        noise: int,
        n_steps: int,
        n_observed: int,
        n_events: float,
        amounts: Floats | None,
        offsets: Floats | None,
        periods: Iterable[float],
        keeps_cycle: bool,
        trend: int,
        covariates: Floats | None,
        n_required: int,
        false_alarms: float,
        calibration: tuple[bytes, bytes] | None,
        trials: Floats | None,
        price: float,
        year: float,
        /,
    ) -> None: ...
    @property
    def calibration(self) -> tuple[bytes, bytes]: ...
    @property
    def noise(self) -> tuple[float, float, float, float]: ...
    def borrow(self, sloped: bool, shapes: Sequence[tuple[int, int, int, float]]) -> None: ...
    @property
    def verdict(self) -> tuple[bool, list[Claim], list[Claim], Any, Any] | None: ...
    @property
    def spikes(self) -> list[tuple[int, float, float]]: ...
    @property
    def swings(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def other_trend(self) -> tuple[float, float]: ...
    @property
    def terms(
        self,
    ) -> tuple[float | None, list[tuple[float, float, float]], dict[int, float], list[float]]: ...
    def regress(
        self,
        change_points: NDArray[np.intc],
        sloped: bool,
        ramps: Sequence[tuple[int, int]],
        twins: Sequence[int],
        n_threads: int,
    ) -> tuple[Floats, Floats, Floats, Floats]: ...
