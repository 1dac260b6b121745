from typing import Any

from cpgen._native.engine import Engine
from cpgen.support.arrays import Floats, Steps

MOST_SWINGS: int
MOST_WAVES: int
MOST_WINDOWS: int
MOST_RECENT: int
MOST_AHEAD: int

def outlook_of(engine: Engine, first: int, spacing: float) -> tuple[Any, ...]: ...

class Prospect:
    def __init__(self, outlook: Any) -> None: ...
    def set_calendar(
        self, span: int, week: Floats, days: Floats, holidays: Steps, kinds: Steps, effects: Floats
    ) -> None: ...

class MonitorCore:
    def __init__(self, prospect: Prospect, direction: int, min_change: float) -> None: ...
    def after(
        self, amounts: Floats, sizes: Floats, seconds: Steps | None, first: int, is_history: bool
    ) -> tuple[MonitorCore, list[tuple[int, int, float, bool]]]: ...
    def save(self) -> dict[str, Any]: ...
    def restore(
        self, n_seen: int, reference: Any, rows: Any, is_away: bool, untold: float
    ) -> None: ...
    def restore_values(self, variance: float, run: float, recent: Any) -> None: ...
    def inherit(self, earlier: MonitorCore) -> None: ...

class Lookahead:
    size: int
    def __init__(
        self,
        core: MonitorCore,
        first: int,
        room: int,
        seconds: Steps | None,
        threshold: float | None,
        sign: int,
    ) -> None: ...
    def takes(self, value: float) -> bool: ...
    @property
    def values(self) -> Floats: ...
