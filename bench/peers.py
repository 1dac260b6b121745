"""Both searches against every peer, on the same 0/1 series in the same run."""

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
from series import alternating
from skchange.detectors import PELT
from skchange.interval_scorers import PoissonCost

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch

# Steps, changes, and the series that accuracy is averaged over.
CASES = ((1096, 3, 40), (10_000, 9, 20), (100_000, 19, 3))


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
    "cpgen, genetic": lambda x: GeneticChangePointSearch(random_state=0).fit_predict(x),
    "cpgen, exact": lambda x: ExactChangePointSearch().fit_predict(x),
    "cpgen, genetic, constant intensity": lambda x: GeneticChangePointSearch(
        NHPP(intensity="constant"), random_state=0
    ).fit_predict(x),
    "ruptures KernelCPD": kernel_cpd,
    "skchange PELT": skchange_pelt,
    "astropy bayesian_blocks": astropy_blocks,
    "fastcpd mean": lambda x: fastcpd.mean(x, cp_only=True).cp_set,
    "pelt, every second step": partial(rust_pelt, jump=2),  # it raises an error at jump=1
    "pelt, every tenth step (its default)": partial(rust_pelt, jump=10),
}


def rows(n_steps: int, n_changes: int, n_series: int) -> Iterator[tuple[object, ...]]:
    series = [alternating(n_steps, n_changes, seed) for seed in range(n_series)]
    found = {name: [method(x) for x, _ in series] for name, method in METHODS.items()}

    def each_of_three(method: Callable[[Any], Any]) -> None:
        for x, _ in series[:3]:
            method(x)

    times = race({name: partial(each_of_three, method) for name, method in METHODS.items()})
    margin, truth = n_steps // (n_changes + 1) // 10, series[0][1]
    for name, seconds in times.items():
        ratios = (f"{seconds / times[f'cpgen, {ours}']:.3g}x" for ours in ("genetic", "exact"))
        accuracy = np.mean([f1(points, truth, margin) for points in found[name]])
        count = np.mean([len(points) for points in found[name]])
        yield name, duration(seconds / 3), *ratios, f"{accuracy:.2f}", f"{count:.1f}"


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="astropy")
    header = ("method", "time", "of genetic's", "of exact's", "F1", "changes")
    for case in CASES:
        title = f"T = {case[0]:,} with {case[1]} changes; F1 within a tenth of a regime"
        table(title, header, rows(*case))
