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
    return isinstance(x, tuple([getattr(pandas, kind) for kind in kinds]))


@lru_cache(8)
def _golden_shares(count: int) -> Floats:
    return (np.arange(count) * 0.6180339887498949 + 0.5 / max(count, 1)) % 1


def scattered(size: int, most: int) -> Steps:
    """Up to `most` of so many positions. An even stride could keep time with a cycle."""
    return np.arange(size) if size <= most else (_golden_shares(most) * size).astype(np.int64)


def ranges(firsts: Steps, sizes: Steps) -> Steps:
    """The steps of several ranges, end to end."""
    return np.arange(sizes.sum()) + np.repeat(firsts - (sizes.cumsum() - sizes), sizes)


def repeated(values: Floats, size: int) -> Floats:
    """Over and over, up to so many."""
    return values if values.size == size else np.tile(values, -(-size // values.size))[:size]


def quantile_of(ordered: Floats, share: float) -> float:
    """NumPy's own takes several times as long as the sort."""
    below, rest = divmod(share * (ordered.size - 1), 1)
    low, high = ordered[int(below)], ordered[int(below) + (rest > 0)]
    return float(low + rest * (high - low))
