"""How many threads a fit may use, and how Python work is shared among them."""

from __future__ import annotations

import collections
import functools
import math
import os
import re
import threading
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from cpgen._native import runtime
from cpgen.support.settings import whole_number

_FORKED_WITHOUT_EXEC = 0x40  # in a Linux process's flags


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []


@functools.cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest quota on this process's control group or any above it, under cgroup v2 or v1."""
    groups = {"/"} | {
        line.split(":", 2)[-1]
        for line in _words(root / "proc/self/cgroup")
        if re.match(r"\d+:([^:]*\bcpu\b[^:]*)?:/", line)
    }
    least = math.inf
    for group in map(PurePosixPath, groups):
        for level in (group, *group.parents):
            unified, own = (root / f"sys/fs/cgroup{part}{level}" for part in ("", "/cpu"))
            words = _words(unified / "cpu.max") or _words(own / "cpu.cfs_quota_us") + _words(
                own / "cpu.cfs_period_us"
            )
            if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                least = min(least, math.ceil(int(words[0]) / int(words[1])))
    return least


def _is_forked() -> bool:
    """A fork from before this import ran no handler of ours, but Linux remembers it."""
    words = _words(Path("/proc/self/stat"))
    name_ends = max((k for k, word in enumerate(words) if word.endswith(")")), default=len(words))
    flags = words[name_ends + 7 : name_ends + 8]
    return bool(flags and flags[0].isdecimal() and int(flags[0]) & _FORKED_WITHOUT_EXEC)


if _is_forked():
    runtime.run_serially()


def resolve_threads(n_threads: Any) -> int:
    """None follows OpenMP's limit and -1 takes every CPU. Nothing exceeds the usable CPUs."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_threads is None:
        wanted = runtime.openmp_threads()
    else:
        wanted = cpus if n_threads == -1 else whole_number("n_threads", n_threads, 1, 2**16)
    return int(min(wanted, cpus, cpu_quota()))


def share_out(
    work: Callable[[Any], None],
    items: list[Any],
    n_threads: int,
    cancel: Callable[[BaseException], None],
) -> None:
    """Do the work on each item, in this thread and others. `cancel` hears of the first error."""
    waiting, errors = collections.deque(items), list[BaseException]()

    def fail(error: BaseException) -> None:
        errors.append(error)
        waiting.clear()
        cancel(error)

    def take_items() -> None:
        try:
            while (item := _next_of(waiting)) is not None:
                work(item)
        except BaseException as error:
            fail(error)

    helpers = [threading.Thread(target=take_items) for _ in range(n_threads - 1)]
    for helper in helpers:
        try:
            helper.start()
        except RuntimeError:  # the process may have no more threads; this one does the rest
            break
    take_items()
    for helper in helpers:
        try:
            if helper.is_alive():
                helper.join()
        except BaseException as error:  # Ctrl-C
            fail(error)
            helper.join()
    if errors:
        raise errors[0]


def _next_of(waiting: collections.deque[Any]) -> Any:
    try:
        return waiting.popleft()
    except IndexError:
        return None
