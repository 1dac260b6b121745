"""Model checks: does the fitted process describe the events, and which intensity does it best?"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from cpgen.models.intensities import FAMILIES, Intensity
from cpgen.models.nhpp.model import NHPP
from cpgen.results.process import FitTest
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Search
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.series.values import as_series


class IntensityScore(NamedTuple):
    intensity: str
    objective: float
    excess: float  # over the best objective, in nats
    result: Segmentation


def goodness_of_fit(result: Segmentation, n_simulations: int, random_state: Any) -> FitTest:
    return result.goodness_of_fit(n_simulations, random_state)


def compare_intensities(
    x: Any, search: Search | None = None, intensities: Iterable[str | Intensity] = tuple(FAMILIES)
) -> list[IntensityScore]:
    """Segment `x` under each intensity with a copy of `search`, and rank them, best first.

    The objective leaves out the priors' constants, which differ between families, so an excess
    of a few nats a regime decides nothing.
    """
    search = GeneticChangePointSearch(random_state=0) if search is None else search
    if not isinstance(search, Search) or not isinstance(search.model, NHPP | None):
        raise TypeError(f"search must be a search with an NHPP model, not {search!r}")
    series = as_series(x)
    results = [
        search.clone().set_params(model__intensity=intensity).fit(series).result_
        for intensity in intensities
    ]
    results.sort(key=lambda result: result.objective)
    return [
        IntensityScore(r.model["intensity"], r.objective, r.objective - results[0].objective, r)
        for r in results
    ]
