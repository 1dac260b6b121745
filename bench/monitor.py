"""The monitor beside two implementations of FOCuS: false alarms, delay, speed and memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from changepoint_online import Bernoulli, Focus
from records import QUIET
from scoring import peak_bytes, race, table

import cpgen

try:
    import focus_cpt  # builds from source, with the Qhull headers
except ImportError:
    focus_cpt = None

Row = tuple[object, ...]
HISTORY, BETWEEN = 5000, 10_000
rng = np.random.default_rng(2026)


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


def delays(n_runs: int = 1000) -> Iterator[Row]:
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
    runners = {
        "Monitor, a batch": lambda: monitor.update(batch),
        "Monitor, a value a call": lambda: [monitor.update(value) for value in batch.tolist()],
        "changepoint-online": lambda: python_focus(batch),
    }
    times = race(runners | ({"focus-cpt": lambda: compiled_focus(batch)} if focus_cpt else {}))
    for name, seconds in times.items():
        ratio = seconds / times["Monitor, a batch"]
        yield name, f"{seconds / batch.size * 1e9:,.0f} ns", f"{ratio:.0f}x"


def false_alarms(n_series: int = 100, between: int = 2000) -> Iterator[Row]:
    for name, make in QUIET.items():
        alarms = steps = 0
        for x, threshold, *_ in (make(rng) for _ in range(n_series)):
            half = len(x) // 2
            alarms += len(cpgen.Monitor(x[:half], threshold, between).update(x[half:]))
            steps += len(x) - half
        yield name, f"{alarms * between / steps:.2f}"


def memory() -> Iterator[Row]:
    setup = (
        "import numpy as np, cpgen; draw = np.random.default_rng(0).random\n"
        "monitor = cpgen.Monitor(draw(5000), 0.9); monitor.update(draw(100_000))"
    )
    for steps in (10**6, 10**8):
        work = f"for _ in range({steps // 100_000}): monitor.update(draw(100_000))"
        yield f"{steps:,}", f"{peak_bytes(setup, work) / 1e6:.1f} MB"


if __name__ == "__main__":
    table("From 0.1 to 0.3", ("method", "steps between false alarms", "median delay"), delays())
    table("Speed", ("method", "a value", "of the batch's time"), speeds())
    table("False alarms over those asked for", ("record", "ratio"), false_alarms())
    table("Memory", ("steps", "growth"), memory())
