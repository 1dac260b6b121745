import numpy as np
from numpy.typing import NDArray

def sample_parents(size: int, seed: int, out: NDArray[np.intc]) -> None: ...
def sample_children(
    mother: NDArray[np.intc],
    father: NDArray[np.intc],
    odds: dict[str, float],
    seed: int,
    out: NDArray[np.uint8],
) -> None: ...
