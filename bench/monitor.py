"""The monitor beside two implementations of FOCuS: false alarms, delay, speed and memory.

Usage: monitor.py [delays] [seasons] [speed] [alarms] [values] [memory].
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import holidays
import numpy as np
import pandas as pd
from changepoint_online import Bernoulli, Focus
from records import QUIET, Record, cases, pollution
from scipy.signal import lfilter
from scoring import peak_bytes, race, table

import cpgen

try:
    import focus_cpt  # builds from source, with the Qhull headers
except ImportError:
    focus_cpt = None

Row = tuple[object, ...]
HISTORY, BETWEEN = 5000, 10_000
SPACINGS = 1000, 10_000
rng = np.random.default_rng(2027)


def coin(rate: float, size: int) -> Any:
    return (rng.random(size) < rate) * 1.0


def python_focus(x: Any) -> Any:
    detector, statistics = Focus(Bernoulli()), []
    for value in x.tolist():
        detector.update(value)
        statistics.append(detector.statistic())
    return np.array(statistics)


def compiled_focus(x: Any) -> Any:
    return np.ravel(focus_cpt.focus_offline(x, np.inf, "univariate", "bernoulli")["stat"])


def first_alarm(x: Any) -> int:
    alarms = cpgen.Monitor(x[:HISTORY], 0.5, BETWEEN).update(x[HISTORY:])
    return alarms[0].step - HISTORY if alarms else x.size - HISTORY


def delays(n_runs: int = 300) -> Iterator[Row]:
    """FOCuS gets the bar at which as many quiet runs end in an alarm as the monitor's do."""
    focus = compiled_focus if focus_cpt else python_focus  # the same statistic
    quiet = [coin(0.1, HISTORY + BETWEEN) for _ in range(n_runs)]
    share = np.mean([first_alarm(x) < BETWEEN for x in quiet])
    bar = np.quantile([focus(x)[HISTORY:].max() for x in quiet], 1 - share)
    risen = [np.append(coin(0.1, HISTORY), coin(0.3, 1000)) for _ in range(n_runs)]
    between = f"{-BETWEEN / np.log1p(-share):,.0f}"
    yield "Monitor", between, np.median([first_alarm(x) for x in risen])
    yield "FOCuS", between, np.median([np.argmax(focus(x)[HISTORY:] > bar) for x in risen])


def speeds() -> Iterator[Row]:
    monitor, batch = cpgen.Monitor(coin(0.1, HISTORY), 0.5), coin(0.1, 20_000)
    dated = cpgen.Monitor(pollution(rng, years=6).x, 4).to_json()
    plain = cpgen.Monitor(pollution(rng, years=6).x).to_json()
    days = pollution(rng, years=55).x.to_numpy()[: batch.size]
    runners = {
        "Monitor, dated and seasonal": lambda: cpgen.Monitor.from_json(dated).update(days),
        "The same, as plain values": lambda: cpgen.Monitor.from_json(plain).update(days),
        "Monitor, a batch": lambda: monitor.update(batch),
        "Monitor, a value a call": lambda: [monitor.update(value) for value in batch.tolist()],
        "changepoint-online": lambda: python_focus(batch),
    }
    times = race(runners | ({"focus-cpt": lambda: compiled_focus(batch)} if focus_cpt else {}))
    for name, seconds in times.items():
        ratio = times["changepoint-online"] / seconds
        yield name, f"{seconds / batch.size * 1e9:,.0f} ns", f"{ratio:.0f}x"


def open_days(rng: np.random.Generator) -> Record:
    """Counts that are a third as high on Germany's holidays."""
    record = cases(rng, size=2922, shape=50, weekend=0.6, season=0.2)
    closed = record.x.index.isin(pd.to_datetime(list(holidays.DE(years=range(1990, 1999)))))
    return record._replace(x=record.x.where(~closed, rng.binomial(record.x, 1 / 3)))


