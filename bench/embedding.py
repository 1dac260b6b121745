"""Many series, Python threads, the cost of importing, and the wait after Ctrl-C."""

from __future__ import annotations

import compileall
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scoring import duration, race, table
from series import alternating
from skchange.detectors import FPOP

import cpgen
from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, ThresholdLadder, fit_many

Row = tuple[object, ...]
genetic = partial(GeneticChangePointSearch, random_state=0)


def throughput() -> Iterator[Row]:
    columns = np.column_stack([alternating(1096, 3, seed)[0] for seed in range(1000)])

    def in_python_threads(count: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            shares = np.array_split(columns.T, count)
            list(pool.map(lambda share: [genetic(n_threads=1).fit(x) for x in share], shares))

    runners = {
        **{
            f"fit_many, {k} thread(s)": partial(fit_many, genetic(n_threads=k), columns)
            for k in (1, 2)
        },
        **{f"fit in {k} Python thread(s)": partial(in_python_threads, k) for k in (1, 2)},
    }
    times = race(runners, 8)
    for name, seconds in times.items():
        one_thread = times[name.replace("2", "1")] / seconds
        yield name, f"{1000 / seconds:,.0f}", f"{one_thread:.2f}x"


def short_series() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    series = [
        rng.normal(size=n) + 2 * (k % 2) * (np.arange(n) > n // 2)
        for k, n in enumerate(rng.integers(50, 301, 2000))
    ]
    search = partial(genetic, cpgen.Rate(1.0))
    calls = {
        "find_many, values": partial(cpgen.find_many, series),
        "find_many, events": partial(cpgen.find_many, series, 1.0),
        "fit_many, Rate": lambda n_threads: fit_many(search(n_threads=n_threads), series),
    }
    runners = {
        (name, k): partial(call, n_threads=k) for name, call in calls.items() for k in (1, 2)
    }
    times = race(runners | {"FPOP": lambda: [fpop(x) for x in series]}, 12)
    for name in calls:
        one, two = times[name, 1], times[name, 2]
        yield name, duration(two), f"{times['FPOP'] / two:.1f}x", f"{one / two:.2f}x"


def fpop(x: np.ndarray) -> object:
    return FPOP(penalty=3 * np.log(x.size)).fit(x[:, None]).predict(x[:, None])


def imports() -> Iterator[Row]:
    script = (
        "from time import perf_counter as t; a = t(); import numpy; b = t()\n"
        "import cpgen; c = t()\n"
        "cpgen.find_changes(numpy.arange(99.0) % 7).findings(); print(b - a, c - b, t() - c)"
    )
    compileall.compile_dir(cpgen.__path__[0], quiet=1)  # as pip does, and did for NumPy
    runs = [subprocess.check_output([sys.executable, "-c", script], cwd="/") for _ in range(30)]
    yield tuple(map(duration, np.median([list(map(float, run.split())) for run in runs], axis=0)))


def wait_after_interrupt(work: Callable[[], object], delay: float) -> float:
    timer = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
    start = time.perf_counter()
    try:
        timer.start()
        while True:
            work()
    except KeyboardInterrupt:
        return time.perf_counter() - start - delay


def interruptions() -> Iterator[Row]:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    x = alternating(10_000_000, 19)[0] + np.random.default_rng(1).random(10_000_000)
    slow = NHPP(intensity="generalized-goel-okumoto")
    works = {
        "genetic": partial(genetic().fit, x),
        "genetic, the slowest intensity": partial(genetic(slow).fit, x),
        "genetic, ladder": partial(genetic(ThresholdLadder()).fit, x),
        "the paper's search": partial(GeneticChangePointSearch.paper().fit, x),
        "exact": partial(ExactChangePointSearch().fit, x),
        "fit_many": partial(fit_many, genetic(slow), x.reshape(-1, 5)),
    }
    for name, work in works.items():
        yield name, duration(max(wait_after_interrupt(work, d) for d in np.geomspace(0.02, 5, 12)))


if __name__ == "__main__":
    parts = {
        "short": (
            "2,000 series of 50 to 300 steps",
            ("", "time", "FPOP's over it", "two threads"),
            short_series,
        ),
        "long": (
            "1,000 series of 1,096 steps",
            ("", "series a second", "against one thread"),
            throughput,
        ),
        "imports": ("Importing", ("NumPy", "then cpgen", "then a first answer"), imports),
        "interrupts": (
            "Ctrl-C at 12 moments of 10,000,000 steps",
            ("fit", "longest wait"),
            interruptions,
        ),
    }
    for name in sys.argv[1:] or parts:
        title, header, rows = parts[name]
        table(title, header, rows())
