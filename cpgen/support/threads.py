"""How many threads a fit may use, and how Python work is shared among them."""

from __future__ import annotations

import collections
import functools
import math
import os
import threading
from collections.abc import Callable
from typing import Any

from cpgen._native import runtime
from cpgen.support.settings import whole_number

# A container's CPU quota and its period, under cgroup v2 and v1.
_QUOTA_FILES = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)


@functools.cache
def _quota() -> float:
    for paths in _QUOTA_FILES:
        words: list[str] = []
        try:
            for path in paths:
                with open(path) as file:
                    words += file.read().split()
            quota, period = map(int, words)
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return math.inf


def resolve_threads(n_threads: Any) -> int:
    """None follows OpenMP's limit and -1 takes every CPU. Nothing exceeds the usable CPUs."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_threads is None:
        wanted = runtime.openmp_threads()
    else:
        wanted = cpus if n_threads == -1 else whole_number("n_threads", n_threads, 1, 2**16)
    return int(min(wanted, cpus, _quota()))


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
