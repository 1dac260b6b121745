"""Whole calls at default settings against skchange's FPOP, the fastest peer that is as accurate."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from records import pollution
from scoring import duration, f1, peak_bytes, race, table
from series import alternating, fpop

import cpgen

Row = tuple[object, ...]
# Steps, changes, and the series that time and accuracy are averaged over.
SIZES = ((1096, 3, 200), (10_000, 9, 60), (100_000, 19, 10), (10**6, 19, 4), (10**7, 19, 1))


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

    over_all(next(iter(methods.values())))
    times = race({name: partial(over_all, method) for name, method in methods.items()}, 3)
    return {name: seconds / len(inputs) for name, seconds in times.items()}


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
    records = [pollution(rng, years=30, shift=-0.7 * (k % 2)) for k in range(20)]
    methods = {
        "FPOP": lambda record: fpop((record.x.to_numpy() > record.threshold) * 1.0),
        "ours": lambda record: cpgen.find_changes(record.x, record.threshold).change_points,
    }
    times = mean_times(methods, records)
    found = " and ".join(str(len(methods[name](records[1]))) for name in ("ours", "FPOP"))
    ratio = f"{times['FPOP'] / times['ours']:.2f}x"
    yield "30 dated years, seasons and spells", *map(duration, times.values()), ratio, found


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


if __name__ == "__main__":
    header = ("T", "method", "time", "F1", "speed over FPOP", "time over a NumPy pass")
    table("By length", header, by_size())
    table(
        "Other series", ("series", "FPOP", "find_changes", "speed", "changes found"), other_series()
    )
    header = ("T", "find_changes", "with no change", "Weibull", "with no change")
    table("summary()'s time over the fit's", header, summaries())
    table("Others", ("what", "result"), others())
