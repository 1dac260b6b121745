"""What each of the monitor's margins is worth, by halving and doubling it.

Usage: margins.py [TABLE.csv]. Every setting sees the same records. A column has the false alarms
over those asked, at 1,000 and at 10,000 steps between; the last has the delay of a seasonal rise.
The table adds real stations, a column of daily values for each, with their years shuffled.
"""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from records import QUIET, Maker, Record, pollution, shuffled_years
from scoring import table

import cpgen
from cpgen._native import outlook

USUAL = outlook.margins()
SETTINGS = {"as they are": USUAL} | {
    f"{name} {value * factor:g}": USUAL | {name: value * factor}
    for name, value in USUAL.items()
    for factor in (0.5, 2)
}
KINDS = "Seasons and", "Long spells", "Rain", "Counts with seasons", "Monthly counts"
SPACINGS = 1000, 10_000


def alarms(record: Record, n_history: int, margins: dict[str, float], spacing: int) -> list[int]:
    outlook.replace_margins(**margins)
    monitor = cpgen.Monitor(record.x[:n_history], record.threshold, spacing)
    return [alarm.step for alarm in monitor.update(record.x[n_history:])]


def false_alarms(make: Maker, n_records: int = 60) -> list[str]:
    rng, counts, n_steps = np.random.default_rng(7), 0, 0
    for record in (make(rng) for _ in range(n_records)):
        raised = partial(alarms, record, len(record.x) // 2)
        counts += np.array([[len(raised(m, each)) for each in SPACINGS] for m in SETTINGS.values()])
        n_steps += len(record.x) // 2
    return [f"{often:.2f}, {rarely:.2f}" for often, rarely in counts * SPACINGS / n_steps]


def delays(n_records: int = 60) -> Any:
    rng, waits = np.random.default_rng(7), []
    for record in (pollution(rng, years=7, shift=1, last=365) for _ in range(n_records)):
        raised = (alarms(record, 1826, margins, SPACINGS[1]) for margins in SETTINGS.values())
        waits.append([min((k for k in own if k >= record.change), default=1e9) for own in raised])
    return np.median(waits, axis=0) - record.change


def station(stations: pd.DataFrame, rng: np.random.Generator) -> Record:
    x = shuffled_years(stations.iloc[:, rng.integers(stations.shape[1])], rng)
    return Record(x, x.quantile(0.9), None, 1, True)


def main(path: str | None = None) -> None:
    makers = {name: make for name, make in QUIET.items() if name.startswith(KINDS)}
    if path:
        stations = pd.read_csv(path, index_col=0, parse_dates=True)
        makers["Real stations"] = partial(station, stations.loc[:, stations.count() > 7 * 365])
    with ProcessPoolExecutor() as pool:
        waits, columns = pool.submit(delays), pool.map(false_alarms, makers.values())
        rows = zip(SETTINGS, *columns, waits.result(), strict=True)
        table("Margins", ("margin", *makers, "delay"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
