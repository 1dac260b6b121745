from typing import Any

from cpgen.support.arrays import Floats, Steps

MOST_WAVES: int
MOST_WINDOWS: int

class MonitorCore:
    def __init__(self, outlook: Any, sign: float, threshold: float) -> None: ...
    def take(
        self,
        values: Floats,
        first: int,
        positions: Steps | None,
        offsets: Floats | None,
        trials: Floats | None,
        learning: bool = False,
    ) -> list[tuple[int, int, float]]: ...
    @property
    def state(self) -> tuple[int, list[float], list[list[float]]]: ...
    def restore(self, n_seen: int, reference: Any, rows: Any) -> None: ...
