"""Every experiment of the paper: its six simulations, its three baselines, and Bogota.

./run bench paper [FILE]    FILE is the Bogota series.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scoring import f1, table
from series import bogota

import cpgen
from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, ThresholdLadder, baselines
from cpgen.datasets import paper_series

Row = tuple[object, ...]
SETTINGS = (1, 2, 3, 10, 20, 50)
N_SERIES = 500
PUBLISHED = [400, 408, 445, 488, 627, 654, 661, 798]

paper_search = GeneticChangePointSearch.paper(random_state=0)
optimum = ExactChangePointSearch(NHPP(prior="paper"), candidates="exceedances")
METHODS: dict[str, Callable[[Any], Any]] = {
    "the paper's search": paper_search.fit_predict,
    "optimum of the paper's objective": optimum.fit_predict,
    "default search and model": GeneticChangePointSearch(random_state=0).fit_predict,
    "ThresholdLadder": GeneticChangePointSearch(ThresholdLadder(), random_state=0).fit_predict,
    "PELT on logarithms": lambda x: baselines.pelt(np.log(x)).change_points,
    "PELT on raw values, sigma = 1": lambda x: baselines.pelt(x, sigma=1).change_points,
    "PELT on raw values": lambda x: baselines.pelt(x).change_points,
    "CUSUM": lambda x: baselines.cusum(x).change_points,
    "Li and Lund": lambda x: baselines.li_lund(x, random_state=0).change_points,
}


def simulations(n_changes: int) -> list[Any]:
    return [paper_series(n_changes, seed) for seed in range(N_SERIES)]


def accuracy() -> Iterator[Row]:
    for name, method in METHODS.items():
        cells = []
        for n_changes in SETTINGS:
            found = [(method(x), truth) for x, truth in simulations(n_changes)]
            count = np.median([points.size for points, _ in found])
            cells.append(f"{np.mean([f1(*pair) for pair in found]):.3f} ({count:.0f})")
        yield name, *cells


def objectives() -> Iterator[Row]:
    for name, search in (("the paper's search", paper_search), ("the optimum", optimum)):
        found = [[search.fit(x).objective_ for x, _ in simulations(j)] for j in SETTINGS]
        yield name, *(f"{np.mean(each):.0f} ± {np.std(each):.0f}" for each in found)


def cusum_alarms() -> Iterator[Row]:
    for shift in (1, 2, 3, 4):
        charts = [[baselines.cusum(x, shift / 2) for x, _ in simulations(j)] for j in SETTINGS[:3]]
        yield shift, *(f"{np.median([c.alarms.size for c in each]):.0f}" for each in charts)


def real_data(x: Any) -> Iterator[Row]:
    model = NHPP(37, prior="paper")
    runs = [GeneticChangePointSearch.paper(37, random_state=seed).fit(x) for seed in range(201)]
    runs.sort(key=lambda search: search.objective_)
    results = {
        "the published points": model.evaluate(x, PUBLISHED),
        "no change": model.evaluate(x, []),
        "the paper's search, median of 201 seeds": runs[100].result_,
        "optimum over exceedances": optimum.clone().set_params(model=model).fit(x).result_,
        "optimum over edges": ExactChangePointSearch(model).fit(x).result_,
    }
    for name, result in results.items():
        yield name, ", ".join(map(str, result.change_points)), f"{result.objective:.2f}"


def families(x: Any) -> Iterator[Row]:
    for score in cpgen.compare_intensities(x, ExactChangePointSearch(NHPP(37))):
        points, test = score.result.change_points, score.result.goodness_of_fit()
        yield score.intensity, ", ".join(map(str, points)), f"{score.objective:.2f}", test.p_value


if __name__ == "__main__":
    header = [f"J = {j}" for j in SETTINGS]
    table("Mean F1 within 10 steps (median changes found)", ["method", *header], accuracy())
    table("The paper's objective: mean and deviation", ["", *header], objectives())
    table("Median steps in alarm under CUSUM", ["K", *header[:3]], cusum_alarms())
    name, x = bogota()
    table(f"{name} at 37", ("answer", "change points", "objective"), real_data(x))
    header = ["intensity", "change points", "objective", "fit test's p"]
    table(f"{name} at 37, with the automatic priors", header, families(x))
