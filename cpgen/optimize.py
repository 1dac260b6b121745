"""The compiled L-BFGS-B that fits each regime, for objectives of your own."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native import callbacks
from cpgen.series.values import as_floats
from cpgen.support.arrays import Floats
from cpgen.support.lowlevel import pointers
from cpgen.support.settings import real_number, whole_number

SIGNATURE = "int (int, double *, double *, double *, void *)"
_OUTCOMES = ("converged", "stalled", "out of iterations", "failed")


class Minimum(NamedTuple):
    x: Floats
    value: float
    n_iterations: int
    outcome: str  # "converged", "stalled" (by rounding) or "out of iterations"


def minimize(
    objective: Any,
    x0: Any,
    bounds: Any = None,
    *,
    gradient_tolerance: float = 1e-8,
    value_tolerance: float = 1e-15,
    max_iterations: int = 1000,
) -> Minimum:
    """Minimise a `scipy.LowLevelCallable` of at most 32 variables, without the GIL.

    The function is `int f(int n, double *x, double *value, double *gradient, void *user_data)`
    and returns 0 on failure. `bounds` has a (lower, upper) pair a variable; None is no bound.
    """
    function, user_data = pointers(objective, SIGNATURE)
    x = as_floats(x0, "x0")
    whole_number("the number of variables", x.size, 1, callbacks.MOST_VARIABLES)
    if not np.isfinite(x).all():
        raise ValueError(f"x0 must be finite, not {x}")
    pairs = np.array([(None, None)] * x.size if bounds is None else bounds, float)
    if pairs.shape != (x.size, 2):
        raise ValueError(f"bounds must be {x.size} (lower, upper) pairs, not shape {pairs.shape}")
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T.copy()
    if np.any(lower > upper):
        raise ValueError(f"variable {np.argmax(lower > upper)}'s lower bound is above its upper")
    code, value, n_iterations = callbacks.run_lbfgsb(
        function,
        user_data,
        x,
        lower,
        upper,
        real_number("gradient_tolerance", gradient_tolerance, 0, math.inf),
        real_number("value_tolerance", value_tolerance, 0, math.inf),
        whole_number("max_iterations", max_iterations, 0),
    )
    if _OUTCOMES[code] == "failed":
        raise ValueError("the objective returned 0, or was not finite at the start")
    return Minimum(x, value, n_iterations, _OUTCOMES[code])
