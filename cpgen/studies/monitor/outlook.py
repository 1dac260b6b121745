"""What a history says of the steps to come, and how far they may stray without an alarm."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.monitors import MOST_WAVES
from cpgen.models.baseline.curve import Spread
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.record import Noise
from cpgen.models.rate.model import BoundRate
from cpgen.results.segmentation import Segmentation
from cpgen.support.fields import integer, number, numbers

_REFERENCE_EVENTS = 40  # independent ones, that the memory holds at least
_TREND_HORIZON = 3.0  # histories from its start, after which a trend is taken to have ended
_LONGEST_MEMORY = 2.0**26
_USUAL_WINDOW = 1 / 64  # of the history: the length at which the inflation is taken
_SURE = 8  # nats beyond its price, that a change gains


class Outlook(NamedTuple):  # as in the compiled core
    noise: Noise
    level: float
    pace: float
    horizon: float
    waves: list[list[float]]
    dispersion: float
    typical: float
    memory: float
    bar: float

    @classmethod
    def restore(cls, saved: Any) -> Outlook:
        noise = Noise(integer(saved, "noise", Noise.BINARY, Noise.COUNTS))
        return cls(
            noise,
            number(saved, "level"),
            number(saved, "pace"),
            number(saved, "horizon", 0),
            numbers(saved, "waves", min(len(saved["waves"]), MOST_WAVES), 3).tolist(),
            number(saved, "dispersion", 0),
            number(saved, "typical", 1e-300, 1 - 1e-13 if noise == Noise.BINARY else 1e300),
            number(saved, "memory", 4, _LONGEST_MEMORY),
            number(saved, "bar", 0),
        )


def _bar(
    spread: Spread, information: float, memory: float, steps_between: float, binary: bool
) -> float:
    """The constants were set by simulation; bench/monitor.py checks them.

    Windows get about one fresh chance of an alarm for each independent event.
    """
    chances = steps_between * min(2 * information**0.75, 1) / spread.inflation
    scales = max(math.log(memory * min(information, 1) / spread.inflation), 1)
    bar = math.log(max(chances, 10) * scales) - 1.15
    if binary and spread.inflation < 1.2:  # then the variance is known, and not estimated
        bar -= min(0.5, 10 * information)  # rare events come in larger leaps
    freedom = 2.6 * spread.freedom  # an uncertain inflation gives the gain a heavier tail
    return spread.inflation * freedom / 2 * math.expm1(min(2 * bar / freedom, 20))


def fit_history(bound: BoundRate, found: Segmentation) -> Levels:
    """Changes that may only be long spells count as noise, or the like would raise alarms."""
    points, sloped = found.change_points, found.model["trend"]
    fitted = bound.settle(points, sloped)
    if points.size and fitted.spread.has_spells and -found.objective < _SURE * points.size:
        steady = bound.settle(points[:0], sloped).spread
        if steady.inflation > fitted.spread.inflation:
            fitted.spread = steady._replace(dispersion=fitted.spread.dispersion)
    return fitted


def outlook_of(fitted: Levels, steps_between: float) -> Outlook:
    baseline, spread, n_steps = fitted.baseline, fitted.spread, fitted.baseline.n_steps
    spread = spread._replace(inflation=float(spread.over(_USUAL_WINDOW * n_steps)))
    slope, level = baseline.slope or 0.0, float(fitted.levels[-1])
    recent = np.arange(max(n_steps - 100_000, 0), n_steps)
    calendar = 0 if baseline.calendar_effects is None else baseline.calendar_effects[recent]
    means = baseline.noise.mean(level + baseline.smooth(recent) + calendar)
    weights = baseline.noise.slope_of(means) / (1 + spread.dispersion * means)
    if baseline.trials is not None:
        weights = baseline.noise.slope_of(means) * baseline.trials[baseline.trials > 0].mean()
        weights /= 1 + spread.dispersion
    information = float(weights.mean())
    memory = max(
        fitted.n_observed.sum() / 2, _REFERENCE_EVENTS * spread.inflation / information, 20
    )
    memory = min(float(memory), _LONGEST_MEMORY)
    if baseline.waves:  # their errors come round again, as a spell of the same size would
        cycles = max(n_steps * min(turns for turns, _, _ in baseline.waves), 1)
        spread = spread._replace(inflation=spread.inflation * (1 + 0.5 / cycles))
    return Outlook(
        baseline.noise,
        level + slope * (0.5 / n_steps - 0.5),
        slope / n_steps,
        _TREND_HORIZON * n_steps,
        [list(wave) for wave in baseline.waves],
        spread.dispersion,
        min(
            float(weights @ means / weights.sum()),
            1 - 1e-12 if baseline.noise == Noise.BINARY else np.inf,
        ),
        memory,
        _bar(
            spread,
            information,
            memory,
            steps_between,
            baseline.noise == Noise.BINARY and baseline.trials is None,
        ),
    )
