"""The kinds of array that pass between layers."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Steps = NDArray[np.int64]


def is_pandas(x: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is None or x is None or type(x) is np.ndarray:
        return False
    return isinstance(x, tuple([getattr(pandas, kind) for kind in kinds]))
