"""Exceedances of several thresholds at once, with no assumption on the distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen.models.base import BoundModel, Model
from cpgen.models.ladder.process import LadderProcess, variance_inflation
from cpgen.series.values import Series, as_floats
from cpgen.support.arrays import Floats, Steps
from cpgen.support.exceptions import NoExceedanceWarning
from cpgen.support.settings import real_number, whole_number

_MAX_LEVELS = 64
_CONCENTRATION = 0.5
_MAX_CORRELATION = 0.98
_CLIP = 9.0  # squared standard deviations
_CLIPPING_ROUNDS = 4
_EXCERPTS, _EXCERPT_STEPS = 500, 1000


class ThresholdLadder(Model):
    """Sees any change in how values spread over the bands between several thresholds.

    Every step is a candidate, whatever the search's `candidates`.

    Parameters
    ----------
    levels
        The number of bands, cut at quantiles. Heavy ties may leave fewer.
    thresholds
        Your own thresholds, such as the limits of an air-quality index, instead of quantiles.
    autocorrelation
        The lag-1 correlation that the penalty allows for, or "auto" to estimate it.
    """

    def __init__(
        self, levels: int = 8, thresholds: Any = None, autocorrelation: float | str = "auto"
    ) -> None:
        self.levels = levels
        self.thresholds = thresholds
        self.autocorrelation = autocorrelation

    def _binder(self) -> Callable[[Series], BoundModel]:
        levels = whole_number("levels", self.levels, 2, _MAX_LEVELS)
        own, known = None, None
        if self.thresholds is not None:
            own = np.unique(as_floats(self.thresholds, "thresholds"))
            whole_number("the number of thresholds", own.size, 1, _MAX_LEVELS - 1)
            if not np.isfinite(own).all():
                raise ValueError(f"thresholds must be finite, not {own}")
        if not (isinstance(self.autocorrelation, str) and self.autocorrelation == "auto"):
            known = real_number("autocorrelation", self.autocorrelation, 0, 0.999)
        return lambda series: BoundLadder(
            series,
            quantile_thresholds(series.observed_values(), levels) if own is None else own,
            estimate_autocorrelation(series.values) if known is None else known,
        )


def _excerpts(values: Floats) -> Floats:
    """Rows of consecutive values that stand for a series too long to sort between Ctrl-Cs."""
    if values.size <= _EXCERPTS * _EXCERPT_STEPS:
        return values[None, :]
    starts = np.linspace(0, values.size - _EXCERPT_STEPS, _EXCERPTS).astype(np.int64)
    return values[starts[:, None] + np.arange(_EXCERPT_STEPS)]


def quantile_thresholds(observed: Floats, levels: int) -> Floats:
    """Cut off an equal share of what is left each time, so a heap of ties wastes no band."""
    thresholds: list[float] = []
    ordered, done = np.sort(_excerpts(observed), axis=None), 0
    for bands_left in range(levels, 1, -1):
        cut = ordered[done + max((ordered.size - done) // bands_left, 1) - 1]
        if cut == ordered[-1]:  # nothing would exceed it: part the top heap from what is below
            below = int(np.searchsorted(ordered, cut))
            if below > done or not thresholds:
                thresholds.append(ordered[max(below - 1, 0)])
            break
        thresholds.append(cut)
        done = int(np.searchsorted(ordered, cut, side="right"))
    return np.array(thresholds)


def _normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri

    seen = ~np.isnan(values)
    _, which, ties = np.unique(values[seen], return_inverse=True, return_counts=True)
    scores = np.full(values.shape, np.nan)
    scores[seen] = ndtri((ties.cumsum() - ties / 2) / which.size)[which]
    return scores


def estimate_autocorrelation(values: Floats) -> float:
    """The lag-1 correlation of the normal scores, in a way that level shifts do not inflate.

    In an AR(1) series, the difference over two steps has 1 + rho times the variance of that over
    one. Triples that hold a jump are clipped out on an ellipse, which leaves that ratio unbiased.
    """
    moves = np.diff(_normal_scores(_excerpts(values)))
    across, bend = (moves[:, 1:] + moves[:, :-1]) ** 2, np.diff(moves) ** 2
    across, bend = across[~np.isnan(across)], bend[~np.isnan(bend)]
    if np.array_equal(across, bend):  # never two moves in a row: steps without noise
        return 0.0
    spreads = every = across.mean(), bend.mean()
    for _ in range(_CLIPPING_ROUNDS):
        calm = across * spreads[1] + bend * spreads[0] <= _CLIP * spreads[0] * spreads[1]
        spreads = across.mean(where=calm), bend.mean(where=calm)
    if np.mean(across + bend == 0) > 0.25 or not min(spreads) > 0:
        spreads = every  # among so many ties, ordinary moves would be clipped as jumps
    return float(np.clip(4 * spreads[0] / sum(spreads) - 1, 0, _MAX_CORRELATION))


class BoundLadder(BoundModel):
    def __init__(self, series: Series, thresholds: Floats, correlation: float) -> None:
        thresholds.flags.writeable = False
        super().__init__(series, thresholds)
        self.correlation = correlation
        rungs = np.zeros(series.values.size, np.uint8)
        for threshold in thresholds:
            rungs += series.values > threshold
        self.rungs, self.n_events = series.blank_missing(rungs), int(rungs.sum(dtype=np.int64))
        self.settings = {"name": "ladder", "autocorrelation": correlation}

    @property
    def temperature(self) -> float:
        return variance_inflation(self.correlation)

    def counts(self) -> Floats:
        return self.rungs

    def compile(self) -> fits.LadderFit:
        penalty = self.temperature * max(0.8 * math.log(self.series.n_observed), 6)
        return fits.LadderFit(self.rungs, self.threshold.size + 1, _CONCENTRATION, penalty)

    def process(self, change_points: Steps, rows: Floats) -> LadderProcess:
        starts = np.append(0, change_points)
        tallies = [self.rungs >= rung for rung in range(self.threshold.size + 1)]
        at_least = np.add.reduceat(np.array(tallies), starts, axis=1, dtype=np.int64).T
        shares = (at_least[:, 1:] + 0.5) / (at_least[:, :1] + 1)  # never quite 0 or 1
        return LadderProcess(self, change_points, shares)

    def cautions(self, rows: Floats) -> list[Warning]:
        if self.n_events:
            return []
        return [
            NoExceedanceWarning(
                f"no exceedance, so no change points: no value is above the lowest threshold "
                f"{self.threshold[0]:.10g}; the maximum is {self.series.highest:.10g}"
            )
        ]
