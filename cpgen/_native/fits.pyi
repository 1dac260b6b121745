from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpgen._native.runtime import Listener
from cpgen.support.arrays import Floats, Rungs, Steps

class Fit:
    def constrain(
        self, candidates: int, min_size: int, min_changes: int, max_changes: int
    ) -> None: ...
    def plan_given(self, change_points: NDArray[np.intc]) -> None: ...
    def plan_calibration(self) -> None: ...
    def take_answer(self) -> None: ...
    def plan_exact(self, prune: bool, max_seconds: float) -> None: ...
    def plan_genetic(
        self,
        memetic: bool,
        population_size: int,
        generations: int,
        patience: int,
        odds: Sequence[float],
        seed: int,
        callback: Callable[[list[Steps], float], bool] | None,
    ) -> None: ...
    def check(self) -> None: ...
    @property
    def change_points(self) -> Steps: ...
    @property
    def objective(self) -> float: ...
    @property
    def rows(self) -> Floats: ...
    @property
    def history(self) -> list[tuple[Steps, float]]: ...
    @property
    def change_terms(self) -> tuple[float, bool]: ...
    def rises(self, spans: Steps, sizes: Steps, steps: Steps, n_others: int) -> Floats: ...
    def costs(self, starts: ArrayLike, stops: ArrayLike, floors: bool = False) -> Floats: ...

class NhppFit(Fit):
    def __init__(
        self,
        values: Floats,
        threshold: float | None,
        sign: float,
        family: int,
        n_observed: float,
        n_events: float,
        own_priors: Mapping[int, tuple[float, float]],
        custom: tuple[Any, ...] | None,
        /,
    ) -> None: ...
    @property
    def priors(self) -> list[tuple[float, float, float, float]]: ...
    def neg_log_posterior(
        self, start: int, stop: int, log_parameters: ArrayLike
    ) -> tuple[float, Floats]: ...

class LadderFit(Fit):
    def __init__(
        self, rungs: Rungs, n_rungs: int, concentration: float, penalty: float, /
    ) -> None: ...

class NormalFit(Fit):
    def __init__(self, values: Floats, penalty: float, pooled: bool, /) -> None: ...

def run(fits: list[Any], n_threads: int, listener: Listener | None = None) -> None: ...
