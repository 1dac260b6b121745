"""Timing and accuracy, measured the same way in every benchmark."""

from __future__ import annotations

import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

import cpgen

warnings.simplefilter("ignore", cpgen.ModelWarning)
warnings.simplefilter("ignore", cpgen.ClusteringWarning)
warnings.simplefilter("ignore", cpgen.NoExceedanceWarning)


def matches(found: Sequence[int], truth: Sequence[int], margin: int = 10) -> int:
    """The most pairs of a found and a true change within `margin` steps, each used once."""
    count = i = j = 0
    while i < len(found) and j < len(truth):
        if abs(found[i] - truth[j]) <= margin:
            count, i, j = count + 1, i + 1, j + 1
        elif found[i] < truth[j]:
            i += 1
        else:
            j += 1
    return count


def f1(found: Any, truth: Any, margin: int = 10) -> float:
    total = len(found) + len(truth)
    return 2 * matches(sorted(found), truth, margin) / total if total else 1.0


def race(runners: dict[str, Callable[[], Any]], seconds: float = 2.0) -> dict[str, float]:
    """Each runner's median time, over about this many seconds of its own.

    Whichever has had the least time goes next, so a busy moment is shared among them all.
    """
    times: dict[str, list[float]] = {name: [] for name in runners}
    spent = dict.fromkeys(runners, 0.0)
    while spent[name := min(spent, key=spent.__getitem__)] < seconds:
        start = time.perf_counter()
        runners[name]()
        times[name].append(time.perf_counter() - start)
        spent[name] += times[name][-1]
    return {name: float(np.median(each)) for name, each in times.items()}


def peak_bytes(setup: str, work: str) -> int:
    """How far `work` raises a new process's memory above what `setup` left. Linux only."""
    script = f"""{setup}
def status(field):
    return 1024 * int(next(line for line in open("/proc/self/status") if field in line).split()[1])
__import__("ctypes").CDLL(None).malloc_trim(0)  # or what `setup` freed would hide it
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
{work}
print(status("VmHWM") - before)"""
    return int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], cwd="/"))


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def table(title: str, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, a row at a time."""
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header)]:
        print("|", " | ".join(map(str, row)), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
