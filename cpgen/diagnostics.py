"""Model checks: does the fitted process describe the events, and which intensity does it best?"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ._model import fit_regimes
from ._process import PoissonProcess
from ._search import Search
from ._series import Floats, as_series
from ._settings import whole_number
from .genetic import GeneticChangePointSearch
from .intensities import FAMILIES, Intensity
from .nhpp import NHPP
from .segmentation import Segmentation

_FEWEST_EVENTS = 5
_MOST_EVENTS = 50_000_000


class FitTest(NamedTuple):
    """Kolmogorov-Smirnov distances of the rescaled events from a unit Poisson process."""

    p_value: float  # of the two distances together
    gap_distance: float  # large when events bunch or are too regular
    time_distance: float  # large when the rate has the wrong shape


class IntensityScore(NamedTuple):
    intensity: str
    objective: float
    excess: float  # over the best objective, in nats
    result: Segmentation


def _distance_from_uniform(ordered: Floats) -> float:
    ranks = np.arange(ordered.size) + 0.5
    return float(np.abs(ordered - ranks / ordered.size).max() + 0.5 / ordered.size)


def _chances(process: PoissonProcess) -> Floats:
    return np.clip(process.expected, 0, 0.999)


def _rescaled_distances(process: PoissonProcess, binary: bool, rng: Any) -> tuple[float, float]:
    """Rescale time so that the events should be a unit Poisson process, and measure if they are.

    Events get a random place within their step. With at most one a step, a step of chance p
    lasts -ln(1 - p), and is cut short at its event (Haslinger, Pipa and Brown, 2010).
    """
    counts = np.nan_to_num(process.counts).astype(np.int64)
    steps = np.repeat(np.arange(counts.size), counts)
    if steps.size == 0:
        return 1.0, 1.0
    if binary:
        chances = _chances(process)
        lengths = -np.log1p(-chances)
        lengths[steps] = -np.log1p(-rng.random(steps.size) * chances[steps])
        clock = lengths.cumsum()
        times = clock[steps]
    else:
        clock = process.expected.cumsum()
        times = np.sort(clock[steps] - rng.random(steps.size) * process.expected[steps])
    gaps = np.sort(np.diff(times, prepend=0))
    return _distance_from_uniform(-np.expm1(-gaps)), _distance_from_uniform(times / clock[-1])


def goodness_of_fit(result: Segmentation, n_simulations: int, random_state: Any) -> FitTest:
    process = result._details.process
    if not isinstance(process, PoissonProcess):
        raise TypeError("the fit test is for NHPP results; a ladder assumes no distribution")
    whole_number("the number of events to test", result.n_events, _FEWEST_EVENTS, _MOST_EVENTS)
    n_simulations = whole_number("n_simulations", n_simulations, 19, 1_000_000)
    rng = np.random.default_rng(random_state)
    binary = bool(np.nanmax(process.counts) <= 1)
    family, chances = process.family, _chances(process)
    priors = dict(zip(family.parameters, process.priors, strict=True))
    model = NHPP(None, family.custom or family.name, priors)

    # Fitted parameters make the textbook p-value far too kind, so simulate and fit again.
    distances = [_rescaled_distances(process, binary, rng)]
    for _ in range(n_simulations):
        drawn = rng.random(chances.size) < chances if binary else rng.poisson(process.expected)
        series = as_series(np.where(process.observed, drawn, np.nan))
        refitted = fit_regimes(model._bind(series), result.change_points)._details.process
        assert isinstance(refitted, PoissonProcess)
        distances.append(_rescaled_distances(refitted, binary, rng))
    table = np.array(distances)
    surprise = ((table - table.mean(axis=0)) / (table.std(axis=0) + 1e-300)).max(axis=1)
    return FitTest(float(np.mean(surprise >= surprise[0])), *distances[0])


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
