"""Simulated records with episodes, gradual changes and turns, and among spikes and holidays."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from records import red_noise
from scipy import special

import cpgen


class Planted(NamedTuple):
    shape: str
    start: int
    end: int
    ratio: float | None  # None where it is not simple to state


class Shaped(NamedTuple):
    x: Any
    options: dict[str, Any]
    truth: list[Planted]
    margin: int  # steps that a date may be off

    def fit(self) -> cpgen.Segmentation:
        return cpgen.find_changes(self.x, **self.options)

    def is_right(self, result: cpgen.Segmentation) -> bool:
        """Whether the findings, spikes aside, are the planted ones and no others."""
        found = [each for each in result.findings() if each.shape != "spike"]
        return len(found) == len(self.truth) and all(
            a.shape == b.shape and max(abs(a.start - b.start), abs(a.end - b.end)) <= self.margin
            for a, b in zip(found, self.truth, strict=True)
        )


def _plant(rng: np.random.Generator, size: int, shape: str, length: int) -> tuple[int, int, Any]:
    """Its start and end, and how much of it each step has."""
    start, t = int(rng.uniform(0.3, 0.6) * size), np.arange(size) + 0.5
    heights = {
        "step": t > start,
        "episode": (t > start) & (t < start + length),
        "gradual": np.clip((t - start) / max(length, 1), 0, 1),
        "turn": np.maximum(t - start, 0) / size,
    }
    return start, start + length, heights[shape] * 1.0


def smog(
    rng: np.random.Generator,
    shape: str,
    move: float,
    margin: int,
    length: int = 0,
    years: int = 6,
    plain: bool = False,
) -> Shaped:
    """Log-normal days with a season, spells and swings. The move is in standard deviations."""
    dates = pd.date_range("2010", periods=int(365.25 * years))
    start, end, heights = _plant(rng, dates.size, shape, length)
    usual = 0.8 * np.sin(2 * np.pi * (dates.day_of_year.to_numpy() / 365.25 + rng.random()))
    noise = red_noise(rng, dates.size, 0.55) + 0.2 * red_noise(rng, dates.size, 0.98)
    x = pd.Series(np.exp(0.5 * (usual + noise + move * heights)), dates)
    if plain:
        return Shaped(x, {}, [Planted(shape, start, end, np.exp(0.5 * move))], margin)
    with_it, without = (
        special.ndtr((usual + m - 0.5) / 1.02)[heights == 1].sum() for m in (move, 0)
    )
    truth = [Planted(shape, start, end, with_it / without)]
    return Shaped(x, {"threshold": np.exp(0.25)}, truth, margin)


def calls(
    rng: np.random.Generator,
    shape: str,
    ratio: float,
    margin: int,
    length: int = 0,
    spike: int = 0,
    closed: bool = False,
) -> Shaped:
    """Five years of daily counts near 30, with weekends and a season; `closed` on five dates."""
    dates = pd.date_range("2012", periods=1826)
    start, end, heights = _plant(rng, dates.size, shape, length)
    means = 30 * ratio**heights * np.where(dates.day_of_week > 4, 0.6, 1)
    means *= np.exp(
        0.25 * np.cos(dates.day_of_year.to_numpy() / 58.13) + 0.1 * red_noise(rng, 1826, 0.6)
    )
    means *= np.where(
        closed & np.isin(100 * dates.month + dates.day, [101, 714, 815, 1111, 1225]), 0.2, 1
    )
    counts = rng.poisson(means)
    counts[rng.integers(100, 400)] += spike
    truth = [Planted(shape, start, end, ratio)] * (ratio != 1)
    return Shaped(pd.Series(counts, dates), {"threshold": None}, truth, margin)


def admissions(rng: np.random.Generator, turn: float) -> Shaped:
    """Twelve years of months that grow by 10% a year, until the slope turns by so much a year."""
    start, _, heights = _plant(rng, 144, "turn", 0)
    t = np.arange(144)
    level = 0.1 * t / 12 + 12 * turn * heights + 0.2 * np.cos(np.pi * t / 6)
    counts = rng.poisson(300 * np.exp(level + 0.05 * red_noise(rng, 144, 0.3)))
    x = pd.Series(counts, pd.date_range("2008", periods=144, freq="MS"))
    return Shaped(x, {"threshold": None}, [Planted("turn", start, start, None)] * bool(turn), 12)


def logins(rng: np.random.Generator, ratio: float) -> Shaped:
    """Hours that are busy on weekdays only, by a clock that changes twice."""
    hours = pd.date_range("2022-03-01", "2022-11-30", freq="h", tz="America/New_York")
    start, _, heights = _plant(rng, hours.size, "step", 0)
    busy = (hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 17)
    x = pd.Series(rng.poisson(np.where(busy, 60, 4) * ratio**heights), hours)
    return Shaped(
        x, {"threshold": None}, [Planted("step", start, start, ratio)] * (ratio != 1), 168
    )


def passes(rng: np.random.Generator, after: float) -> Shaped:
    start, _, heights = _plant(rng, 300, "step", 0)
    trials = rng.integers(50, 200, 300)
    x = rng.binomial(trials, np.where(heights, after, 0.97))
    truth = [Planted("step", start, start, after / 0.97)] * (after != 0.97)
    return Shaped(x, {"threshold": None, "trials": trials}, truth, 15)


SHAPED: dict[str, Callable[[np.random.Generator], Shaped]] = {
    "Air: a step": partial(smog, shape="step", move=-1, margin=60),
    "Air: 100 clean days": partial(smog, shape="episode", move=-2, length=100, margin=20),
    "Air: a fall over two years": partial(
        smog, shape="gradual", move=-1.8, length=730, years=10, margin=240
    ),
    "The step, no threshold": partial(smog, shape="step", move=-1, margin=60, plain=True),
    "The clean days, no threshold": partial(
        smog, shape="episode", move=-2, length=100, margin=20, plain=True
    ),
    "Calls: double for two weeks": partial(calls, shape="episode", ratio=2, length=14, margin=3),
    "Calls: halved over a year": partial(calls, shape="gradual", ratio=0.5, length=365, margin=60),
    "Calls: a step, and a spike": partial(calls, shape="step", ratio=0.75, margin=20, spike=3000),
    "Calls: a step, and closed days": partial(
        calls, shape="step", ratio=0.75, margin=20, closed=True
    ),
    "Calls: only those two": partial(
        calls, shape="step", ratio=1, margin=0, spike=3000, closed=True
    ),
    "Months: growth stops": partial(admissions, turn=-0.1),
    "Months: growth reverses": partial(admissions, turn=-0.2),
    "Months: growth goes on": partial(admissions, turn=0),
    "Office hours: 8% fewer": partial(logins, ratio=0.92),
    "Office hours: nothing": partial(logins, ratio=1),
    "Shares: 97% to 94%": partial(passes, after=0.94),
}
# So small that they are often close calls, to test the probabilities in between.
FAINT: list[Callable[[np.random.Generator], Shaped]] = [
    partial(smog, shape="step", move=-0.45, margin=220),
    partial(smog, shape="episode", move=-1.3, length=100, margin=60),
    partial(calls, shape="step", ratio=0.94, margin=180),
    partial(calls, shape="episode", ratio=1.25, length=40, margin=40),
    partial(passes, after=0.964),
]
