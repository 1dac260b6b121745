"""Simulated series to try the library on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpgen.support.arrays import Floats, Steps

_N_STEPS = 1096
_SIGMA = 0.32
_CHANGES = {
    0: [],
    1: [825],
    2: [365, 730],
    3: [548, 823, 973],
    10: [101, 201, 301, 401, 501, 597, 697, 797, 897, 997],
    20: [*range(53, 470, 52), 525, 576, 629, 681, 731, *range(785, 1046, 52)],
    50: [*range(22, 1052, 21)],
}


def paper_series(n_changes: int = 2, random_state: Any = 0) -> tuple[Floats, Steps]:
    """A log-normal series of 1,096 steps from the paper's simulations, and its true changes.

    With up to 3 changes, the log mean starts at 3.5 and rises by 0.5 at each. With 10, 20 or 50
    it is drawn from [0.5, 6] for every regime.
    """
    if n_changes not in _CHANGES:
        raise ValueError(f"n_changes must be one of {list(_CHANGES)}, not {n_changes!r}")
    rng = np.random.default_rng(random_state)
    changes = np.array(_CHANGES[n_changes], np.int64)
    if n_changes <= 3:
        log_means = 3.5 + 0.5 * np.arange(n_changes + 1)
    else:
        log_means = rng.uniform(0.5, 6, n_changes + 1)
    lengths = np.diff(changes, prepend=0, append=_N_STEPS)
    return rng.lognormal(np.repeat(log_means, lengths), _SIGMA), changes


def _weather(n_days: int, random_state: Any) -> Floats:
    memory = 0.6 ** np.arange(40) * 0.8  # an AR(1) of unit variance
    noise = np.random.default_rng(random_state).normal(size=n_days + memory.size - 1)
    return np.convolve(noise, memory, "valid")


def seasonal_series(random_state: Any = 0) -> tuple[Floats, Steps]:
    """Ten years of daily values with seasons and spells, and the two steps where their level moves.

    About a quarter exceed 37, except between those steps.
    """
    days, changes = np.arange(3652), np.array([1300, 2700])
    level = np.cos(2 * np.pi * days / 365.25) - (changes.searchsorted(days, "right") == 1)
    return np.exp(3.3 + 0.4 * (level + _weather(days.size, random_state))), changes


class Planted(NamedTuple):
    shape: str
    first: str
    last: str
    ratio: float
    story: str


AIR_CHANGES = (
    Planted(
        "spike", "2018-08-14", "2018-08-14", 15, "a fire on 14 August 2018, 15 times the usual"
    ),
    Planted(
        "episode",
        "2020-03-23",
        "2020-07-03",
        0.5,
        "a lockdown from 23 March to 3 July 2020, 50% lower",
    ),
    Planted("step", "2022-03-01", "2024-12-31", 0.6, "a policy from 1 March 2022, 40% lower"),
)


def air_record(random_state: Any = 0) -> tuple[Floats, Any]:
    """Eight years of daily PM2.5 with seasons, spells and `AIR_CHANGES`; and their dates."""
    dates = np.arange("2017-01-01", "2025-01-01", dtype="M8[D]")
    season = np.cos(2 * np.pi * np.arange(dates.size) / 365.25)
    values = np.exp(3.4 + 0.25 * (season + _weather(dates.size, random_state)))
    for _, first, last, ratio, _ in AIR_CHANGES:
        values[(np.datetime64(first) <= dates) & (dates <= np.datetime64(last))] *= ratio
    return values.round(1), dates
