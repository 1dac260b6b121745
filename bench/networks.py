"""Simulated stations that share their weather."""

from __future__ import annotations

import numpy as np
import pandas as pd
from records import red_noise


def stations(rng: np.random.Generator, count: int = 20, years: int = 8) -> pd.DataFrame:
    """Daily log-normal values along a valley: nearer stations are more alike.

    All share a season, good and bad years and a trend; each has slow swings of its own as well.
    """
    dates = pd.date_range("2001", periods=int(365.25 * years))
    size, places = dates.size, rng.random(count)
    likeness = 0.8 * np.exp(-np.abs(places[:, None] - places)) + 0.2 * np.eye(count)
    spells, swings = (
        np.column_stack([red_noise(rng, size, rho) for _ in places]) for rho in (0.6, 0.995)
    )
    shared = 0.7 * np.cos(dates.dayofyear.to_numpy() / 58.13) + 0.3 * red_noise(rng, size, 0.99)
    shared += rng.normal(0, 0.4) * np.arange(size) / size
    scores = spells @ np.linalg.cholesky(likeness).T + 0.08 * swings + shared[:, None]
    return pd.DataFrame(np.exp(3 + rng.normal(0, 0.2, count) + 0.4 * scores), dates)
