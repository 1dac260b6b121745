"""`find_shared_changes` beside skchange, and as networks grow.

Usage: networks.py [accuracy] [quiet] [sizes] [speed] [TABLE.csv]. The table has a column of daily
values for each real station, and its years are shuffled to count false alarms.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from records import rain_network, shuffled_years, stations, temperature_network, valley_network
from scoring import duration, peak_bytes, race, table
from skchange.detectors import SeededBinarySegmentation
from skchange.interval_scorers import ESACScore

import cpgen

Row = tuple[object, ...]
Named = list[tuple[int, set[int]]]  # each finding's start and stations
N_STATIONS, YEARS = 30, 10
HALVED = {"nothing": 0, "every station": N_STATIONS, "a fifth": N_STATIONS // 5, "one": 1}
rng = np.random.default_rng(2029)


def planted(n_halved: int) -> tuple[pd.DataFrame, pd.Series, int, set[int]]:
    """From a date, these stations' values are scaled so that half as many pass their threshold."""
    x = stations(rng, N_STATIONS, YEARS, trend=0)
    at, hit = int(len(x) * rng.uniform(0.3, 0.7)), rng.permutation(N_STATIONS)[:n_halved]
    limits = x.quantile(0.9)
    x.iloc[at:, hit] *= (limits / x.quantile(0.95)).to_numpy()[hit]
    return x, limits, at, set(hit.tolist())


def ours(x: pd.DataFrame, limits: pd.Series) -> Named:
    return [(f.start, set(f.stations)) for f in cpgen.find_shared_changes(x, limits).findings()]


def one_by_one(x: pd.DataFrame, limits: pd.Series) -> Named:
    search = cpgen.GeneticChangePointSearch(cpgen.Rate(1), random_state=0)
    results = cpgen.fit_many(search, x / limits)
    return [(f.start, {k}) for k, result in enumerate(results) for f in result.findings()]


def skchange(x: pd.DataFrame, limits: pd.Series, scale: float = 1) -> Named:
    """ESAC on monthly rates without their seasons. It names no station, so those past 2 errors."""
    rates = (x > limits).resample("MS").mean() ** 0.5
    rates -= rates.groupby(rates.index.month).transform("mean")
    z = (rates / rates.diff().std() * 2**0.5).to_numpy()
    found = []
    for k in SeededBinarySegmentation(ESACScore(scale)).fit(z).predict(z):
        moves = (z[k:].mean(0) - z[:k].mean(0)) * (k * (1 - k / len(z))) ** 0.5
        found.append((x.index.get_loc(rates.index[k]), set(np.flatnonzero(abs(moves) > 2))))
    return found


def calibrated(n_tables: int = 100) -> Callable[..., Named]:
    """With the least penalty at which 5% of quiet networks alarm, which no user could know."""
    quiet, low, high = [planted(0)[:2] for _ in range(n_tables)], 1.0, 200.0
    while high > 1.05 * low:
        scale = (low * high) ** 0.5
        is_loud = np.mean([bool(skchange(*each, scale)) for each in quiet]) > 0.05
        low, high = (scale, high) if is_loud else (low, scale)
    return partial(skchange, scale=high)


def score(found: Named, at: int, hit: set[int], margin: int) -> float:
    """Whether there is an alarm; or the F1 of the stations that are named near the true date."""
    if not hit:
        return float(bool(found))
    named = set().union(*(names for start, names in found if abs(start - at) <= margin))
    return 2 * len(named & hit) / (len(hit) + sum(len(names) for _, names in found))


