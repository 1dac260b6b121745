from typing import Any

from cpgen.support.arrays import Floats, Steps

ENOUGH_YEARS: int

class Search:
    def __init__(
        self,
        amounts: Floats,
        sizes: Floats | None,
        values: Floats | None,
        is_plain: bool,
        is_signed: bool,
        sign: float,
        cycle: float,
        year: float,
        false_alarms: float,
        n_threads: int,
    ) -> None: ...
    def totals(self, layer: int) -> Floats: ...
    def may_be_weather(self, length: int, probability: float, bar: float) -> bool: ...
    def unit(self) -> float: ...
    def parting(self, date: int, doubt: float) -> int: ...
    def share(
        self, shape: tuple[Any, ...], until: int, ratio: float, doubt: float
    ) -> tuple[tuple[int, ...], Any, int]: ...
    def shifts(self) -> list[tuple[Any, ...]]: ...
    def picture(self) -> tuple[Steps, Floats]: ...
