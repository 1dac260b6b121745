from typing import Any

from cpgen._native.engine import Engine
from cpgen.support.arrays import Floats

def compared(
    taught: Engine,
    whole: Engine,
    at: int,
    shift: float,
    placebos: tuple[int, float, float] | None,
    means: Floats,
    wants_all: bool,
    stretches: list[tuple[int, int]],
    tail: float,
) -> tuple[list[tuple[Any, ...]], int, bool]: ...
