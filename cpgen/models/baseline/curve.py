"""A fitted baseline as NumPy formulas, and the noise around it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.rate_fits import RateFit, add_waves
from cpgen.models.baseline.calendar import Calendar
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.series.clock import Clock
from cpgen.series.local_times import LocalTimes
from cpgen.support.arrays import Floats

_MOST_ANALOGUES = 20


class Spread(NamedTuple):
    """How events vary around their mean."""

    dispersion: float  # a count has the variance mean + dispersion * mean**2
    correlation: float  # of neighbouring steps
    inflation: float  # of a long total's variance, over that of independent steps
    freedom: float  # the degrees of freedom behind the inflation
    swings: tuple[tuple[float, float], ...] = ()  # each one's part in it, and its memory in steps

    @classmethod
    def fitted(cls, fit: RateFit) -> Spread:
        return cls(*fit.noise, fit.swings)

    def over(self, lengths: Any) -> Any:
        """The inflation of totals this long: a swing shows less in one that it outlasts."""
        shown = (
            power * (1 + np.expm1(-lengths / memory) * memory / lengths) if memory else power
            for power, memory in self.swings
        )
        return sum(shown, 0.0 * lengths) if self.swings else self.inflation + 0.0 * lengths

    @property
    def has_spells(self) -> bool:
        return self.inflation > 1.5

    def quantile(self, tail: float) -> float:
        """How many standard errors leave out this tail."""
        from scipy.special import stdtrit

        return float(-stdtrit(max(self.freedom, 3), tail))


def ramp_heights(start: int, end: int, positions: Any, n_steps: int) -> Floats:
    """From 0 to 1. A slope that lasts to the end of the series goes on past it."""
    return np.clip((positions + 0.5 - start) / (end - start), 0, 1 if end < n_steps else None)


@dataclass(eq=False)
class Baseline:
    """The log odds of an event, or the log of a count's mean, less the regime's level."""

    noise: Noise
    n_steps: int
    slope: float | None = None  # the trend's rise over the whole series
    waves: tuple[tuple[float, float, float], ...] = ()  # turns a step; a cosine's and a sine's size
    log_exposure: Floats | None = None  # at each step
    effects: Floats | None = None  # of the covariates and the reference, at each step
    longest_period: float | None = None
    ramps: tuple[tuple[int, int, float], ...] = ()  # each one's start, end and size
    trials: Floats | None = None  # at each step
    calendar: Calendar | None = None
    calendar_effects: Floats | None = None  # at each step, or until they repeat
    labels: Any = None  # of the steps, if there is a calendar
    weights: dict[int, float] = field(default_factory=dict)  # of the covariates' rows in use

    @classmethod
    def fitted(
        cls, record: Record, fit: RateFit, index: Any = None, ramps: Sequence[tuple[int, int]] = ()
    ) -> Baseline:
        slope, waves, weights, sizes = fit.terms
        effects = None
        if weights and record.covariates:
            effects = np.array(list(weights.values())) @ record.covariates.rows[list(weights)]
        if record.reference is not None:
            effects = record.reference + (0 if effects is None else effects)
        longest = max((p for p in record.periods.values() if p <= record.n_steps), default=None)
        return cls(
            record.noise,
            record.n_steps,
            slope,
            tuple(waves),
            record.log_exposure,
            effects,
            longest,
            tuple((*ramp, size) for ramp, size in zip(ramps, sizes, strict=True)),
            record.trials,
            record.calendar,
            record.calendar_effects,
            index if record.calendar else None,
            weights,
        )

    @cached_property
    def clock(self) -> Clock | None:
        """It dates the steps to come, for the calendar."""
        return Clock.of(self.labels)

    @property
    def is_flat(self) -> bool:
        known = self.log_exposure is self.effects is self.trials is self.calendar is None
        return known and self.slope is None and not self.waves and not self.ramps

    @property
    def has_turned(self) -> bool:
        return any(start == 0 or end == self.n_steps for start, end, _ in self.ramps)

    def ramp_columns(self, positions: Any) -> Floats:
        """Centred as in the core, in whose covariance they come last."""
        found = [
            ramp_heights(start, end, positions, self.n_steps) - 1 + (start + end) / 2 / self.n_steps
            for start, end, _ in self.ramps
        ]
        return np.array(found).reshape(len(found), np.size(positions))

    def ramp_effects(self, positions: Any) -> Floats:
        return np.array([size for _, _, size in self.ramps]) @ self.ramp_columns(positions)

    def slopes(self, positions: Any) -> Floats:
        """The part that the trend and the ramps make."""
        total = (self.slope or 0) * ((positions + 0.5) / self.n_steps - 0.5)
        return total + self.ramp_effects(positions) if self.ramps else total

    def columns(self, positions: Any) -> Floats:
        """The trend's and the waves' columns, in the order of the core's covariance."""
        found = [] if self.slope is None else [(positions + 0.5) / self.n_steps - 0.5]
        for frequency, _, _ in self.waves:
            angles = 2 * np.pi * (frequency * positions % 1)
            found += [np.cos(angles), np.sin(angles)][: 1 + (frequency < 0.5)]
        return np.array(found).reshape(len(found), np.size(positions))

    def smooth(self, positions: Any) -> Floats:
        """The part that the slopes and the waves make, at any positions."""
        total = self.slopes(positions)
        for frequency, cosine, sine in self.waves:
            turns = frequency * positions - math.atan2(sine, cosine) / (2 * math.pi)
            total += math.hypot(cosine, sine) * np.cos(2 * math.pi * (turns - np.rint(turns)))
        return total

    def at(self, steps: Any) -> Floats:
        """At some steps of the series."""
        known = (part[steps] for part in (self.log_exposure, self.effects) if part is not None)
        return sum(known, self.smooth(steps) + self.calendar_at(steps))

    def calendar_at(self, steps: Any) -> Any:
        effects = self.calendar_effects
        return 0.0 if effects is None else effects[steps % effects.size]

    def within(self) -> Floats:
        is_level = self.slope is None and not self.ramps
        total = np.zeros(self.n_steps) if is_level else self.slopes(np.arange(self.n_steps))
        add_waves(total, self.waves)
        for part in (self.log_exposure, self.effects, self.calendar_effects):
            if part is not None:
                whole = self.n_steps - self.n_steps % part.size
                total[:whole].reshape(-1, part.size)[:] += part
                total[whole:] += part[: self.n_steps - whole]
        return total

    def ahead(self, positions: Any, observed: Any) -> Floats:
        """Past the end: a row for each earlier year whose covariates could come again.

        Exposure stays at its recent mean.
        """
        rows = self.smooth(positions)[None, :]
        if self.calendar and self.clock:
            rows = rows + self.calendar.effects(LocalTimes(self.clock.local_seconds(positions)))
        if self.log_exposure is not None:
            rows = rows + np.log(np.exp(self.log_exposure[observed][-12:]).mean())
        if self.effects is None:
            return rows
        period = self.longest_period or self.n_steps / _MOST_ANALOGUES
        back = period * np.arange(1, min(self.n_steps // period, _MOST_ANALOGUES) + 1)[:, None]
        steps = self.n_steps - back + (positions - self.n_steps) % period
        return rows + self.effects[steps.astype(np.int64).clip(0, self.n_steps - 1)]

    def variance(self, mean: Any, spread: Spread, trials: Any = 1.0) -> Any:
        """What a step with this mean count adds to the variance of a long total."""
        if self.noise == Noise.BINARY:
            return spread.inflation * (1 + spread.dispersion) * mean * (1 - mean / trials)
        return spread.inflation * mean * (1 + spread.dispersion * mean)
