from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cpgen._native.fits import Fit
from cpgen.support.arrays import Floats, Steps

MOST_COVARIATES: int
MOST_CYCLES: int
MOST_KINDS: int
SHAPES: tuple[str, ...]
FALSE_ALARMS: float
FALSE_ALARM_RANGE: tuple[float, float]
LEAST_CYCLES: float
DATE_LEVELS: tuple[float, ...]
DATING: np.dtype[Any]

Rows: TypeAlias = list[tuple[Any, ...]]

class RateFit(Fit): ...

class Engine:
    def __init__(
        self,
        noise: int,
        amounts: Floats,
        limit: tuple[float, float] | None,
        values: Floats | None,
        extent: tuple[float, float],
        is_scaled: bool,
        trials: Floats | None,
        exposure: Floats | None,
        reference: Floats | None,
        stuck: Iterable[int],
        trend: int,
        false_alarms: float,
        min_change: float,
        n_threads: int,
        listener: Any,
        seed: int,
    ) -> None: ...
    def set_pooled(self) -> None: ...
    def set_bits(self, bits: bytes) -> None: ...
    def set_terms(
        self,
        periods: Sequence[float],
        year: float,
        keeps_cycle: bool,
        covariates: Floats | None,
        n_required: int,
    ) -> None: ...
    def set_calendar(
        self,
        ticks: Steps,
        per_second: int,
        is_even: bool,
        seconds: float,
        parts: tuple[bool, bool, bool, bool],
        holidays: Any,
    ) -> None: ...
    def find(
        self,
    ) -> tuple[Rows, float, bool, Rows, Rows, bytes, bytes, list[int], list[int]]: ...
    def refit(
        self, calibration: bytes, sloped: bool, shapes: Iterable[Any], joins: bool
    ) -> None: ...
    def findings(self) -> Rows: ...
    def levels(self, starts: Iterable[int]) -> tuple[Steps, Floats, Floats, Floats, Floats]: ...
    def terms(self) -> tuple[float | None, Rows, dict[int, float], Rows]: ...
    def calendar(self) -> tuple[int, Floats, Floats, Floats]: ...
    def noise(self) -> tuple[float, float, float, float, tuple[tuple[float, float], ...]]: ...
    def scale(self) -> tuple[bool, float, float, float, float, float, float]: ...
    def context(self) -> tuple[float, tuple[float, float]]: ...
    def steps_alone(self) -> RateFit: ...

def search_all(engines: list[Engine]) -> None: ...
