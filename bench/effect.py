"""The error, coverage and width of `effect`, alone and beside its peers.

Usage: effect.py [SERIES [SEED]]. The error is of the log ratio, and the width is upper / lower;
both are medians.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from records import CHANGED, QUIET, Maker, place, stations
from scoring import table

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


def main(count: int = 200, seed: int = 2026) -> None:
    marks = "error", "covered", "width"
    table("With controls", ("controls", "method", *marks, "time"), with_controls(count // 2, seed))
    for title, makers in (("At a placebo date", QUIET), ("At a real change", CHANGED)):
        rows = ((name, *alone(make, count, seed)) for name, make in makers.items())
        table(title, ("record", *marks), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
