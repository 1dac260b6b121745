"""Seeded series with what real records have."""

import numpy as np
from scipy import signal


def red_noise(rng, size, correlation):
    shocks = rng.normal(0, np.sqrt(1 - correlation**2), size + 200)
    return signal.lfilter([1], [1, -correlation], shocks)[200:]


def air(seed, years=10, shift=0.0, drift=0.0, spells=0.6, season=1.0):
    """Daily values, of which about a fifth exceed 1. Any shift comes half way."""
    rng, size = np.random.default_rng(seed), int(365.25 * years)
    t = np.arange(size)
    mean = season * np.cos(2 * np.pi * t / 365.25) + drift * (t / size - 0.5)
    return mean + shift * (t >= size // 2) + red_noise(rng, size, spells)


def dated(values, freq="D", start="2001-01-01"):
    import pandas as pd

    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq))


def coin(seed, rates, lengths):
    chances = np.repeat(rates, lengths)
    return (np.random.default_rng(seed).random(chances.size) < chances) * 1.0


def overdispersed(seed, means, shape=4):
    return np.random.default_rng(seed).negative_binomial(shape, shape / (shape + means)) * 1.0
