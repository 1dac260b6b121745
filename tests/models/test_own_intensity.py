import ctypes
import math

import numpy as np
import pytest
from scipy import LowLevelCallable

from cpgen import (
    NHPP,
    ExactChangePointSearch,
    Gamma,
    GeneticChangePointSearch,
    Intensity,
    Segmentation,
    SeriesError,
    fit_many,
)

POINTER = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_double, POINTER, POINTER, POINTER, ctypes.c_void_p
)
PAPER_PRIORS = {"alpha": Gamma(2, 1), "beta": Gamma(1.2, 3)}
ONE_RATE = {"alpha": Gamma(2, 1)}
SEARCHES = [ExactChangePointSearch(), GeneticChangePointSearch(random_state=0)]
SMALL = [0, 1, 0, 0, np.nan, 1, 9, 8, 12, 9]


def weibull(t, parameters, cumulative, rate, _):
    cumulative[0] = (t / parameters[1]) ** parameters[0]
    rate[0] = parameters[0] * cumulative[0] / t
    return 1


def constant(t, parameters, cumulative, rate, _):
    cumulative[0], rate[0] = parameters[0] * t, parameters[0]
    return 1


def from_numba(function):
    numba = pytest.importorskip("numba")
    types, pointer = numba.types, numba.types.CPointer(numba.types.double)
    signature = types.intc(types.double, pointer, pointer, pointer, types.voidptr)
    return LowLevelCallable(numba.cfunc(signature)(function).ctypes)


@pytest.mark.parametrize("search", SEARCHES, ids=repr)
@pytest.mark.parametrize("smooth", [False, True])
def test_a_numba_weibull_equals_the_built_in_one(search, smooth):
    x = np.random.default_rng(0).poisson(np.repeat([0.3, 3], [90, 40])).astype(float)
    x[20:25] = np.nan
    own = Intensity(from_numba(weibull), PAPER_PRIORS, {"alpha": (1e-4, 10)}, smooth)
    ours = search.clone().set_params(model=NHPP(None, own)).fit(x).result_
    built_in = search.clone().set_params(model=NHPP(None, prior="paper")).fit(x).result_
    assert ours.change_points.tolist() == built_in.change_points.tolist() != []
    assert ours.objective == pytest.approx(built_in.objective, abs=1e-6)
    assert ours.cumulative_mean() == pytest.approx(built_in.cumulative_mean(), rel=1e-4)
    assert ours.forecast(20) == pytest.approx(built_in.forecast(20), rel=1e-4)


@pytest.mark.parametrize("source", ["ctypes", "cffi"])
def test_user_data_reaches_the_callback(source):
    if source == "ctypes":
        factor = ctypes.c_double(4)
        data = ctypes.cast(ctypes.pointer(factor), ctypes.c_void_p)
        wrap, read = PROTOTYPE, lambda pointer: ctypes.cast(pointer, POINTER)[0]
    else:
        ffi = pytest.importorskip("cffi").FFI()
        factor = ffi.new("double *", 4)
        data = ffi.cast("void *", factor)
        wrap = ffi.callback("int(double, double *, double *, double *, void *)")
        read = lambda pointer: ffi.cast("double *", pointer)[0]  # noqa: E731

    def scaled(t, parameters, cumulative, rate, user_data):
        return constant(t, [read(user_data) * parameters[0]], cumulative, rate, None)

    own = Intensity(LowLevelCallable(wrap(scaled), data), ONE_RATE)
    result = ExactChangePointSearch(NHPP(None, own)).fit(SMALL).result_
    assert result.change_points.tolist() == [6]
    assert result.regimes[1].parameters["alpha"] == pytest.approx((38 + 1) / (4 * 4 + 1), rel=1e-5)


def test_a_saved_result_needs_its_intensity_only_for_curves():
    own = Intensity(LowLevelCallable(PROTOTYPE(constant)), ONE_RATE)
    result = NHPP(None, own).evaluate(SMALL, [6])
    opened = Segmentation.from_json(result.to_json())
    assert opened.summary() == result.summary()
    with pytest.raises(ValueError, match="intensity="):
        opened.intensity(3)
    assert Segmentation.from_json(result.to_json(), own).intensity(3) == result.intensity(3)


def test_wrong_declarations_are_refused_by_name():
    wrong = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(math.sqrt)
    right = LowLevelCallable(PROTOTYPE(constant))
    with pytest.raises(ValueError, match=r"must be 'int \(double, .* not 'double \(double\)'"):
        Intensity(LowLevelCallable(wrong), ONE_RATE)
    with pytest.raises(TypeError, match="LowLevelCallable"):
        Intensity(constant, ONE_RATE)
    with pytest.raises(ValueError, match="number of parameters"):
        Intensity(right, {})
    with pytest.raises(ValueError, match="bounds names 'beta'"):
        Intensity(right, ONE_RATE, {"beta": (1, 2)})


@pytest.mark.parametrize("search", SEARCHES, ids=repr)
@pytest.mark.parametrize(
    ("callback", "cause"),
    [
        (lambda t, *rest: constant(t, *rest) and t != 8, "returned 0"),
        (lambda t, p, *rest: constant(t, [math.nan if t == 8 else p[0]], *rest), "NaN"),
        (lambda t, p, *rest: constant(t, [-p[0]], *rest), "negative rate"),
        (lambda t, p, *rest: constant(t, [0.0], *rest), "no finite likelihood"),
        (lambda *_: 1, "NaN"),
    ],
)
def test_a_failing_callback_gives_an_error_not_an_answer(search, callback, cause):
    own = Intensity(LowLevelCallable(PROTOTYPE(callback)), ONE_RATE)
    search = search.clone().set_params(model=NHPP(None, own))
    with pytest.raises(ValueError, match=cause):
        search.fit(SMALL)
    assert isinstance(fit_many(search, np.array([SMALL]).T)[0], SeriesError)
