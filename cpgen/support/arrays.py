"""The kinds of array that pass between layers."""

import sys
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Steps = NDArray[np.int64]
Rungs = NDArray[np.uint8]


def is_pandas(x: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is None or x is None or type(x) is np.ndarray:
        return False
    for kind in kinds:  # noqa: SIM110
        if isinstance(x, getattr(pandas, kind)):
            return True
    return False


def golden_shares(count: int) -> Floats:
    """From 0 to 1. Any run of them is spread evenly."""
    return (np.arange(count) * 0.6180339887498949 + 0.5 / max(count, 1)) % 1


@lru_cache(16)
def _ordered_shares(count: int) -> Floats:
    return np.sort(golden_shares(count))


def scattered(size: int, most: int) -> Steps:
    """Up to `most` of so many positions, in order. An even stride could keep time with a cycle."""
    return np.arange(size) if size <= most else (_ordered_shares(most) * size).astype(np.int64)


def ranges(firsts: Steps, sizes: Steps) -> Steps:
    """The steps of several ranges, end to end."""
    return np.arange(sizes.sum()) + np.repeat(firsts - (sizes.cumsum() - sizes), sizes)


def repeated(values: Floats, size: int) -> Floats:
    """Over and over, up to so many."""
    return values if values.size == size else np.tile(values, -(-size // values.size))[:size]


def quantile_of(ordered: Floats, share: float) -> float:
    """The same as NumPy's, which takes several times as long as a sort."""
    below, rest = divmod(share * (ordered.size - 1), 1)
    low, high = float(ordered[int(below)]), float(ordered[int(below) + (rest > 0)])
    return low + (high - low) * rest if rest < 0.5 else high - (high - low) * (1 - rest)
