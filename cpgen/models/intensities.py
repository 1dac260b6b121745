"""The intensity families as NumPy formulas, Gamma priors, and users' own intensities."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpgen._native import callbacks
from cpgen.support.arrays import Floats
from cpgen.support.lowlevel import pointers
from cpgen.support.settings import real_number, whole_number


class Gamma(NamedTuple):
    """A Gamma prior. Its mean is shape / rate."""

    shape: float
    rate: float


def as_gamma(name: str, prior: Any) -> Gamma:
    try:
        shape, rate = Gamma(**prior) if isinstance(prior, Mapping) else prior
    except (TypeError, ValueError):
        raise TypeError(f"the prior of {name} must be Gamma(shape, rate), not {prior!r}") from None
    return Gamma(
        real_number(f"the prior shape of {name}", shape, 0, 1e12, ends=False),
        real_number(f"the prior rate of {name}", rate, 1e-30, 1e30),
    )


class Family(NamedTuple):
    """`cumulative` and `rate` take the times, then one argument a parameter."""

    name: str
    parameters: tuple[str, ...]
    cumulative: Callable[..., Floats]
    rate: Callable[..., Floats]
    custom: Intensity | None = None


# In the order of the compiled core's Family.
FAMILIES = {
    family.name: family
    for family in (
        Family(
            "weibull",
            ("alpha", "beta"),
            lambda t, a, b: (t / b) ** a,
            lambda t, a, b: a / b * (t / b) ** (a - 1),
        ),
        Family(
            "musa-okumoto",
            ("alpha", "beta"),
            lambda t, a, b: b * np.log1p(t / a),
            lambda t, a, b: b / (a + t),
        ),
        Family(
            "goel-okumoto",
            ("alpha", "beta"),
            lambda t, a, b: -a * np.expm1(-b * t),
            lambda t, a, b: a * b * np.exp(-b * t),
        ),
        Family(
            "generalized-goel-okumoto",
            ("alpha", "beta", "gamma"),
            lambda t, a, b, g: -a * np.expm1(-b * t**g),
            lambda t, a, b, g: a * b * g * t ** (g - 1) * np.exp(-b * t**g),
        ),
        Family("constant", ("alpha",), lambda t, a: a * t, lambda t, a: a + 0 * t),
    )
}


@dataclass(frozen=True, eq=False)
class Intensity:
    """An intensity of your own, compiled and wrapped in a `scipy.LowLevelCallable`.

    The function is `int f(double t, double *parameters, double *cumulative, double *rate,
    void *user_data)`. It writes m(t) and its derivative, with m(0) = 0, and returns 0 on failure.
    It is called from several threads at once.

    `priors` names the positive parameters, in order, and gives each a `Gamma`; fits start at the
    priors' means. `bounds` gives any of them a (lower, upper) pair. `smooth=True` promises that
    the intensity has no jumps, kinks or cycles, which makes long regimes far cheaper to fit.
    """

    function: Any
    priors: Mapping[str, Any]
    bounds: Mapping[str, tuple[float, float]] | None = None
    smooth: bool = False
    name: str = "custom"

    SIGNATURE = "int (double, double *, double *, double *, void *)"

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise TypeError("priors must map each parameter's name to a Gamma(shape, rate)")
        whole_number("the number of parameters", len(self.priors), 1, callbacks.MOST_PARAMETERS)
        if self.name in FAMILIES:
            raise ValueError(f"name={self.name!r} belongs to a built-in intensity")
        for name, prior in self.priors.items():
            as_gamma(name, prior)
        compiled(self)

    def _call(self, t: Any, parameters: tuple[float, ...]) -> Floats:
        times = np.array(t, np.float64).ravel()
        out = np.zeros((2, times.size))
        function, user_data = pointers(self.function, self.SIGNATURE)
        ok = callbacks.run_intensity(
            function, user_data, np.array(parameters, np.float64), times, out[0], out[1]
        )
        if not ok or np.isnan(out).any():
            raise ValueError(f"the intensity's callback failed or gave NaN at {parameters}")
        return out.reshape((2, *np.shape(t)))


def compiled(intensity: Intensity) -> tuple[int, int, bool, dict[int, tuple[float, float]]]:
    """The function, its user data, whether it is smooth, and the bounds by parameter number."""
    names, bounds = list(intensity.priors), {}
    for name, (lower, upper) in (intensity.bounds or {}).items():
        if name not in names:
            raise ValueError(f"bounds names {name!r}, but the parameters are {names}")
        lower = real_number(f"the lower bound of {name}", lower, 1e-100, 1e100)
        upper = real_number(f"the upper bound of {name}", upper, lower, 1e100)
        bounds[names.index(name)] = (lower, upper)
    return *pointers(intensity.function, intensity.SIGNATURE), bool(intensity.smooth), bounds


def family_of(intensity: str | Intensity) -> Family:
    if isinstance(intensity, str):
        return FAMILIES[intensity]
    return Family(
        intensity.name,
        tuple(intensity.priors),
        lambda t, *parameters: intensity._call(t, parameters)[0],
        lambda t, *parameters: intensity._call(t, parameters)[1],
        intensity,
    )
