"""The genetic search: memetic by default, or exactly the paper's."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from cpgen._native import fits
from cpgen._native.genetic import DEFAULTS
from cpgen.models.base import Model
from cpgen.models.nhpp.model import NHPP
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Planner, Search
from cpgen.support.arrays import Steps
from cpgen.support.settings import one_of, real_number, whole_number

_MAX_POPULATION = 1_000_000
_MAX_GENERATIONS = 100_000_000
_MAX_GENES = 5e8  # in a first generation: 2 GB


class Generation(NamedTuple):
    """A generation's best chromosome. A callback also gets all its chromosomes, best first."""

    number: int
    change_points: Steps
    objective: float
    population: tuple[Steps, ...] = ()


def draw_seed(random_state: Any) -> int:
    """64 bits, without touching NumPy's or Python's global generator."""
    if random_state is None:
        return int.from_bytes(os.urandom(8))
    if hasattr(random_state, "bytes"):  # a NumPy Generator or RandomState
        return int.from_bytes(random_state.bytes(8))
    return whole_number("random_state", random_state, 0, 2**64 - 1)


def _observer(callback: Callable[[Generation], Any]) -> Callable[[list[Steps], float], bool]:
    numbers = itertools.count()

    def observe(ranked: list[Steps], objective: float) -> bool:
        answer = callback(Generation(next(numbers), ranked[0], objective, tuple(ranked)))
        return isinstance(answer, bool | np.bool_) and bool(answer)

    return observe


class GeneticChangePointSearch(Search):
    """Evolves sets of change points. The defaults need no tuning.

    Parameters
    ----------
    model
        What a segmentation costs; None is `NHPP()`.
    strategy
        "memetic" adds elitism, seeding and local improvement to the "paper"'s operators.
    candidates
        Where a change may fall: at "exceedances", at their "edges" too, or at "all" steps.
    min_size
        The fewest observed steps in a regime.
    n_change_points, max_change_points
        Fix or limit the number of changes.
    population_size, generations
        Chromosomes in a generation, and the most generations.
    patience
        Stop after this many generations without gain. None runs them all.
    initial_probability
        That a candidate is in a first-generation chromosome.
    crossover_probability
        That a parent's change point passes to the child.
    shift_probability
        That it then moves by one candidate.
    mutation_probability
        That a child gains a random candidate.
    random_state
        An integer or a NumPy generator. One seed gives one result at any `n_threads`.
    callback
        Called with each `Generation`. Returning True stops the search.
    n_threads
        None follows OMP_NUM_THREADS and threadpoolctl; -1 takes every usable CPU.
    """

    history_: list[Generation]

    def __init__(
        self,
        model: Model | None = None,
        *,
        strategy: str = "memetic",
        candidates: str = "edges",
        min_size: int = 1,
        n_change_points: int | None = None,
        max_change_points: int | None = None,
        population_size: int = DEFAULTS["population_size"],
        generations: int = DEFAULTS["generations"],
        patience: int | None = DEFAULTS["patience"],
        initial_probability: float = DEFAULTS["initial"],
        crossover_probability: float = DEFAULTS["crossover"],
        shift_probability: float = DEFAULTS["shift"],
        mutation_probability: float = DEFAULTS["mutation"],
        random_state: Any = None,
        callback: Callable[[Generation], Any] | None = None,
        n_threads: int | None = None,
    ) -> None:
        self.model = model
        self.strategy = strategy
        self.candidates = candidates
        self.min_size = min_size
        self.n_change_points = n_change_points
        self.max_change_points = max_change_points
        self.population_size = population_size
        self.generations = generations
        self.patience = patience
        self.initial_probability = initial_probability
        self.crossover_probability = crossover_probability
        self.shift_probability = shift_probability
        self.mutation_probability = mutation_probability
        self.random_state = random_state
        self.callback = callback
        self.n_threads = n_threads

    @classmethod
    def paper(cls, threshold: Any = "mean", intensity: str = "weibull", **settings: Any) -> Self:
        """The paper's operators, prior and candidates: 50 generations of 50 chromosomes."""
        published: dict[str, Any] = {
            "model": NHPP(threshold, intensity, prior="paper"),
            "strategy": "paper",
            "candidates": "exceedances",
            "population_size": 50,
            "generations": 50,
            "patience": None,
        }
        return cls(**published | settings)

    def _planner(self) -> tuple[Planner, int]:
        memetic = one_of("strategy", self.strategy, ("memetic", "paper")) == "memetic"
        size = whole_number("population_size", self.population_size, 2, _MAX_POPULATION)
        generations = whole_number("generations", self.generations, 1, _MAX_GENERATIONS)
        patience = whole_number(
            "patience", generations if self.patience is None else self.patience, 1
        )
        odds = [
            real_number(f"{name}_probability", getattr(self, f"{name}_probability"), 0, 1)
            for name in ("initial", "crossover", "shift", "mutation")
        ]
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {self.callback!r}")
        seed = draw_seed(self.random_state)

        def plan(fit: fits.Fit, n_steps: int) -> None:
            genes = 0.0 if memetic else odds[0] * n_steps
            if self.n_change_points:
                genes = max(genes, min(self.n_change_points, n_steps))
            if size * genes > _MAX_GENES:
                raise ValueError(
                    f"population_size={size:,} would hold up to {size * genes:.2g} change points "
                    f"on {n_steps:,} steps; the most is {_MAX_GENES:.0g}"
                )
            observer = None if self.callback is None else _observer(self.callback)
            fit.plan_genetic(memetic, size, generations, patience, odds, seed, observer)

        return plan, seed

    def _keep(self, fit: fits.Fit, result: Segmentation) -> None:
        super()._keep(fit, result)
        self.history_ = [Generation(k, *best) for k, best in enumerate(fit.history)]
