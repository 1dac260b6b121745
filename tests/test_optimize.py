import ctypes

import numpy as np
import pytest
from scipy import LowLevelCallable
from scipy.optimize import lsq_linear, rosen, rosen_der
from scipy.optimize import minimize as scipy_minimize

from cpgen.optimize import SIGNATURE, minimize
from cpgen.support.lowlevel import pointers

POINTER = ctypes.POINTER(ctypes.c_double)
OBJECTIVE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, POINTER, POINTER, POINTER, ctypes.c_void_p)


def low_level(value, gradient, status=1):
    def call(n, x, value_out, gradient_out, _):
        point = np.array(x[:n])
        value_out[0] = value(point)
        np.ctypeslib.as_array(gradient_out, (n,))[:] = gradient(point)
        return status

    return LowLevelCallable(OBJECTIVE(call))


@pytest.mark.parametrize(
    ("start", "bounds"),
    [
        ([-1.2, 1], None),
        ([-1.2, 1], [(-2, 0.5), (None, None)]),
        ([2, 2], [(None, None), (1.5, None)]),
        ([3] * 25, [(1, 100), (-100, 100)] * 12 + [(1, 100)]),
        ([0] * 10, [(-1, 0.8)] * 10),
        ([0, 0, 0], [(0.3, 0.3), (None, None), (None, 0)]),
    ],
)
def test_rosenbrock(start, bounds):
    ours = minimize(low_level(rosen, rosen_der), start, bounds)
    options = {"ftol": 1e-15, "gtol": 1e-10}
    theirs = scipy_minimize(
        rosen, start, jac=rosen_der, method="L-BFGS-B", bounds=bounds, options=options
    )
    assert ours.value == pytest.approx(theirs.fun, abs=1e-8)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert ours.n_iterations <= 2 * theirs.nit + 10


def test_hock_schittkowski_45_ends_with_every_bound_active():
    objective = low_level(lambda x: 2 - x.prod() / 120, lambda x: -x.prod() / x / 120)
    found = minimize(objective, [2] * 5, [(0, k) for k in range(1, 6)])
    assert found.x.tolist() == [1, 2, 3, 4, 5]
    assert found.outcome == "converged"


@pytest.mark.parametrize("seed", range(30))
def test_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 12)
    matrix, target = rng.normal(size=(n + 3, n)) * rng.lognormal(size=n), rng.normal(0, 3, n + 3)
    objective = low_level(
        lambda x: np.sum((matrix @ x - target) ** 2) / 2, lambda x: matrix.T @ (matrix @ x - target)
    )
    found = minimize(objective, rng.normal(size=n), [(-0.5, 0.4)] * n)
    exact = lsq_linear(matrix, target, (-0.5, 0.4), method="bvls")
    assert found.value == pytest.approx(exact.cost, abs=1e-9)


def test_line_search_backs_out_of_a_forbidden_region():
    objective = low_level(
        lambda x: 50 * x[0] - np.log(x[0]) if x[0] > 0 else np.nan, lambda x: 50 - 1 / x
    )
    assert minimize(objective, [0.7]).x == pytest.approx([0.02])


def test_refusals():
    with pytest.raises(ValueError, match="returned 0"):
        minimize(low_level(rosen, rosen_der, status=0), [0, 0])
    with pytest.raises(ValueError, match="lower bound"):
        minimize(low_level(rosen, rosen_der), [0, 0], [(1, 0), (0, 1)])
    with pytest.raises(ValueError, match="number of variables"):
        minimize(low_level(rosen, rosen_der), np.zeros(33))
    with pytest.raises(TypeError, match="LowLevelCallable"):
        minimize(rosen, [0, 0])


def test_a_signature_as_windows_spells_it(monkeypatch):
    function = OBJECTIVE(lambda *arguments: 1)
    spelt = LowLevelCallable(
        function, signature="long (long, double *, double *, double *, void *)"
    )
    monkeypatch.setattr(ctypes, "c_long", ctypes.c_int64)
    with pytest.raises(ValueError, match="signature"):
        pointers(spelt, SIGNATURE)
    monkeypatch.setattr(ctypes, "c_long", ctypes.c_int32)
    assert pointers(spelt, SIGNATURE)[0] == ctypes.cast(function, ctypes.c_void_p).value
