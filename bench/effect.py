"""The error, coverage and width of `effect`, alone and beside its peers.

Usage: effect.py [SERIES [SEED [TABLE.csv]]], or effect.py speed. The error is of the log ratio, and
the width is upper / lower; both are medians. The table has a daily column for each station.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from records import CHANGED, QUIET, Maker, place, stations
from scipy.signal import lfilter
from scoring import race, table

import cpgen

Estimate = tuple[float, float, float]  # a ratio, and its 90% interval


class Study(NamedTuple):
    """The first station was treated."""

    values: pd.DataFrame
    at: pd.Timestamp
    threshold: float
    truth: float

    def monthly(self) -> pd.DataFrame:
        """The share of days beyond each station's 90th percentile before the date."""
        limits = self.values[: self.at].quantile(0.9)
        limits[0] = self.threshold
        return (self.values > limits).resample("MS").mean()


def study(rng: np.random.Generator, n_controls: int, spoilt: bool) -> Study:
    """A fall of 15% in the values; if `spoilt`, it reaches one of the controls too."""
    values, at = stations(rng, 1 + n_controls), pd.Timestamp(f"{rng.integers(2005, 2008)}")
    threshold = values[0][:at].quantile(0.9)
    without = (values[0][at:] > threshold).sum()
    values.loc[at:, : int(spoilt)] *= 0.85
    return Study(values, at, threshold, max((values[0][at:] > threshold).sum(), 0.5) / without)


def ours(s: Study, controls: bool = True) -> Estimate:
    others = s.values.iloc[:, 1:] if controls else None
    found = cpgen.effect(s.values[0], s.at, s.threshold, controls=others)
    return found.rate_ratio, found.lower, found.upper


def _ratios(seen: float, *expected: float) -> Any:
    return tuple(seen / max(each, 1e-3) for each in expected)


def synthetic_did(s: Study) -> Estimate:
    from diff_diff import SyntheticDiD

    wide = s.monthly()
    long = wide.reset_index(drop=True).rename_axis(index="month", columns="unit").stack()
    long = long.rename("rate").reset_index().assign(treated=lambda rows: rows.unit == 0)
    after = np.flatnonzero(wide.index >= s.at).tolist()
    fit = SyntheticDiD(alpha=0.1, seed=0).fit(long, "rate", "treated", "unit", "month", after)
    seen = wide[0][s.at :].mean()
    return _ratios(seen, *(seen - effect for effect in (fit.att, *fit.conf_int)))


def causal_impact(s: Study) -> Estimate:
    from causalimpact import CausalImpact
    from statsmodels.tsa.statespace.mlemodel import MLEResults

    # It was written for earlier versions of both.
    pd.DataFrame.applymap = pd.DataFrame.map
    MLEResults.get_forecast = lambda fit, steps, exog, alpha: fit.get_prediction(
        fit.nobs, fit.nobs + steps - 1, exog=exog
    )
    wide = s.monthly()
    first = int(wide.index.searchsorted(s.at))
    wide = wide.reset_index(drop=True)
    means = CausalImpact(wide, [0, first - 1], [first, len(wide) - 1], alpha=0.1).summary_data
    rows = ["actual", "predicted", "predicted_upper", "predicted_lower"]
    return _ratios(*means["average"][rows])


METHODS: dict[str, Callable[[Study], Estimate]] = {
    "`effect`": ours,
    "`effect`, no controls": lambda s: ours(s, False),
    "diff-diff's `SyntheticDiD`": synthetic_did,
    "pycausalimpact": causal_impact,
}


def scores(estimates: list[Estimate], truths: list[float]) -> tuple[str, str, str]:
    (ratio, lower, upper), truth = np.maximum(estimates, 1e-3).T, np.array(truths)
    error = np.median(np.abs(np.log(ratio / truth)))
    covered = np.mean((lower <= truth) & (truth <= upper))
    return f"{error:.2f}", f"{covered:.0%}", f"{np.median(upper / lower):.2f}"


