"""Seeded series that the benchmarks share."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import cpgen

KINDS = ("levels", "weak", "bursts", "trend", "wave", "mixed")


def alternating(
    n_steps: int, n_changes: int, seed: int = 0
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """A 0/1 series whose rate alternates between 0.1 and 0.3 in equal regimes, and its changes."""
    changes = np.arange(1, n_changes + 1) * n_steps // (n_changes + 1)
    lengths = np.diff(changes, prepend=0, append=n_steps)
    rates = np.repeat(np.resize([0.1, 0.3], n_changes + 1), lengths)
    return (np.random.default_rng(seed).random(n_steps) < rates).astype(float), changes


def fpop(x: NDArray[np.float64]) -> NDArray[np.int64]:
    from skchange.detectors import FPOP

    return FPOP(penalty=0.32 * np.log(x.size)).fit(x[:, None]).predict(x[:, None])


def with_bursts(seed: int, n_steps: int = 200_000) -> NDArray[np.float64]:
    """Rare events, with a few bursts of 6 to 30 among them."""
    rng = np.random.default_rng(seed)
    values = (rng.random(n_steps) < np.exp(rng.uniform(np.log(0.001), np.log(0.03)))).astype(float)
    for start in rng.integers(n_steps - 300, size=rng.integers(1, 6)):
        size = rng.integers(6, 31)
        values[start + rng.choice(size * rng.integers(1, 10), size, replace=False)] = 1
    return values


def varied(seed: int) -> tuple[str, NDArray[np.float64]]:
    """A 0/1 series of 200 to 10,000 steps, with rates from 0.005 to 0.9 and up to 50 changes."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]

    def log_uniform(low: float, high: float, size: int | None = None) -> NDArray[np.float64]:
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    n_steps = int(log_uniform(200, 10_000))
    n_changes = int(log_uniform(1, 52)) - 1 if kind in ("levels", "weak", "mixed") else 0
    changes = np.sort(rng.choice(np.arange(1, n_steps), n_changes, replace=False))
    levels = log_uniform(0.005, 0.9, n_changes + 1)
    if kind == "weak":
        levels = log_uniform(0.03, 0.5) * log_uniform(0.4, 2.5, n_changes + 1)
    rates = np.repeat(levels, np.diff(changes, prepend=0, append=n_steps))
    time = np.linspace(0, 1, n_steps)
    if kind == "trend":
        ends = rng.permutation([log_uniform(0.005, 0.1), rng.uniform(0.2, 0.9)])
        rates = ends[0] + (ends[1] - ends[0]) * time ** log_uniform(0.5, 3)
    if kind in ("wave", "mixed"):
        cycles = log_uniform(1, 20) * time + rng.random()
        rates = np.maximum(rates, 0.1) * np.exp(rng.uniform(0.3, 1.5) * np.sin(2 * np.pi * cycles))
    if kind in ("bursts", "mixed"):
        for start in rng.integers(n_steps, size=rng.integers(1, 12)):
            rates[start : start + int(log_uniform(3, 80))] = rng.uniform(0.5, 0.9)
    values = (rng.random(n_steps) < np.clip(rates, 0.005, 0.9)).astype(float)
    gaps = rng.random()
    if gaps < 0.15:
        values[rng.random(n_steps) < rng.uniform(0.02, 0.3)] = np.nan
    elif gaps < 0.3:
        for start in rng.integers(n_steps, size=3):
            values[start : start + rng.integers(n_steps // 8)] = np.nan
    return kind, values


def bogota() -> tuple[str, NDArray[np.float64]]:
    """The file named on the command line, or in the reference data, or else a stand-in."""
    reference = Path(__file__).resolve().parents[2] / "shared" / "data" / "bogota_pm25.csv"
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else reference
    if path is reference and not path.exists():
        return "a simulated stand-in for Bogota", cpgen.datasets.paper_series(1)[0] - 4
    return path.name, cpgen.read_series(path).to_numpy()
