from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cpgen._native.fits import Fit
from cpgen.support.arrays import Floats

MOST_COVARIATES: int
MOST_CYCLES: int
LEAST_CYCLES: float
FALSE_ALARMS: float
FALSE_ALARM_RANGE: tuple[float, float]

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
        log_exposure: Floats | None,
        periods: Iterable[float],
        keeps_cycle: bool,
        trend: int,
        covariates: Floats | None,
        n_required: int,
        false_alarms: float,
        calibration: bytes | None,
        /,
    ) -> None: ...
    @property
    def calibration(self) -> bytes: ...
    @property
    def noise(self) -> tuple[float, float, float, float]: ...
    @property
    def rival(self) -> tuple[float, int, int]: ...
    @property
    def other_trend(self) -> tuple[float, float]: ...
    @property
    def terms(self) -> tuple[float | None, list[tuple[float, float, float]], dict[int, float]]: ...
    def regress(
        self, change_points: NDArray[np.intc], calibrate: bool = False
    ) -> tuple[Floats, Floats, Floats, Floats]: ...
