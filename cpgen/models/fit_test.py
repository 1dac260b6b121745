"""Does a fitted rate describe the events?"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from cpgen.results.process import FitTest
from cpgen.support.arrays import Floats
from cpgen.support.settings import whole_number

_FEWEST_EVENTS = 5
_MOST_EVENTS = 50_000_000  # in a test that gives each a time of its own


def _distance_from_uniform(ordered: Floats) -> float:
    ranks = np.arange(ordered.size) + 0.5
    return float(np.abs(ordered - ranks / ordered.size).max() + 0.5 / ordered.size)


def _chances(expected: Floats) -> Floats:
    return np.clip(expected, 0, 0.999)


def _rescaled_distances(
    counts: Floats, expected: Floats, binary: bool, rng: Any
) -> tuple[float, float]:
    """Rescale time so that the events should be a unit Poisson process, and measure if they are.

    Events get a random place within their step. With at most one a step, a step of chance p
    lasts -ln(1 - p), and is cut short at its event (Haslinger, Pipa and Brown, 2010).
    """
    steps = np.repeat(np.arange(counts.size), np.nan_to_num(counts).astype(np.int64))
    if steps.size == 0:
        return 1.0, 1.0
    if binary:
        chances = _chances(expected)
        lengths = -np.log1p(-chances)
        lengths[steps] = -np.log1p(-rng.random(steps.size) * chances[steps])
        clock = lengths.cumsum()
        times = clock[steps]
    else:
        clock = expected.cumsum()
        times = np.sort(clock[steps] - rng.random(steps.size) * expected[steps])
    gaps = np.sort(np.diff(times, prepend=0))
    return _distance_from_uniform(-np.expm1(-gaps)), _distance_from_uniform(times / clock[-1])


def rescaling_test(
    counts: Floats,
    expected: Floats,
    refit: Callable[[Floats], Floats],
    n_simulations: int,
    random_state: Any,
) -> FitTest:
    """`refit` gives the expected counts that the model would fit to other events."""
    n_simulations = checked_simulations(counts, n_simulations, _MOST_EVENTS)
    rng = np.random.default_rng(random_state)
    binary, chances = bool(np.nanmax(counts) <= 1), _chances(expected)

    # Fitted parameters make the textbook p-value far too kind, so simulate and fit again.
    distances = [_rescaled_distances(counts, expected, binary, rng)]
    for _ in range(n_simulations):
        events = rng.random(chances.size) < chances if binary else rng.poisson(expected)
        drawn = np.where(np.isnan(counts), np.nan, events)
        distances.append(_rescaled_distances(drawn, refit(drawn), binary, rng))
    return joint_test(np.array(distances))


def checked_simulations(counts: Floats, n_simulations: Any, most_events: int = 2**62) -> int:
    n_events = int(np.nansum(counts))
    whole_number("the number of events to test", n_events, _FEWEST_EVENTS, most_events)
    return whole_number("n_simulations", n_simulations, 19, 1_000_000)


def joint_test(distances: Floats) -> FitTest:
    """Rank the first row's two distances together, among those of simulations."""
    surprise = ((distances - distances.mean(axis=0)) / (distances.std(axis=0) + 1e-300)).max(axis=1)
    return FitTest(float(np.mean(surprise >= surprise[0])), *distances[0].tolist())
