"""Bayes factors from the stations' z: for one that moved, and for a group of unknown members."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpgen.support.arrays import Floats, Steps

_USUAL_Z, _Z_SPREAD = 3.0, 2.0  # of a station that moved: about the least that can be found
_SMALLEST_GROUP, LARGEST_SHARE, _N_SHARES = 3, 0.4, 4  # a larger one is the rest moving
_SIZE_SPREAD = 0.3  # of the usual size in a group, by which its members differ
_PRIOR_STATIONS = 3  # that are taken to scatter as usual


def log_sum(logs: Any, axis: Any = None) -> Any:
    top = logs.max(axis, keepdims=True)
    return np.log(np.exp(logs - top).sum(axis)) + top.squeeze(axis)


def log_factor(z: Floats) -> Floats:
    """Of a rise against no move."""
    spread = 1 + _Z_SPREAD**2
    logs = np.maximum(z, 0) ** 2 - (z - _USUAL_Z) ** 2 / spread - math.log(spread)
    return logs / 2 * (z != 0)


def scatter(z: Floats) -> Floats:
    """For each box: the variance of the stations on the other side of the median, or 1.

    For a while stations may disagree both ways, as when instruments were new. That is no episode.
    """
    ordered, n_told = np.sort(np.where(z == 0, np.nan, z), axis=0), np.count_nonzero(z, axis=0)
    middles = np.take_along_axis(ordered, np.array([n_told - 1, n_told]) // 2, 0).mean(axis=0)
    squares = (np.fmin(ordered - middles, 0) ** 2).sum(axis=0)
    return np.maximum((squares + _PRIOR_STATIONS) / (n_told / 2 + _PRIOR_STATIONS), 1)


def _shares(n_stations: int) -> Floats:
    least = min(_SMALLEST_GROUP / n_stations, LARGEST_SHARE / 2)
    return np.geomspace(least, LARGEST_SHARE, _N_SHARES)


def together(factors: Any) -> Any:
    """The log Bayes factor of a group with each share of the stations, which run along axis -2."""
    rises, odds = np.maximum(factors, 0), np.exp(-np.abs(factors))
    without, within = np.where(factors > 0, odds, 1), np.where(factors > 0, 1, odds)
    shares = _shares(factors.shape[-2]).tolist()
    logs = [np.log((1 - share) * without + share * within).sum(axis=-2) for share in shares]
    return np.array(logs) + rises.sum(axis=-2) - math.log(_N_SHARES)


def members(factors: Floats) -> Steps:
    logs, shares = together(factors[:, None])[:, 0], _shares(factors.size)
    odds = np.log(shares / (1 - shares))[:, None] + factors
    return np.flatnonzero(np.exp(logs - log_sum(logs)) @ np.tanh(odds / 2) > 0)


def alike(sizes: Floats, z: Floats, share: float) -> Any:
    """Which members moved about as far as the others. A far smaller move came along by chance."""
    usual, errors = np.median(sizes), np.abs(sizes / z)
    spreads = np.hypot(errors, _SIZE_SPREAD * usual)
    short = np.minimum(sizes - usual, 0) / spreads
    return (z**2 - short**2) / 2 + np.log(errors / spreads + 1e-300) > math.log((1 - share) / share)
