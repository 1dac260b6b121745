"""Whole calls at default settings against skchange's FPOP, which is fast but knows no seasons.

Usage: speed.py [real] [extras] [memory] [lengths] [series] [summaries] [others].
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from calibration import rbeast
from records import Record, pollution
from scoring import duration, f1, peak_bytes, race, table
from series import alternating, fpop

import cpgen

Row = tuple[object, ...]
# Steps, changes, and the series that time and accuracy are averaged over.
SIZES = ((1096, 3, 200), (10_000, 9, 60), (100_000, 19, 10), (10**6, 19, 4), (10**7, 19, 1))
REAL: dict[str, dict[str, Any]] = {
    "30 years, daily": {"years": 30},
    "10 years, hourly": {"years": 10, "step": "h", "spells": 0.95},
    "A million hours": {"years": 10**6 / 8766, "step": "h", "spells": 0.95},
}


def front_door(x: Any) -> Any:
    return cpgen.find_changes(x, 0.5)


def weibull(x: Any) -> Any:
    return cpgen.GeneticChangePointSearch(cpgen.NHPP(0.5), random_state=0).fit(x).result_


def one_pass(x: Any) -> int:
    return np.count_nonzero(x > 0.5)


def mean_times(methods: dict[str, Callable[[Any], Any]], inputs: list[Any]) -> dict[str, float]:
    def over_all(method: Callable[[Any], Any]) -> None:
        for x in inputs:
            method(x)

    for method in methods.values():  # FPOP is compiled on its first call
        method(inputs[0])
    times = race({name: partial(over_all, method) for name, method in methods.items()}, 3)
    return {name: seconds / len(inputs) for name, seconds in times.items()}


def real_records(kind: str) -> list[Record]:
    """One without a change, and one with."""
    rng = np.random.default_rng(0)
    return [pollution(rng, shift=shift, **REAL[kind]) for shift in (0, -0.7)]


def with_threshold(record: Record) -> Any:
    return cpgen.find_changes(record.x, record.threshold).findings()


def real() -> Iterator[Row]:
    """FPOP gets the record's events, and Rbeast their monthly means."""
    methods = {
        "threshold": with_threshold,
        "counts": lambda record: cpgen.find_changes(record.x.round(), None).findings(),
        "values": lambda record: cpgen.find_changes(record.x).findings(),
        "Rbeast": rbeast,
        "FPOP": lambda record: fpop((record.x.to_numpy() > record.threshold) * 1.0),
    }
    for kind in REAL:
        times = mean_times(methods, real_records(kind))
        yield kind, *(f"{duration(t)}, {times['FPOP'] / t:.2g}x" for t in times.values())


def extras() -> Iterator[Row]:
    records = real_records("30 years, daily")
    dates = records[0].x.index
    weather = pd.DataFrame(np.random.default_rng(0).normal(size=(dates.size, 3)), dates)
    methods = {
        "plain": with_threshold,
        "three covariates": lambda r: cpgen.find_changes(*r[:2], covariates=weather).findings(),
        "effect": lambda r: cpgen.effect(r.x, "2005", r.threshold),
        "a seasonal threshold": lambda r: cpgen.find_changes(r.x, "seasonal 90%").findings(),
        "to_json": lambda r: cpgen.find_changes(*r[:2]).to_json(),
    }
    times = mean_times(methods, records)
    for name, seconds in times.items():
        yield name, duration(seconds), f"{seconds / times['plain']:.1f}"


def memory() -> Iterator[Row]:
    for name, own in (("Long", {}), ("None; 5% missing", {"spells": 0, "missing": 0.05})):
        kind = REAL["A million hours"] | own
        setup = f"""
import sys, cpgen; sys.path.append({str(Path(__file__).resolve().parent)!r})
import numpy as np, records
record = records.pollution(np.random.default_rng(0), shift=-0.7, **{kind})
x, counts = record.x, record.x.round()
cpgen.find_changes(x[:20_000]).findings()  # for what it imports
"""
        calls = (
            f"cpgen.find_changes({a}).findings()" for a in ("*record[:2]", "counts, None", "x")
        )
        yield name, *(f"{peak_bytes(setup, call) / 1e6:.0f}" for call in calls)


def by_size() -> Iterator[Row]:
    for n_steps, n_changes, count in SIZES:
        series = [alternating(n_steps, n_changes, seed)[0] for seed in range(count)]
        truth, margin = alternating(n_steps, n_changes)[1], n_steps // (n_changes + 1) // 10
        methods = {"FPOP": fpop, "find_changes": front_door, "Weibull": weibull}
        times = mean_times(methods | {"pass": one_pass}, series)
        for name, method in methods.items():
            found = [getattr(answer, "change_points", answer) for answer in map(method, series)]
            accuracy = np.mean([f1(points, truth, margin) for points in found])
            ratios = f"{times['FPOP'] / times[name]:.1f}x", f"{times[name] / times['pass']:.0f}x"
            yield f"{n_steps:,}", name, duration(times[name]), f"{accuracy:.2f}", *ratios


