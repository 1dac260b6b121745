"""A fitted baseline put to use: a series without it, and what each of its terms is worth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cpgen.models.baseline.answer import search
from cpgen.models.baseline.levels import Levels, fit_levels
from cpgen.models.baseline.noise import Noise
from cpgen.models.baseline.record import Record, record_of
from cpgen.results.findings import Coefficient
from cpgen.series.covariates import Covariates, Meaning
from cpgen.series.values import checked_series
from cpgen.support.arrays import Floats, Steps, scattered

_SAMPLED = 2000  # steps, which stand for the record


def _fitted_mean(fitted: Levels) -> Any:
    noise = fitted.baseline.noise
    return fitted.scale.mean if noise == Noise.NORMAL else noise.mean


def adjusted(amounts: Floats, fitted: Levels, bounds: Steps) -> Floats:
    """At the average calendar and covariates. Exposure, changes, the trend and noise stay."""
    baseline, steps, seen = fitted.baseline, np.arange(amounts.size), ~np.isnan(amounts)
    exposure = 0 if baseline.log_exposure is None else baseline.log_exposure
    effects = fitted.predictor - baseline.slopes(steps) - exposure
    scale, predictor = fitted.scale, fitted.at(steps, bounds)
    if baseline.noise == Noise.NORMAL and not scale.is_logarithmic:
        return amounts - scale.unit * (effects - effects[seen].mean())
    if baseline.noise == Noise.BINARY:  # odds do not average, so take the mean chance itself
        others = np.quantile(effects[seen], (np.arange(32) + 0.5) / 32)
        usual = sum(baseline.noise.mean(predictor - effects + other) for other in others) / 32
        return amounts * usual / baseline.noise.mean(predictor)
    origin, unit = (scale.origin, scale.unit) if baseline.noise == Noise.NORMAL else (0, 1)
    factors = np.exp(unit * effects)
    return origin + (amounts - origin) * factors[seen].mean() / factors


def adjusted_values(record: Record, values: Floats | None, index: Any) -> Floats:
    """Those behind a threshold have a baseline of their own."""
    if values is None:
        raise ValueError(
            "this result has not kept the values behind its threshold; call"
            " find_changes without the threshold, and adjust that"
        )
    own = record_of(checked_series(values), Noise.NORMAL, record.allowance, record.periods)
    own = replace(own, dates=record.dates, covariates=record.covariates)
    answer = search(own)
    fitted = fit_levels(own, answer, answer.model, index, answer.change_points)
    return adjusted(values, fitted, np.concatenate([[0], answer.change_points, [values.size]]))


def _worth(
    name: str, per: str, size: float, reach: float, predictor: Floats, fitted: Levels, each: float
) -> Coefficient:
    """Of a move in the predictor, or of one `each`th of it."""
    mean = _fitted_mean(fitted)
    moves = each * np.array([0, size, size - reach, size + reach])
    usual, *moved = (float(mean(predictor + move).mean()) for move in moves)
    differences = [(own - usual) / each for own in moved]
    ratios = [math.nan] * 3
    if min(usual, *moved) > 0:
        ratios = [math.exp(min(math.log(own / usual) / each, 700)) for own in moved]
    return Coefficient(name, per, *ratios, *differences)


def _covariate_terms(covariates: Covariates, fitted: Levels) -> Iterator[tuple[Meaning, Floats]]:
    """Each as weights on the coefficients. A lasting move shifts its running mean too."""
    rows, meanings = list(fitted.baseline.weights), covariates.meanings
    sizes = np.array(list(fitted.baseline.weights.values()))
    for meaning in dict.fromkeys(meanings[k] for k in range(covariates.n_plain)):
        pulls = np.array([(meanings[k] == meaning) / covariates.spreads[k] for k in rows])
        if meaning.per == "cosine":
            across = meaning._replace(per="sine")
            sines = np.array([(meanings[k] == across) / covariates.spreads[k] for k in rows])
            angle = math.atan2(sines @ sizes, pulls @ sizes)
            worst, best = (round(math.degrees(angle) + turn) % 360 for turn in (0, 180))
            pulls = 2 * (math.cos(angle) * pulls + math.sin(angle) * sines)
            yield meaning._replace(per=f"{worst}° against {best}°"), pulls
        elif meaning.per != "sine":
            yield meaning, pulls


def _holiday_terms(
    record: Record, fitted: Levels, predictor: Any
) -> Iterator[tuple[str, float, float]]:
    """Each name's effect, and the variance that its own days leave it."""
    calendar, dates, spread = fitted.baseline.calendar, record.dates, fitted.spread
    if not (calendar and calendar.holidays.size and dates and dates.holidays):
        return
    days, _, lengths = dates.times.days
    places = np.repeat(calendar.holiday_places(days), lengths)
    steps = np.flatnonzero((places >= 0) & ~np.isnan(record.counts()))
    information = np.full(steps.size, 1 / max(spread.dispersion, 1e-300))
    if record.noise != Noise.NORMAL:
        trials = 1 if record.trials is None else record.trials[steps]
        means = trials * record.noise.mean(predictor(steps))
        slopes = trials * record.noise.slope_of(means / trials)
        information = spread.inflation * slopes**2 / fitted.baseline.variance(means, spread, trials)
    kinds, names = dates.holidays.kinds, dates.holidays.names
    totals = np.bincount(kinds[places[steps]], information, len(names))
    inflation = spread.swings[0][0] if lengths.max() > 1 else 1 / (1 - max(spread.correlation, 0))
    for kind in np.flatnonzero(totals).tolist():
        effect = float(calendar.holiday_effects[np.argmax(kinds == kind)])
        yield names[kind] or "holidays", effect, inflation / totals[kind]


def coefficients(record: Record, fitted: Levels, bounds: Steps, tail: float) -> list[Coefficient]:
    baseline, found, quantile = fitted.baseline, [], fitted.spread.quantile(tail)
    usual = fitted.at(scattered(record.n_steps, _SAMPLED), bounds)
    if record.covariates:
        stop = len(fitted.covariance) - len(baseline.curves)
        own = slice(stop - len(baseline.weights), stop)
        covariance = fitted.covariance[own, own] * fitted.spread.over(math.sqrt(record.n_steps))
        for (name, per), pulls in _covariate_terms(record.covariates, fitted):
            size = float(pulls @ list(baseline.weights.values()))
            reach = quantile * math.sqrt(pulls @ covariance @ pulls)
            # One unit of a number may be far beyond its range, so its slope is taken.
            each = min(0.01 / max(abs(size) + reach, 1e-300), 1) if per == "unit" else 1
            found.append(_worth(name, per, size, reach, usual, fitted, each))
    for name, size, variance in _holiday_terms(record, fitted, lambda at: fitted.at(at, bounds)):
        found.append(
            _worth(name, "holiday", size, quantile * math.sqrt(variance), usual, fitted, 1)
        )
    if record.noise == Noise.NORMAL and record.extent[0] < 0:  # such values have no ratios
        return [replace(c, rate_ratio=math.nan, lower=math.nan, upper=math.nan) for c in found]
    return found
