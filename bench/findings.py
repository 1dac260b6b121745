"""False alarms, coverage, the fit test and gaps, each on seeded simulations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scoring import table

from cpgen import NHPP, GeneticChangePointSearch, Segmentation, ThresholdLadder, fit_many
from cpgen.datasets import paper_series
from cpgen.models.intensities import FAMILIES

Row = tuple[object, ...]
Draw = Callable[[np.random.Generator], NDArray[Any]]
N_SERIES = 200
RATES = (0.01, 0.05, 0.3)


def simulate(draw: Draw, count: int = N_SERIES) -> NDArray[np.float64]:
    return np.column_stack([draw(np.random.default_rng(seed)) for seed in range(count)]).astype(
        float
    )


def fit(model: Any, columns: NDArray[np.float64]) -> list[Segmentation]:
    return fit_many(GeneticChangePointSearch(model, random_state=0), columns)


def alarms(results: list[Segmentation]) -> str:
    return f"{np.mean([result.change_points.size > 0 for result in results]):.1%}"


def events(rates: Any) -> Draw:
    return lambda rng: rng.random(len(rates)) < rates


def autoregressive(correlation: float) -> Draw:
    return lambda rng: signal.lfilter([1], [1, -correlation], rng.normal(size=1296))[200:]


def false_alarms() -> Iterator[Row]:
    for name, model in [*((f, NHPP(0.5, f)) for f in FAMILIES), ("ladder", ThresholdLadder())]:
        cells = [
            " / ".join(alarms(fit(model, simulate(events(np.full(n, rate))))) for rate in RATES)
            for n in (1000, 10_000, 100_000)
        ]
        yield name, *cells
    yield (
        "ladder, continuous values",
        *(
            alarms(fit(ThresholdLadder(), simulate(lambda rng, n=n: rng.lognormal(size=n))))
            for n in (1000, 10_000, 100_000)
        ),
    )


def correlated_alarms() -> Iterator[Row]:
    for correlation in (0.5, 0.8, 0.9):
        x = simulate(autoregressive(correlation))
        plain = fit(NHPP("90%"), x)
        yield (
            correlation,
            alarms(fit(ThresholdLadder(), x)),
            alarms(fit(ThresholdLadder(), np.maximum(x, 0))),
            alarms(plain),
            f"{np.mean([bool(result.warnings) for result in plain]):.0%}",
            alarms(fit(NHPP("90%", decluster=3), x)),
        )


def coverage() -> Iterator[Row]:
    """One change at step 700 of 1,096, and the 200 steps that follow the series."""
    lengths = (700, 596)
    settings: list[tuple[str, Any, Draw]] = [
        ("rate 0.1 to 0.4", 0.5, events(np.repeat([0.1, 0.4], lengths))),
        ("rate 0.3 to 0.05", 0.5, events(np.repeat([0.3, 0.05], lengths))),
        ("counts, mean 2 to 3", None, lambda rng: rng.poisson(np.repeat([2, 3], lengths))),
        ("log-normal, 3.5 to 4", 45, lambda rng: rng.lognormal(np.repeat([3.5, 4], lengths), 0.32)),
    ]
    for setting, threshold, draw in settings:
        x = simulate(draw, 2 * N_SERIES)
        models = {name: NHPP(threshold, name) for name in ("weibull", "constant")}
        for name, model in (models | {"ladder": ThresholdLadder()}).items():
            places, forecasts = [], []
            for result, future in zip(fit(model, x[:1096]), x[1096:].T, strict=True):
                if result.change_points.size:
                    places.append(
                        result.intervals()[abs(result.change_points - 700).argmin()] - 700
                    )
                limits = result.threshold
                came = future.sum() if limits is None else np.sum(future[:, None] > limits)
                forecasts.append(np.array(result.forecast(200)[1:]) - came)
            found = f"{len(places) / x.shape[1]:.0%}"
            yield setting, name, found, covered(places), covered(forecasts)


def covered(errors: list[Any]) -> str:
    lower, upper = np.array(errors).T
    return f"{np.mean((lower <= 0) & (upper >= 0)):.1%} ({np.median(upper - lower):.0f})"


def fit_test() -> Iterator[Row]:
    t = np.arange(1097.0)
    weibull = np.diff((t / 0.5) ** 0.8)
    cases: list[tuple[str, Any, Draw]] = [
        ("true: constant, rate 0.05", NHPP(None, "constant"), events(np.full(1096, 0.05))),
        ("true: weibull, rate 0.6", NHPP(None), events(np.full(1096, 0.6))),
        ("true: weibull, falling counts", NHPP(None), lambda rng: rng.poisson(weibull)),
        ("true: weibull, the paper's J = 1", NHPP(), lambda rng: paper_series(1, rng)[0]),
        (
            "wrong: constant, falling counts",
            NHPP(None, "constant"),
            lambda rng: rng.poisson(weibull),
        ),
        ("wrong: weibull, AR(1) with 0.8", NHPP("80%"), autoregressive(0.8)),
    ]
    for name, model, draw in cases:
        columns, points = simulate(draw).T, [825] if "J = 1" in name else []
        p_values = np.array(
            [
                model.evaluate(x, points).goodness_of_fit(99, 10_000 + k).p_value
                for k, x in enumerate(columns)
            ]
        )
        yield name, *(f"{np.mean(p_values <= level):.1%}" for level in (0.05, 0.1))


def gaps() -> Iterator[Row]:
    block = (np.arange(5000) >= 2000) & (np.arange(5000) < 3000)
    for pattern, missing in (
        ("at random", events(np.full(5000, 0.2))),
        ("one block", lambda _: block),
    ):
        x = simulate(lambda rng, m=missing: np.where(m(rng), np.nan, rng.random(5000) < 0.1))
        for name, model in [*((f, NHPP(0.5, f)) for f in FAMILIES), ("ladder", ThresholdLadder())]:
            results = fit(model, x)
            rates = [result.intensity().mean() for result in results]
            error = np.std(rates) / np.sqrt(N_SERIES)
            yield pattern, name, alarms(results), f"{np.mean(rates):.4f} ± {error:.4f}"


if __name__ == "__main__":
    header = ("correlation", "ladder", "ladder, half zeros", "NHPP", "warned", "declustered")
    table("False alarms on AR(1) series", header, correlated_alarms())
    header = ("setting", "model", "found", "location (width)", "forecast (width)")
    table("Coverage of 90% intervals", header, coverage())
    table("Rejections by the fit test", ("model", "at 5%", "at 10%"), fit_test())
    header = ("missing", "model", "false alarms", "mean rate")
    table("Rate 0.1, with 20% of 5,000 steps missing", header, gaps())
    header = ("model", "T = 1,000", "T = 10,000", "T = 100,000")
    table("False alarms at rates 0.01 / 0.05 / 0.3", header, false_alarms())
