"""Growth with length, threads, instruction sets and intensity families."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scoring import duration, peak_bytes, race, table
from series import alternating

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, ThresholdLadder
from cpgen._native import kernels
from cpgen.models.intensities import FAMILIES

Row = tuple[object, ...]
SIZES = ((1096, 3), (10_000, 9), (100_000, 19))
genetic = partial(GeneticChangePointSearch, random_state=0)


def by_length() -> Iterator[Row]:
    previous = np.nan
    for n_steps in (100_000, 1_000_000, 10_000_000):
        x, truth = alternating(n_steps, 19)
        search = genetic()
        seconds = race({"fit": partial(search.fit, x)}, 8)["fit"]
        setup = (
            f"import sys, cpgen; sys.path.append({str(Path(__file__).resolve().parent)!r})\n"
            f"import series; x = series.alternating({n_steps}, 19)[0]"
        )
        memory = peak_bytes(setup, "cpgen.GeneticChangePointSearch(random_state=0).fit(x)")
        gain = NHPP().evaluate(x, truth).objective - search.objective_
        growth = "" if np.isnan(previous) else f"{seconds / previous:.1f}x"
        yield f"{n_steps:,}", duration(seconds), growth, f"{memory / n_steps:.0f}", f"{gain:.1f}"
        previous = seconds


def by_threads() -> Iterator[Row]:
    for n_steps, n_changes in ((100, 1), *SIZES, (1_000_000, 19)):
        x, cells = alternating(n_steps, n_changes)[0], []
        for build in (genetic, ExactChangePointSearch):
            times = race({str(k): partial(build(n_threads=k).fit, x) for k in (1, 2)}, 3)
            cells.append(f"{duration(times['1'])}, {times['1'] / times['2']:.2f}x")
        yield f"{n_steps:,}", *cells


def by_instruction_set() -> Iterator[Row]:
    x, default = alternating(100_000, 19)[0], kernels.current()

    def fit(name: str) -> None:
        kernels.select(name)
        genetic(n_threads=1).fit(x)

    times = race({name: partial(fit, name) for name in kernels.available()})
    kernels.select(default)
    for name, seconds in times.items():
        yield name, duration(seconds), f"{times['portable'] / seconds:.1f}x"


def by_model() -> Iterator[Row]:
    models = [(name, NHPP(intensity=name), 0.0) for name in FAMILIES]
    models += [("weibull, 20% missing", NHPP(), 0.2), ("ladder", ThresholdLadder(), 0.0)]
    for name, model, missing in models:
        cells = []
        for n_steps, n_changes in SIZES:
            x, rng = alternating(n_steps, n_changes)[0], np.random.default_rng(1)
            x[rng.random(n_steps) < missing] = np.nan
            x += rng.random(n_steps) * (name == "ladder")  # so that it has all eight bands
            searches = {"genetic": genetic(model), "exact": ExactChangePointSearch(model)}
            times = race({key: partial(search.fit, x) for key, search in searches.items()}, 0.5)
            cells.append(" / ".join(map(duration, times.values())))
        yield name, *cells


if __name__ == "__main__":
    header = ("T", "time", "growth", "bytes a step", "nats better than the true changes")
    table("The genetic search by length", header, by_length())
    table("One thread's time, and two threads' speed", ("T", "genetic", "exact"), by_threads())
    table("T = 100,000 on one thread", ("instructions", "time", "speed"), by_instruction_set())
    table("Genetic / exact", ("model", *(f"T = {n:,}" for n, _ in SIZES)), by_model())
