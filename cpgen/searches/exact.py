"""The search that proves its answer."""

from __future__ import annotations

import math

from cpgen.models.base import Model
from cpgen.searches.base import Planner, Search
from cpgen.support.settings import real_number


class ExactChangePointSearch(Search):
    """The segmentation with the lowest objective, by pruned dynamic programming.

    Parameters
    ----------
    model, candidates, min_size, n_change_points, max_change_points, n_threads
        As for `GeneticChangePointSearch`.
    max_seconds
        Refuse work that is estimated to take longer on one thread. None insists.
    prune
        False prices every regime. The answer is the same, and the time quadratic.
    """

    def __init__(
        self,
        model: Model | None = None,
        *,
        candidates: str = "edges",
        min_size: int = 1,
        n_change_points: int | None = None,
        max_change_points: int | None = None,
        max_seconds: float | None = 600.0,
        prune: bool = True,
        n_threads: int | None = None,
    ) -> None:
        self.model = model
        self.candidates = candidates
        self.min_size = min_size
        self.n_change_points = n_change_points
        self.max_change_points = max_change_points
        self.max_seconds = max_seconds
        self.prune = prune
        self.n_threads = n_threads

    def _planner(self) -> tuple[Planner, None]:
        limit = math.inf if self.max_seconds is None else self.max_seconds
        limit = real_number("max_seconds", limit, 0, math.inf)
        return (lambda fit, n_steps: fit.plan_exact(bool(self.prune), limit)), None
