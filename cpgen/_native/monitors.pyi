from typing import Any

from cpgen.support.arrays import Floats

MOST_SWINGS: int
MOST_WAVES: int
MOST_WINDOWS: int

class MonitorCore:
    def __init__(self, outlook: Any, direction: int) -> None: ...
    def after(
        self, values: Floats, first: int, offsets: Any, trials: Any, learning: bool
    ) -> tuple[MonitorCore, list[tuple[int, int, float, bool]]]: ...
    @property
    def state(self) -> tuple[int, list[float], list[list[float]], bool]: ...
    def restore(self, n_seen: int, reference: Any, rows: Any, is_away: bool) -> None: ...