def accuracy(n_tables: int = 200) -> Iterator[Row]:
    methods = ours, one_by_one, skchange, calibrated()
    for name, n_halved in HALVED.items():
        scores = []
        for x, limits, at, hit in (planted(n_halved) for _ in range(n_tables)):
            scores.append([score(find(x, limits), at, hit, len(x) // 10) for find in methods])
        yield name, *(f"{mean:.2f}" for mean in np.mean(scores, axis=0))


def monthly_noise(rng: np.random.Generator, shape: tuple[int, int]) -> pd.DataFrame:
    return pd.DataFrame(
        rng.normal(50, 10, shape), pd.date_range("2015", periods=shape[0], freq="MS")
    )


def quiet(n_tables: int = 300) -> Iterator[Row]:
    makers = {
        "rain, 20 years": rain_network,
        "temperature, 20 years": temperature_network,
        "rain, 10 years": partial(rain_network, years=10),
        "temperature, 10 years": partial(temperature_network, years=10),
        "air, 10 years": partial(stations, count=N_STATIONS, years=YEARS, trend=0),
        "air, 5 years": partial(stations, count=N_STATIONS, years=5, trend=0),
        "air with slow local swings, 10 years": valley_network,
        "noise, 24 months of 30 stations": partial(monthly_noise, shape=(24, 30)),
        "noise, 40 months of 100": partial(monthly_noise, shape=(40, 100)),
    }
    for name, make in makers.items():
        alarms = []
        for x in (make(rng) for _ in range(n_tables)):
            asked = (x, "90%"), (x,)
            alarms.append([bool(cpgen.find_shared_changes(*each).findings()) for each in asked])
        yield name, *(f"{share:.1%}" for share in np.mean(alarms, axis=0))


def sizes(n_tables: int = 200) -> Iterator[Row]:
    """Counts whose means halve, so that the ratio is known; of the findings near the date."""
    for name, n_halved in list(HALVED.items())[1:]:
        whole, each = [], []
        for _ in range(n_tables):
            means = stations(rng, N_STATIONS, YEARS, trend=0) / 50
            at = int(len(means) * rng.uniform(0.3, 0.7))
            means.iloc[at:, :n_halved] /= 2
            result = cpgen.find_shared_changes(means.apply(rng.poisson), None)
            for k, found in enumerate(result.findings()):
                if abs(found.start - at) < len(means) / 10:
                    first, last = found.start_interval
                    covers = found.lower <= 0.5 <= found.upper, first <= at <= last
                    whole.append((found.rate_ratio, *covers))
                    rows = (row for row in result.rows(0.9) if row["finding"] == k)
                    halved = (row for row in rows if row["station"] < n_halved)
                    each += [row["lower"] <= 0.5 <= row["upper"] for row in halved]
        ratios, sized, dated = np.transpose(whole)
        yield name, f"{np.median(ratios):.2f}", *(f"{np.mean(x):.0%}" for x in (sized, each, dated))


def speed_on(n_steps: int, n_stations: int, step: str) -> Row:
    setup = (
        f"import numpy as np, pandas as pd, cpgen; n, k = {n_steps}, {n_stations}\n"
        "rng = np.random.default_rng(0); x = rng.normal(size=(n, k)) + rng.normal(size=(n, 1))\n"
        f"x[n // 2:, ::20] += 0.4; dates = pd.date_range('1900', periods=n, freq='{step}')\n"
        "x = pd.DataFrame(np.exp(x), dates)"
    )
    work, names = "cpgen.find_shared_changes(x, '90%')", {}
    exec(setup, names)
    columns = [column for _, column in names["x"].items()]
    times = race(
        {
            "network": partial(exec, work, names),
            "each": lambda: [cpgen.find_changes(x, "90%").findings() for x in columns],
        }
    )
    return (
        f"{n_steps:,} × {n_stations:,}",
        duration(times["network"]),
        f"{times['network'] / n_steps / n_stations * 1e9:.0f} ns",
        f"{times['network'] / times['each']:.2f}",
        f"{peak_bytes(setup, work) / 1e6:,.0f} MB",
    )


def speed() -> Iterator[Row]:
    """The shape of Germany's rural PM10 network; ten times that each way; and a wide table."""
    for shape in (4383, 70, "D"), (43830, 70, "D"), (4383, 700, "D"), (40, 3000, "MS"):
        yield speed_on(*shape)


def real(path: str, n_tables: int = 500) -> Iterator[Row]:
    x: Any = pd.read_csv(path, index_col=0, parse_dates=True)
    found = (cpgen.find_shared_changes(shuffled_years(x, rng), "90%") for _ in range(n_tables))
    shapes = [{each.shape for each in result.findings()} for result in found]
    # Shuffling leaves a station's brief faults in place, so an episode may be a true one.
    yield (
        x.shape[1],
        *(f"{np.mean([bool(s - but) for s in shapes]):.1%}" for but in (set(), {"episode"})),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpgen.ModelWarning)
    methods = "find_shared_changes", "fit_many", "skchange", "skchange, calibrated"
    parts = {
        "accuracy": ("False alarms, and F1", ("what halves", *methods), accuracy),
        "quiet": ("False alarms", ("network", "events", "values"), quiet),
        "sizes": (
            "A ratio of 0.5",
            ("what halves", "median", "covered", "by station", "date"),
            sizes,
        ),
        "speed": ("Time", ("steps × stations", "time", "a value", "of a loop's", "memory"), speed),
    }
    for name in sys.argv[1:] or parts:
        shuffled = (
            "Shuffled years",
            ("stations", "any finding", "but episodes"),
            partial(real, name),
        )
        title, header, rows = parts.get(name, shuffled)
        table(title, header, rows())
