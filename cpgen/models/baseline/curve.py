"""A fitted baseline as NumPy formulas, and the noise around it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import Engine
from cpgen.models.baseline.calendar import Calendar
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.scale import Scale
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


class Curve(NamedTuple):
    """It climbs in a line from its start to its top, holds until it fades, and dies as a square."""

    start: int
    top: int
    fade: int
    end: int
    size: float

    def heights(self, positions: Any, n_steps: int) -> Floats:
        """A slope that lasts to the end of the series goes on past it."""
        times, most = positions + 0.5, 1 if self.top < n_steps else None
        risen = np.clip((times - self.start) / max(self.top - self.start, 0.5), 0, most)
        if self.end == n_steps:
            return risen
        return risen * np.clip((self.end - times) / max(self.end - self.fade, 0.5), 0, 1) ** 2

    def mean(self, n_steps: int) -> float:
        return (self.fade - (self.start + self.top) / 2 + (self.end - self.fade) / 3) / n_steps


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
    curves: tuple[Curve, ...] = ()  # the shapes that are no mere change of level
    trials: Floats | None = None  # at each step
    calendar: Calendar | None = None
    calendar_effects: Floats | None = None  # at each step, or until they repeat
    labels: Any = None  # of the steps, if there is a calendar
    weights: dict[int, float] = field(default_factory=dict)  # of the covariates' rows in use

    @classmethod
    def fitted(cls, record: Record, engine: Engine, index: Any) -> Baseline:
        slope, waves, weights, curves = engine.terms()
        effects, exposure, reference = None, record.relative_exposure, record.reference
        if weights and record.covariates:
            effects = np.array(list(weights.values())) @ record.covariates.rows[list(weights)]
        if reference is not None:
            is_plain = record.noise == Noise.NORMAL
            reference = Scale(*engine.scale()).even(reference) if is_plain else reference
            effects = reference + (0 if effects is None else effects)
        dates = record.dates
        calendar = dates and Calendar.fitted(engine, dates.holidays)
        return cls(
            record.noise,
            record.n_steps,
            slope,
            tuple(waves),
            None if exposure is None else np.log(exposure),
            effects,
            max((p for p in record.periods.values() if p <= record.n_steps), default=None),
            tuple(map(Curve._make, curves)),
            None if record.noise == Noise.NORMAL else record.trials,
            calendar or None,
            calendar.repeating_effects(dates.times) if calendar and dates else None,
            index if calendar else None,
            weights,
        )

    @cached_property
    def clock(self) -> Clock | None:
        """It dates the steps to come, for the calendar."""
        return Clock.of(self.labels)

    @property
    def is_flat(self) -> bool:
        known = self.log_exposure is self.effects is self.trials is self.calendar is None
        return known and self.slope is None and not self.waves and not self.curves

    @property
    def has_turned(self) -> bool:
        return any(curve.start == 0 or curve.top == self.n_steps for curve in self.curves)

    def curve_columns(self, positions: Any) -> Floats:
        """Centred as in the core, in whose covariance they come last."""
        n_steps = self.n_steps
        found = [curve.heights(positions, n_steps) - curve.mean(n_steps) for curve in self.curves]
        return np.array(found).reshape(len(found), np.size(positions))

    def curve_effects(self, positions: Any) -> Floats:
        total = np.zeros(np.size(positions))
        for curve in self.curves:
            total += curve.size * (
                curve.heights(positions, self.n_steps) - curve.mean(self.n_steps)
            )
        return total

    def slopes(self, positions: Any) -> Floats:
        """The part that the trend and the curves make."""
        total = (self.slope or 0) * ((positions + 0.5) / self.n_steps - 0.5)
        return total + self.curve_effects(positions) if self.curves else total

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
        total = self.smooth(np.arange(self.n_steps))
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
