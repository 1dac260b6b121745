"""A fitted baseline as NumPy formulas, and the noise around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.rate_fits import RateFit
from cpgen.models.baseline.record import Noise, Record
from cpgen.support.arrays import Floats

_MOST_ANALOGUES = 20


class Spread(NamedTuple):
    """How events vary around their mean."""

    dispersion: float  # a count has the variance mean + dispersion * mean**2
    correlation: float  # of neighbouring steps
    inflation: float  # of a long total's variance, over that of independent steps
    freedom: float  # the degrees of freedom behind the inflation

    @property
    def has_spells(self) -> bool:
        return self.inflation > 1.5

    def quantile(self, tail: float) -> float:
        """How many standard errors leave out this tail."""
        from scipy.special import stdtrit

        return float(-stdtrit(max(self.freedom, 3), tail))


@dataclass(eq=False)
class Baseline:
    """The log odds of an event, or the log of a count's mean, less the regime's level."""

    noise: Noise
    n_steps: int
    slope: float | None = None  # the trend's rise over the whole series
    waves: tuple[tuple[float, float, float], ...] = ()  # turns a step; a cosine's and a sine's size
    log_exposure: Floats | None = None  # at each step
    effects: Floats | None = None  # of the covariates at each step
    longest_period: float | None = None

    @classmethod
    def fitted(cls, record: Record, fit: RateFit) -> Baseline:
        slope, waves, weights = fit.terms
        effects = None
        if weights and record.covariates:
            effects = np.array(list(weights.values())) @ record.covariates.rows[list(weights)]
        longest = max((p for p in record.periods.values() if p <= record.n_steps), default=None)
        return cls(
            record.noise, record.n_steps, slope, tuple(waves), record.log_exposure, effects, longest
        )

    @property
    def is_flat(self) -> bool:
        return self.slope is None and not self.waves and self.log_exposure is self.effects is None

    def columns(self, positions: Any) -> Floats:
        """The trend's and the waves' columns, in the order of the core's covariance."""
        found = [] if self.slope is None else [(positions + 0.5) / self.n_steps - 0.5]
        for frequency, _, _ in self.waves:
            angles = 2 * np.pi * (frequency * positions % 1)
            found += [np.cos(angles), np.sin(angles)][: 1 + (frequency < 0.5)]
        return np.array(found).reshape(len(found), np.size(positions))

    def smooth(self, positions: Any) -> Floats:
        """The part that the trend and the cycles make, at any positions."""
        total = (self.slope or 0) * ((positions + 0.5) / self.n_steps - 0.5)
        for frequency, cosine, sine in self.waves:
            angles = 2 * np.pi * (frequency * positions % 1) - np.arctan2(sine, cosine)
            total += np.hypot(cosine, sine) * np.cos(angles)
        return total

    def within(self) -> Floats:
        """At every step of the series."""
        parts = (part for part in (self.log_exposure, self.effects) if part is not None)
        return sum(parts, self.smooth(np.arange(self.n_steps)))

    def ahead(self, positions: Any, observed: Any) -> Floats:
        """Past the end: a row for each earlier year whose covariates could come again.

        Exposure stays at its recent mean.
        """
        rows = self.smooth(positions)[None, :]
        if self.log_exposure is not None:
            rows = rows + np.log(np.exp(self.log_exposure[observed][-12:]).mean())
        if self.effects is None:
            return rows
        period = self.longest_period or self.n_steps / _MOST_ANALOGUES
        back = period * np.arange(1, min(self.n_steps // period, _MOST_ANALOGUES) + 1)[:, None]
        steps = self.n_steps - back + (positions - self.n_steps) % period
        return rows + self.effects[steps.astype(np.int64).clip(0, self.n_steps - 1)]

    def mean(self, predictor: Any) -> Any:
        if self.noise == Noise.BINARY:
            return 1 / (1 + np.exp(-np.clip(predictor, -60, 30)))
        return np.exp(np.clip(predictor, -60, 60))

    def slope_of(self, mean: Any) -> Any:
        """How fast a mean grows with its predictor."""
        return mean * (1 - mean) if self.noise == Noise.BINARY else mean

    def variance(self, mean: Any, spread: Spread) -> Any:
        """What a step adds to the variance of a long total."""
        excess = -1 if self.noise == Noise.BINARY else spread.dispersion
        return spread.inflation * mean * (1 + excess * mean)
