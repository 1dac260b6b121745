"""Simulated records like real ones: seasons, spells, good and bad years and dispersion."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

STEPS_A_YEAR = {"h": 8766, "D": 365.25, "3D": 121.75, "W": 52.18, "MS": 12}


class Record(NamedTuple):
    x: Any
    threshold: float | None
    change: int | None  # the true one
    ratio: float  # of the rates, with the baseline held equal
    values_vary: bool  # whether it is worth trying without a threshold
    later_ratio: float | None = None  # over the steps after the change, where that differs


def red_noise(rng: np.random.Generator, size: int, correlation: float) -> Any:
    shocks = rng.normal(0, np.sqrt(1 - correlation**2), size)
    return signal.lfilter([1], [1, -correlation], shocks, zi=[correlation * rng.normal()])[0]


def place(rng: np.random.Generator, size: int, last: int | None) -> int:
    return size - last if last else int(size * rng.uniform(0.3, 0.7))


def pollution(
    rng: np.random.Generator,
    years: float = 10,
    step: str = "D",
    spells: float = 0.6,
    season: float = 0.8,
    swings: float = 0,
    drift: float = 0,
    shift: float = 0,
    last: int | None = None,
    missing: float = 0,
) -> Record:
    """Log-normal values. Each effect is in standard deviations of the step-to-step noise."""
    size = int(years * STEPS_A_YEAR[step])
    t, at = np.arange(size), place(rng, size, last)
    mean = season * np.sin(2 * np.pi * (t / STEPS_A_YEAR[step] + rng.random()))
    mean += drift * (t / size - 0.5) + (step == "h") * 0.7 * np.abs(np.sin(2 * np.pi * t / 24))
    noise = red_noise(rng, size, spells) + swings * red_noise(rng, size, 0.99)
    values = np.exp(mean + shift * (t >= at) + noise)
    values[rng.random(size) < missing] = np.nan
    spread = np.hypot(1, swings)
    limit = mean.mean() + np.hypot(spread, mean.std())
    before, after = (special.ndtr((mean + move - limit) / spread) for move in (0, shift))
    dated = pd.Series(values, pd.date_range("1990", periods=size, freq=step))
    ratio, later_ratio = (after[first:].sum() / before[first:].sum() for first in (0, at))
    return Record(dated, np.exp(limit), at if shift else None, ratio, True, later_ratio)


def cases(
    rng: np.random.Generator,
    size: int = 730,
    step: str = "D",
    mean: float = 40,
    shape: float = 5,
    weekend: float = 1,
    season: float = 0,
    spells: float = 0,
    ratio: float = 1,
    last: int | None = None,
) -> Record:
    """Negative binomial counts, whose mean may itself come in spells."""
    dates, at = pd.date_range("1990", periods=size, freq=step), place(rng, size, last)
    means = (
        1.0
        * mean
        * np.where(np.arange(size) >= at, ratio, 1)
        * np.where(dates.day_of_week > 4, weekend, 1)
    )
    means *= np.exp(season * np.cos(2 * np.pi * dates.day_of_year / 365).to_numpy())
    means *= np.exp(spells * red_noise(rng, size, 0.8)) * rng.gamma(shape, 1 / shape, size)
    return Record(
        pd.Series(rng.poisson(means), dates), None, None if ratio == 1 else at, ratio, False
    )


def rain(rng: np.random.Generator, years: int = 20) -> Record:
    """Daily, with a wet season, and with stormy and dry years whose sizes have heavy tails."""
    dates = pd.date_range("1990", periods=int(365.25 * years))
    own = 0.2 * rng.standard_t(2.5, years + 1).clip(-6, 6)[dates.year - 1990]
    wetness = red_noise(rng, dates.size, 0.4) + own + 0.8 * np.cos(dates.day_of_year / 58.13)
    amounts = pd.Series(np.maximum(wetness - 0.3, 0) ** 2, dates)
    return Record(amounts, amounts.quantile(0.9), None, 1, True)


def hourly_rain(rng: np.random.Generator) -> Record:
    """Mostly dry, with storms whose sizes have a log-normal tail."""
    amounts = np.maximum(pollution(rng, years=4, step="h", spells=0.9).x - 4, 0).round(1)
    return Record(amounts, 0.5, None, 1, True)


def coin(rng: np.random.Generator, size: int, rate: float, ratio: float = 1) -> Record:
    at = place(rng, size, None)
    events = rng.random(size) < rate * np.where(np.arange(size) >= at, ratio, 1)
    return Record(events * 1.0, 0.5, None if ratio == 1 else at, ratio, False)


def stations(
    rng: np.random.Generator, count: int = 20, years: int = 8, trend: float = 0.4
) -> pd.DataFrame:
    """Daily log-normal values along a valley: nearer stations are more alike.

    All share a season, good and bad years and a trend; each has slow swings of its own as well.
    """
    dates = pd.date_range("2001", periods=int(365.25 * years))
    size, places = dates.size, rng.random(count)
    likeness = 0.8 * np.exp(-np.abs(places[:, None] - places)) + 0.2 * np.eye(count)
    spells, swings = (
        np.column_stack([red_noise(rng, size, rho) for _ in places]) for rho in (0.6, 0.995)
    )
    shared = 0.7 * np.cos(dates.day_of_year.to_numpy() / 58.13) + 0.3 * red_noise(rng, size, 0.99)
    shared += rng.normal(0, trend) * np.arange(size) / size
    scores = spells @ np.linalg.cholesky(likeness).T + 0.08 * swings + shared[:, None]
    return pd.DataFrame(np.exp(3 + rng.normal(0, 0.2, count) + 0.4 * scores), dates)


def shuffled_years(real: Any, rng: np.random.Generator) -> Any:
    """A daily Series or table, with those years that are mostly observed in a random order."""
    years = [year.iloc[:365] for _, year in real.asfreq("D").groupby(lambda day: day.year)]
    years = [year for year in years if len(year) == 365 and np.mean(year.notna()) > 0.2]
    joined = pd.concat([years[k] for k in rng.permutation(len(years))])
    dates = pd.date_range("2001", periods=366 * len(years))
    return joined.set_axis(dates[dates.day_of_year <= 365][: len(joined)]).asfreq("D")


Maker = Callable[[np.random.Generator], Record]
QUIET: dict[str, Maker] = {
    "Independent, rate 0.3, 200 steps": partial(coin, size=200, rate=0.3),
    "Independent, rate 0.05, 20,000 steps": partial(coin, size=20_000, rate=0.05),
    "Seasons and spells, 10 years": pollution,
    "The same, 20% missing": partial(pollution, missing=0.2),
    "Long spells, 4 years": partial(pollution, years=4, spells=0.9),
    "Good and bad years, 20 years": partial(pollution, years=20, swings=0.4),
    "Rain with heavy-tailed years, 20 years": rain,
    "A smooth fall, 10 years": partial(pollution, drift=-1),
    "Hourly, 3 years": partial(pollution, years=3, step="h", spells=0.95),
    "Every third day, 15 years": partial(pollution, years=15, step="3D", spells=0.25),
    "Monthly, 30 years": partial(pollution, years=30, step="MS", spells=0.3),
    "Poisson counts of mean 100": partial(cases, mean=100, shape=1e9),
    "Overdispersed counts with weekends": partial(cases, weekend=0.6),
    "Counts with seasons and spells": partial(cases, size=2000, season=0.4, spells=0.3),
    "Monthly counts with seasons": partial(cases, size=180, step="MS", shape=50, season=0.3),
}
CHANGED: dict[str, Maker] = {
    "Independent, 0.8 to 0.95 in 1,000 steps": partial(coin, size=1000, rate=0.8, ratio=0.95 / 0.8),
    "Seasons and spells, 10 years": partial(pollution, shift=-0.7),
    "Long spells, 10 years": partial(pollution, spells=0.9, shift=1),
    "Good and bad years, 20 years": partial(pollution, years=20, swings=0.4, shift=-1),
    "A step against a smooth fall": partial(pollution, drift=-1, shift=1),
    "A rise in the last six weeks": partial(pollution, years=5, season=0.3, shift=2.5, last=42),
    "Hourly, 3 years": partial(pollution, years=3, step="h", spells=0.95, shift=-0.8),
    "Every third day, 15 years": partial(pollution, years=15, step="3D", spells=0.25, shift=-0.7),
    "Monthly, 30 years": partial(pollution, years=30, step="MS", spells=0.3, shift=1.2),
    "Counts with weekends, × 0.75": partial(cases, weekend=0.6, ratio=0.75),
    "Counts with seasons and spells, × 1.5": partial(
        cases, size=2000, season=0.4, spells=0.3, ratio=1.5
    ),
    "Counts, × 10 from a mean of 0.5": partial(cases, size=365, mean=0.5, shape=2, ratio=10),
    "Counts, × 2 in the last three weeks": partial(cases, ratio=2, last=21),
}


def _alpine_noise(rng: np.random.Generator, count: int, years: int, own_years: float) -> Any:
    """Dates, heights, and scores with shared spells and heavy-tailed years; and some near twins."""
    dates, places = pd.date_range("1980", periods=int(365.25 * years)), rng.random((count, 2))
    places[: count // 4] = places[-(count // 4) :] + rng.normal(0, 0.002, (count // 4, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    mixing = np.linalg.cholesky(0.98 * np.exp(-distances) + 0.02 * np.eye(count))
    spells = np.column_stack([red_noise(rng, dates.size, 0.5) for _ in places]) @ mixing.T
    shared, regional, own = (rng.standard_t(3, (years + 1, k)) for k in (1, count, count))
    wild = 0.15 * shared + 0.05 * regional @ mixing.T + own_years * own
    return dates, rng.random(count), spells + wild[dates.year - 1980]


def _opened_and_closed(rng: np.random.Generator, table: pd.DataFrame) -> pd.DataFrame:
    for k in range(0, table.shape[1], 3):
        first, stop = np.sort(rng.integers(len(table), size=2))
        table.iloc[slice(first) if k % 2 else slice(stop, None), k] = np.nan
    return table


def rain_network(rng: np.random.Generator, count: int = 30, years: int = 20) -> pd.DataFrame:
    """Mostly dry, with a wet season that starts and stops within weeks."""
    dates, heights, scores = _alpine_noise(rng, count, years, 0.03)
    season = np.tanh(4 * np.cos(dates.day_of_year.to_numpy()[:, None] / 58.13 + 0.5 * heights))
    amounts = (3 + 5 * heights) * np.maximum(scores + (0.3 + 0.5 * heights) * season - 0.3, 0) ** 2
    return _opened_and_closed(rng, pd.DataFrame(amounts.round(1), dates))


def temperature_network(rng: np.random.Generator, count: int = 30, years: int = 20) -> pd.DataFrame:
    """Valleys have the wider seasons, and pools of cold air in winter."""
    dates, heights, scores = _alpine_noise(rng, count, years, 0.03)
    winter = np.cos(dates.day_of_year.to_numpy()[:, None] / 58.13 - 0.3)
    pools = np.maximum(red_noise(rng, dates.size, 0.9)[:, None] + 2 * winter - 2, 0) * (1 - heights)
    degrees = 12 - 12 * heights - (11 - 4 * heights) * winter + (3 + winter) * scores - 6 * pools
    return _opened_and_closed(rng, pd.DataFrame(degrees.round(1), dates))


def valley_network(rng: np.random.Generator, count: int = 30, years: int = 10) -> pd.DataFrame:
    """Air whose stations each have swings of their own, which last 200 days."""
    air = stations(rng, count, years, trend=0)
    return air * np.exp(0.1 * np.column_stack([red_noise(rng, len(air), 0.995) for _ in air]))
