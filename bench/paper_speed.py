"""The paper's run against a plain NumPy/SciPy version of it.

./run bench paper_speed [FILE]    FILE is the Bogota series; a simulated one stands in for it.
"""

from __future__ import annotations

import time

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scoring import duration, race, table
from series import bogota
from threadpoolctl import threadpool_limits

from cpgen import GeneticChangePointSearch


def regime_cost(start: int, stop: int, events: NDArray[np.int64]) -> float:
    log_times = np.log(events[(events > start) & (events <= stop)])

    def neg_log_posterior(parameters: NDArray[np.float64]) -> float:
        alpha, beta = parameters
        log_rates = np.log(alpha / beta) + (alpha - 1) * (log_times - np.log(beta))
        log_prior = np.log(alpha) - alpha + 0.2 * np.log(beta) - 3 * beta
        return (stop / beta) ** alpha - (start / beta) ** alpha - log_rates.sum() - log_prior

    bounds = [(1e-4, 10), (1e-8, 1e5)]
    fit = minimize(neg_log_posterior, [0.1, 0.5], method="L-BFGS-B", bounds=bounds)
    return fit.fun + np.log(stop - start)


def plain_search(x: NDArray[np.float64], threshold: float, size: int = 50) -> float:
    rng, events = np.random.default_rng(0), np.flatnonzero(x > threshold) + 1
    candidates = events[events < x.size]

    def objective(chromosome: tuple[int, ...]) -> float:
        points = candidates[list(chromosome)]
        total = sum(map(regime_cost, [0, *points], [*points, x.size], [events] * (points.size + 1)))
        places = np.log(points[1:]).sum() + points.size * np.log(x.size - 1)
        return total + np.log(max(points.size, 1)) + places

    def by_rank(chromosomes: list[tuple[int, ...]]) -> tuple[int, ...]:
        ranks = np.arange(len(chromosomes), 0, -1)
        return chromosomes[rng.choice(ranks.size, p=ranks / ranks.sum())]

    def child(ranked: list[tuple[int, ...]]) -> tuple[int, ...]:
        mother = by_rank(ranked)
        joined = np.union1d(mother, by_rank([c for c in ranked if c != mother])).astype(int)
        genes = joined[rng.random(joined.size) < 0.5]
        genes = genes + rng.choice([-1, 0, 1], genes.size, p=[0.3, 0.4, 0.3])
        if rng.random() < 0.03:
            genes = np.append(genes, rng.integers(candidates.size))
        return tuple(np.unique(genes.clip(0, candidates.size - 1)))

    population = {tuple(np.flatnonzero(rng.random(candidates.size) < 0.06)) for _ in range(size)}
    best = np.inf
    for _ in range(50):
        scores = {chromosome: objective(chromosome) for chromosome in sorted(population)}
        best, ranked, population = (
            min(best, *scores.values()),
            sorted(scores, key=scores.get),
            set(),
        )
        while len(population) < size:
            population.add(child(ranked))
    return best


def main() -> None:
    name, x = bogota()
    search = GeneticChangePointSearch.paper(37, random_state=0)
    start = time.perf_counter()
    with threadpool_limits(1):  # BLAS threads only slow the plain version down
        plain_objective = plain_search(x, 37)
    plain = time.perf_counter() - start
    ours = race({"cpgen": lambda: search.fit(x)})["cpgen"]
    rows = [
        ("plain NumPy/SciPy", duration(plain), "1x", f"{plain_objective:.2f}"),
        ("cpgen", duration(ours), f"{plain / ours:,.0f}x", f"{search.objective_:.2f}"),
    ]
    table(f"50 generations of 50 on {name}", ("version", "time", "speed", "objective"), rows)


if __name__ == "__main__":
    main()