def false_alarms(n_steps: int = 150_000) -> Iterator[Row]:
    """Each row watches that many steps, in at least 20 records."""
    for name, make in (QUIET | {"Counts with holidays": open_days}).items():
        alarms, steps, n_records = np.zeros(len(SPACINGS)), 0, 0
        while steps < n_steps or n_records < 20:
            x, threshold, *_ = make(rng)
            half, told = len(x) // 2, {"holidays": "DE"} if make is open_days else {}
            monitors = (cpgen.Monitor(x[:half], threshold, each, **told) for each in SPACINGS)
            alarms += [len(monitor.update(x[half:])) for monitor in monitors]
            steps, n_records = steps + len(x) - half, n_records + 1
        yield name, *(f"{ratio:.2f}" for ratio in alarms * SPACINGS / steps)


def plain_values(n_records: int = 40, size: int = 5000) -> Iterator[Row]:
    """Alarms over those asked; and the median delay and ratio when the values rise by half."""

    def spells(rho: float) -> Any:
        return lfilter([(1 - rho**2) ** 0.5], [1, -rho], rng.normal(size=size))

    makers = {
        "Normal": lambda: 100 + 5 * spells(0),
        "Student's t(3)": lambda: 100 + 5 * rng.standard_t(3, size),
        "Log-normal latencies": lambda: rng.lognormal(3, 0.6, size),
        "8% slow runs": lambda: 100 + spells(0) + coin(0.08, size) * rng.uniform(20, 100, size),
        "Long spells": lambda: 100 + 5 * spells(0.9),
        "Rounded, and mostly one number": lambda: np.round(10.2 + 0.2 * spells(0)),
        "Zero on most steps": lambda: coin(0.15, size) * rng.lognormal(2, 1, size),
        "Seasons and spells": lambda: pollution(rng, years=14).x[:size],
    }
    for name, make in makers.items():
        n_false, waits, ratios = 0, [], []
        for x in (make() for _ in range(n_records)):
            n_false += len(cpgen.Monitor(x[:1000]).update(x[1000:]))
            alarms = cpgen.Monitor(x[:1000]).update(1.5 * x[1000:])
            waits.append(alarms[0].step - 1000 if alarms else np.inf)
            ratios += [alarm.rate_ratio for alarm in alarms[:1]]
        excess = n_false * BETWEEN / (n_records * (size - 1000))
        yield name, f"{excess:.2f}", np.median(waits), f"{np.median(ratios or np.nan):.2f}"


def seasonal_delays(n_runs: int = 200) -> Iterator[Row]:
    """Five years of history and a quiet one, and then a change."""
    makers = {
        "Bad-air days, 1 deviation up": partial(pollution, years=7, shift=1, last=365),
        "The same, 2 deviations": partial(pollution, years=7, shift=2, last=365),
        "Counts × 1.5": partial(cases, size=2556, season=0.4, spells=0.1, ratio=1.5, last=365),
    }
    for name, make in makers.items():
        waits = []
        for x, threshold, change, *_ in (make(rng) for _ in range(n_runs)):
            alarms = cpgen.Monitor(x[:1826], threshold, BETWEEN).update(x[1826:])
            waits.append(min((a.step - change for a in alarms if a.step >= change), default=np.inf))
        yield name, np.median(waits)


def memory() -> Iterator[Row]:
    setup = (
        "import numpy as np, cpgen; draw = np.random.default_rng(0).random\n"
        "monitor = cpgen.Monitor(draw(5000), 0.9); monitor.update(draw(100_000))"
    )
    for steps in (10**6, 10**8):
        work = f"for _ in range({steps // 100_000}): monitor.update(draw(100_000))"
        yield f"{steps:,}", f"{peak_bytes(setup, work) / 1e6:.1f} MB"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "delays": ("From 0.1 to 0.3", ("method", "between false alarms", "median delay"), delays),
        "seasons": ("Under seasons", ("record", "median delay"), seasonal_delays),
        "speed": ("Speed", ("method", "a value", "speed over changepoint-online"), speeds),
        "alarms": ("False alarms over those asked", ("record", *map(str, SPACINGS)), false_alarms),
        "values": ("Plain values", ("noise", "false alarms", "delay", "ratio"), plain_values),
        "memory": ("Memory", ("steps", "growth"), memory),
    }
    for title, header, rows in map(parts.get, sys.argv[1:] or parts):
        table(title, header, rows())
