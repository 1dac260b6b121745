"""What a history says of the steps to come, and how far they may stray without an alarm."""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.monitors import MOST_SWINGS, MOST_WAVES
from cpgen.models.baseline.curve import Spread
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record
from cpgen.studies.swings import TELLING_WAVES, as_shown
from cpgen.support.arrays import Steps
from cpgen.support.fields import integer, number, numbers

_REFERENCE_EVENTS = 40  # independent ones, that the memory holds at least
_TREND_HORIZON = 2.0  # times as long as a slope was seen, after which it is taken to have ended
_LONGEST_MEMORY = 2.0**26


class Margins(NamedTuple):
    """What sets the bar. bench/margins.py shows what each is worth, and they were fitted there."""

    easing: float = 1.15  # nats off the bar, since neighbouring windows share their chances
    spell_easing: float = 0.3  # of the bar, since short windows show only part of the spells
    freedom: float = 8.0  # times the inflation's, most of whose doubt is about the longest windows
    spell_doubt: float = 2.2  # over the number of spells that were seen, as one over a freedom
    both_swing: float = 1.7  # a window swings, and so in part does its reference
    early: float = 0.6  # times the white noise: so much of the swings may be long spells,
    onset: float = 0.1  # which set in within this share of the fastest one's memory
    beyond_spells: float = 1.3  # short totals vary this much more than an AR(1)'s, at most
    wave_error: float = 0.25  # over the cycles that were seen


MARGINS = Margins()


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
    swings: list[list[float]]

    @classmethod
    def restore(cls, saved: Any) -> Outlook:
        noise = Noise(integer(saved, "noise", Noise.BINARY, Noise.COUNTS))
        swings = {"swings": []} | saved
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
            numbers(
                swings, "swings", min(len(swings["swings"]), MOST_SWINGS), 2, low=1e-300
            ).tolist(),
        )


def _bar(
    spread: Spread, information: float, memory: float, n_observed: int, spacing: float, exact: bool
) -> float:
    """The gain that raises an alarm, in a window too short for swings.

    Windows get about one fresh chance of an alarm for each independent event, at each scale.
    """
    white = spread.swings[0][0]
    chances = spacing * min(2 * information**0.75, 1) / white
    scales = max(math.log(memory * min(information, 1) / white), 1)
    bar = math.log(max(chances, 10) * scales) - MARGINS.easing
    bar *= 1 - MARGINS.spell_easing * max(1 - 1 / white, 0)
    if exact and white < 1.2:  # rare events come in larger leaps
        bar -= min(0.5, 10 * information)
    # An uncertain inflation gives the gain a heavier tail, and a few spells say little of others.
    doubt = MARGINS.spell_doubt * max(white - 1, 0) / (n_observed * information)
    freedom = 1 / (1 / (MARGINS.freedom * spread.freedom) + doubt)
    return white * freedom / 2 * math.expm1(min(2 * bar / freedom, 20))


def _spread(record: Record, fitted: Levels, points: Steps) -> Spread:
    bounds = np.concatenate([[0], points, [record.n_steps]])
    means = record.noise.mean(np.repeat(fitted.levels, np.diff(bounds)) + fitted.predictor)
    trials = 1 if record.trials is None else record.trials
    residuals = record.counts() - trials * means
    residuals[list(fitted.spikes)] = np.nan
    seen, spread = ~np.isnan(residuals), fitted.spread
    variances = fitted.baseline.variance(trials * means, spread, np.maximum(trials, 1))
    n_fitted = points.size + (fitted.baseline.slope is not None)
    if record.n_events and seen.sum() > 4 * TELLING_WAVES:
        variance = variances[seen].mean() / spread.inflation
        spread = as_shown(spread, fitted.baseline, residuals[seen], variance, n_fitted)
    (white, _), *swings = spread.swings
    rho = max(spread.correlation, 0)
    spells = (1 + rho) / (1 - rho)
    most = MARGINS.beyond_spells * spells if swings else math.inf
    if white > most:  # the rest is a swing too quick for the cells to tell from white noise
        swings.append((white - most, swings[0][1] / 2))
    white = min(max(white, spells), most)
    return spread._replace(swings=((white, 0.0), *swings))


def _swings(spread: Spread) -> list[list[float]]:
    """What each adds to a long window's bar, and its memory. Cells hide how fast some are."""
    (white, _), *slow = spread.swings
    total = sum(power for power, _ in slow)
    if total <= 0:
        return []
    early = min(MARGINS.early * white, total)
    parts = [(power * (1 - early / total), memory) for power, memory in slow]
    parts.append((early, MARGINS.onset * min(memory for _, memory in slow)))
    return [[MARGINS.both_swing * power / white, memory] for power, memory in parts if power > 0]


def _shifted(wave: tuple[float, float, float], first: int) -> list[float]:
    """From a record's own positions to those that count from the start of the history."""
    turns, cosine, sine = wave
    size = complex(cosine, sine) * cmath.exp(2j * math.pi * (turns * first % 1))
    return [turns, size.real, size.imag]


def outlook_of(
    record: Record, fitted: Levels, points: Steps, first: int, spacing: float
) -> Outlook:
    """`first` is the position of the record's first step."""
    baseline, spread, n_steps = fitted.baseline, _spread(record, fitted, points), record.n_steps
    earlier, last = fitted.levels[-1] + baseline.slopes(np.array([n_steps - 1, n_steps]))
    recent, pace = np.arange(max(n_steps - 100_000, 0), n_steps), float(last - earlier)
    calendar = baseline.calendar_at(recent)
    means = baseline.noise.mean(last + baseline.smooth(recent) - baseline.slopes(recent) + calendar)
    weights = baseline.noise.slope_of(means) / (1 + spread.dispersion * means)
    if baseline.trials is not None:
        weights = baseline.noise.slope_of(means) * baseline.trials[baseline.trials > 0].mean()
        weights /= 1 + spread.dispersion
    information, white = float(weights.mean()), spread.swings[0][0]
    memory = max(record.n_observed / 2, _REFERENCE_EVENTS * white / information, 20)
    memory = min(float(memory), _LONGEST_MEMORY)
    bar = _bar(spread, information, memory, record.n_observed, spacing, record.amounts is None)
    if baseline.waves:  # their errors come round again, as a spell of the same size would
        n_cycles = n_steps * min(turns for turns, _, _ in baseline.waves)
        bar *= 1 + MARGINS.wave_error / max(n_cycles, 1)
    sloping = n_steps - int(points[-1]) if baseline.has_turned else n_steps
    typical = float(weights @ means / weights.sum())
    return Outlook(
        baseline.noise,
        float(last) - pace * (first + n_steps) - math.log(fitted.unit_exposure),
        pace,
        first + n_steps + _TREND_HORIZON * sloping,
        [_shifted(wave, first) for wave in baseline.waves],
        spread.dispersion,
        min(typical, 1 - 1e-12) if baseline.noise == Noise.BINARY else typical,
        memory,
        bar,
        _swings(spread),
    )