def with_controls(count: int, seed: int) -> Iterator[tuple[str, ...]]:
    for n_controls, spoilt in ((4, False), (20, False), (20, True)):
        rng = np.random.default_rng(seed)
        studies = [study(rng, n_controls, spoilt) for _ in range(count)]
        for name, method in METHODS.items():
            began, estimates = time.perf_counter(), [method(s) for s in studies]
            seconds = f"{(time.perf_counter() - began) / count:.2f} s"
            marks = scores(estimates, [s.truth for s in studies])
            yield f"{n_controls}{', one treated' * spoilt}", name, *marks, seconds


def alone(make: Maker, count: int, seed: int) -> tuple[str, ...]:
    """At the true change, or where there is none at a placebo date."""
    rng, estimates, truths = np.random.default_rng(seed), [], []
    for x, threshold, change, ratio, _, later_ratio in (make(rng) for _ in range(count)):
        found = cpgen.effect(x, change or place(rng, len(x), None), threshold)
        estimates.append((found.rate_ratio, found.lower, found.upper))
        truths.append(later_ratio or ratio)
    return scores(estimates, truths)


def on_stations(path: str, count: int, seed: int) -> Iterator[tuple[str, ...]]:
    """At arbitrary dates, with the years in order. Whatever really changed counts as an error."""
    rng, every = np.random.default_rng(seed), pd.read_csv(path, index_col=0, parse_dates=True)
    names = every.columns[every.count() > 5 * 365]
    asked: dict[str, list[Estimate]] = {"Over its 90th percentile": [], "Over 50": [], "Values": []}
    for _ in range(count):
        x = every[rng.choice(names)]
        days = x.dropna().index
        x, at = x[days[0] : days[-1]], days[int(rng.uniform(0.3, 0.7) * days.size)]
        for own, threshold in zip(asked.values(), (["90%"], [50], []), strict=True):
            found = cpgen.effect(x, at, *threshold)
            own.append((found.rate_ratio, found.lower, found.upper))
    return ((name, *scores(own, [1.0] * count)) for name, own in asked.items())


def speeds() -> Iterator[tuple[str, ...]]:
    rng = np.random.default_rng(2026)
    for name, size, step in (
        ("10 years, monthly", 120, "MS"),
        ("6 years, daily", 2191, "D"),
        ("30 years, daily", 10_957, "D"),
        ("10 years, hourly", 87_660, "h"),
    ):
        index = pd.date_range("1990", periods=size, freq=step)
        z = lfilter([0.8], [1, -0.6], rng.normal(size=size)) - 0.7 * (np.arange(size) >= size // 2)
        z += np.cos(2 * np.pi * index.day_of_year / 365.25)
        x, at = pd.Series(np.exp(z), index), index[size // 2]
        counts, cells = pd.Series(rng.poisson(20 * np.exp(0.2 * z)), index), []
        for own, *threshold in (x, 2), (counts, None), (x,):
            times = race(
                {
                    "effect": partial(cpgen.effect, own, at, *threshold),
                    "find": lambda own=own, t=threshold: cpgen.find_changes(own, *t).findings(),
                }
            )
            cells.append(f"{1e3 * times['effect']:.2f} ms, {times['effect'] / times['find']:.1f}x")
        yield name, *cells


def main(count: int = 200, seed: int = 2026, path: str | None = None) -> None:
    marks = "error", "covered", "width"
    if path:
        table("On real stations", ("events", *marks), on_stations(path, count, seed))
        return
    table("With controls", ("controls", "method", *marks, "time"), with_controls(count // 2, seed))
    for title, makers in (("At a placebo date", QUIET), ("At a real change", CHANGED)):
        rows = ((name, *alone(make, count, seed)) for name, make in makers.items())
        table(title, ("record", *marks), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["speed"]:
        table("Over find_changes' time", ("record", "threshold", "counts", "values"), speeds())
    else:
        main(*map(int, sys.argv[1:3]), *sys.argv[3:])
