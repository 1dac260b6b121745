"""Runs many series in batches: one thread prepares some while the others search theirs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from cpgen._native import fits
from cpgen._native.engine import search_all
from cpgen._native.runtime import Listener
from cpgen.models.base import Context, remember_call
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Plan
from cpgen.series.values import Series
from cpgen.support.exceptions import SeriesError
from cpgen.support.threads import share_out

_BATCH_STEPS = 32_000  # that a thread prepares at a time
_BATCHES_A_THREAD = 8  # at least, so that the threads end together

Outcome = Segmentation | SeriesError


class Members(NamedTuple):
    """Some series, which are made only when their turn comes."""

    size: int
    mean_steps: float
    name_of: Callable[[int], Any]
    call_of: Callable[[int], str]
    open: Callable[[int], tuple[Plan, Series, Context]]


def _run_batch(
    members: Members, places: range, n_threads: int, listener: Listener, outcomes: list[Any]
) -> None:
    def each(stage: Callable[[int], Any]) -> None:
        """A series' place holds what the last stage made of it."""
        for k in places:
            try:
                if not isinstance(outcomes[k], SeriesError):
                    outcomes[k] = stage(k)
            except (TypeError, ValueError, MemoryError) as error:
                outcomes[k] = SeriesError(members.name_of(k), str(error))

    def sound() -> list[Any]:
        return [outcomes[k] for k in places if not isinstance(outcomes[k], SeriesError)]

    def begin(k: int) -> Any:
        plan, series, context = members.open(k)
        series.n_threads = n_threads
        return plan, *plan.begin(series, context, listener)

    def finish(k: int) -> Segmentation:
        result = outcomes[k].result()
        remember_call(result, members.call_of(k))
        return result

    each(begin)
    search_all([engine for *_, engine in sound() if engine])
    each(lambda k: Plan.prepare(*outcomes[k]))
    if searches := [job.fit for job in sound() if job.fit]:
        fits.run(searches, n_threads, listener)
    each(finish)


def run_members(members: Members, n_threads: int) -> list[Outcome]:
    places, listener = range(members.size), Listener()
    outcomes: list[Any] = [None] * members.size
    if members.size < n_threads:
        _run_batch(members, places, n_threads, listener, outcomes)
        return outcomes
    size = int(_BATCH_STEPS / max(members.mean_steps, 1))
    size = max(min(size, members.size // (_BATCHES_A_THREAD * n_threads)), 1)
    share_out(
        lambda batch: _run_batch(members, batch, 1, listener, outcomes),
        [places[first : first + size] for first in places[::size]],
        n_threads,
        listener.cancel,
    )
    return outcomes
