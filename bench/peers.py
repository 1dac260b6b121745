"""`find_changes` and both searches against every peer, on the same 0/1 series in the same run."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import fastcpd
import numpy as np
import pelt
import ruptures
from astropy.stats import bayesian_blocks
from scoring import duration, f1, race, table
from series import alternating, fpop
from skchange.detectors import PELT
from skchange.interval_scorers import PoissonCost

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, find_changes

# Steps, changes, and the series that accuracy is averaged over.
CASES = ((1096, 3, 40), (10_000, 9, 10), (100_000, 19, 1))


def kernel_cpd(x: Any) -> Any:
    return ruptures.KernelCPD("linear").fit(x).predict(pen=0.32 * np.log(x.size))[:-1]


def skchange_pelt(x: Any) -> Any:
    return PELT(PoissonCost()).fit(x[:, None]).predict(x[:, None])


def astropy_blocks(x: Any) -> Any:
    return bayesian_blocks(np.flatnonzero(x), fitness="events")[1:-1]


def rust_pelt(x: Any, jump: int) -> Any:
    found = pelt.predict(x, 0.32 * np.log(x.size), segment_cost_function="l2", jump=jump)
    return found[found < x.size].astype(int)


METHODS: dict[str, Callable[[Any], Any]] = {
    "find_changes": lambda x: find_changes(x, 0.5).change_points,
    "cpgen, genetic": lambda x: GeneticChangePointSearch(random_state=0).fit_predict(x),
    "cpgen, exact": lambda x: ExactChangePointSearch().fit_predict(x),
    "cpgen, genetic, constant intensity": lambda x: GeneticChangePointSearch(
        NHPP(intensity="constant"), random_state=0
    ).fit_predict(x),
    "skchange FPOP": fpop,
    "ruptures KernelCPD": kernel_cpd,
    "skchange PELT": skchange_pelt,
    "astropy bayesian_blocks": astropy_blocks,
    "fastcpd, its defaults": lambda x: fastcpd.mean(x, cp_only=True).cp_set,
    "fastcpd, BIC": lambda x: (
        fastcpd.mean(x, cp_only=True, beta="BIC", trim=0, cost_adjustment=None).cp_set
    ),
    "pelt, every second step": partial(rust_pelt, jump=2),  # it raises an error at jump=1
    "pelt, every tenth step (its default)": partial(rust_pelt, jump=10),
}


def rows(n_steps: int, n_changes: int, n_series: int) -> Iterator[tuple[object, ...]]:
    series = [alternating(n_steps, n_changes, seed) for seed in range(n_series)]
    found = {}

    def find_all(name: str) -> None:
        found[name] = [METHODS[name](x) for x, _ in series]

    for method in METHODS.values():  # some compile on their first call
        method(series[0][0][:500])
    times = race({name: partial(find_all, name) for name in METHODS}, 0.5)

    margin, truth = n_steps // (n_changes + 1) // 10, series[0][1]
    for name, seconds in times.items():
        ratio = f"{seconds / times['find_changes']:.3g}x"
        accuracy = np.mean([f1(points, truth, margin) for points in found[name]])
        count = np.mean([len(points) for points in found[name]])
        yield name, duration(seconds / n_series), ratio, f"{accuracy:.2f}", f"{count:.1f}"


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="astropy")
    header = ("method", "time", "of find_changes'", "F1", "changes")
    for case in CASES:
        title = f"T = {case[0]:,} with {case[1]} changes; F1 within a tenth of a regime"
        table(title, header, rows(*case))