def other_series() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    dense = [alternating(100_000, 499, seed)[0] for seed in range(4)]
    strong = [(rng.random(100_000) < np.repeat([0.1, 0.5] * 250, 200)) * 1.0 for _ in range(4)]
    for name, series in (("0.1 and 0.3 every 200", dense), ("0.1 and 0.5 every 200", strong)):
        times = mean_times({"FPOP": fpop, "ours": front_door}, series)
        found = f"{front_door(series[0]).change_points.size} and {len(fpop(series[0]))}"
        yield name, *map(duration, times.values()), f"{times['FPOP'] / times['ours']:.2f}x", found


def summaries() -> Iterator[Row]:
    for n_steps in (100_000, 10**6, 10**7):
        cells = []
        for method in (front_door, weibull):
            for n_changes in (19, 0):
                x, stamps = alternating(n_steps, n_changes)[0], []
                for _ in range(15 if n_steps < 10**7 else 3):
                    start, result, middle = time.perf_counter(), method(x), time.perf_counter()
                    result.summary()
                    stamps.append((middle - start, time.perf_counter() - middle))
                fit, summary = np.median(stamps, axis=0)
                cells.append(f"{summary / fit:.2f}")
        yield f"{n_steps:,}", *cells


def others() -> Iterator[Row]:
    columns = np.array([alternating(1096, 3, seed)[0] for seed in range(1000)]).T
    search = cpgen.GeneticChangePointSearch(cpgen.Rate(0.5), random_state=0)
    rows = list(columns.T.copy())
    rivals = {
        "ours": partial(cpgen.fit_many, search, columns),
        "FPOP": lambda: list(map(fpop, rows)),
    }
    # Only one rival uses every CPU, so a busy host moves this ratio: its range is shown too.
    ours, theirs = np.array([list(race(rivals, 4).values()) for _ in range(9)]).T
    lowest, median, highest = np.percentile(theirs / ours, [0, 50, 100])
    yield (
        "fit_many, 1,000 series of 1,096",
        f"{1000 / np.median(ours):,.0f} a second, {median:.1f}x FPOP's"
        f" ({lowest:.1f} to {highest:.1f} in nine races)",
    )

    setup = (
        f"import sys, cpgen; sys.path.append({str(Path(__file__).resolve().parent)!r})\n"
        "import series; x = series.alternating(10**7, 19)[0]"
    )
    yield (
        "Bytes a step at T = 10,000,000",
        f"{peak_bytes(setup, 'cpgen.find_changes(x, 0.5)') / 1e7:.1f}",
    )

    import matplotlib.pyplot as pyplot

    def draw(result: Any) -> None:
        figure = result.plot()
        figure.canvas.draw()
        pyplot.close(figure)

    noise = np.random.default_rng(0).random(400_000)
    results = [
        front_door(
            (noise < np.resize([0.05, 0.7], j + 1)[np.arange(400_000) * (j + 1) // 400_000]) * 1.0
        )
        for j in (5, 2000)
    ]
    times = race({str(result.change_points.size): partial(draw, result) for result in results})
    yield "plot(), drawn", ", ".join(f"{duration(t)} with {j} changes" for j, t in times.items())


PARTS = {
    "real": (
        "Seasons and spells: the time, and the speed over FPOP",
        ("record", "with a threshold", "counts", "no threshold", "Rbeast", "FPOP"),
        real,
    ),
    "extras": ("On 30 daily years", ("call", "time", "of the plain one's"), extras),
    "memory": (
        "A million hours: bytes a step beyond the input",
        ("spells", "with a threshold", "counts", "no threshold"),
        memory,
    ),
    "lengths": (
        "By length",
        ("T", "method", "time", "F1", "speed over FPOP", "time over a NumPy pass"),
        by_size,
    ),
    "series": (
        "Other series",
        ("series", "FPOP", "find_changes", "speed", "changes found"),
        other_series,
    ),
    "summaries": (
        "summary()'s time over the fit's",
        ("T", "find_changes", "with no change", "Weibull", "with no change"),
        summaries,
    ),
    "others": ("Others", ("what", "result"), others),
}

if __name__ == "__main__":
    for title, header, rows in map(PARTS.get, sys.argv[1:] or PARTS):
        table(title, header, rows())
