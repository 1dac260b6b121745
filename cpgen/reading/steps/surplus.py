"""Rows that are no steps: a logger's remarks between its readings, and those of two downloads."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.reading.steps.rows import Rows
from cpgen.series.indexes import TimelineError
from cpgen.series.timeline import regular_index
from cpgen.support.text import plural

_OVERLAP = 3  # repeated rows, from which equal ones are no chance even among rows to be summed


def _n_steps(times: Any) -> float:
    try:
        return len(regular_index(times, of_times=True)[0])
    except TimelineError:
        return np.inf


def _lie_between(times: Any, valued: Any) -> bool:
    """Whether the rows without a value would make the steps uneven, or a few of them finer."""
    n_all = _n_steps(times)
    if n_all == valued.size or (n_valued := _n_steps(times[valued])) == np.inf:
        return False
    within = times[(times >= times[valued].min()) & (times <= times[valued].max())]
    return n_all == np.inf or (valued.mean() > 2 / 3 and _n_steps(within) > n_valued)


def _without_copies(rows: Rows) -> Rows:
    """Only if all the rows that share a time agree, and nothing else tells them apart."""
    if not rows.times.has_duplicates or rows.frame.value.nunique() < 2:
        return rows
    is_repeat, valued = rows.times.duplicated(), rows.frame.value.notna().to_numpy()
    is_copy = rows.frame.assign(time=rows.times).duplicated().to_numpy()
    if not np.array_equal(is_copy[valued], rows.times[valued].duplicated()) or not is_copy.any():
        return rows
    hours = getattr(rows.times, "hour", np.zeros(len(rows.times)))
    may_be_clocks = np.ptp(hours) > 0 and hours[is_repeat].max() <= 3  # which went back
    is_plain = rows.step is None or rows.frame.value[is_copy].nunique() >= _OVERLAP
    if may_be_clocks or not is_plain or rows.advise():
        return rows
    copies = plural(int(is_copy.sum()), "row")
    rows.options.note(f"left out {copies} with the same time and value as an earlier one")
    return rows.only(~is_copy)


def without_surplus(rows: Rows) -> Rows:
    if not rows.is_timed or rows.options.events:
        return rows
    rows = _without_copies(rows)
    valued = rows.frame.value.notna().to_numpy()
    if rows.step is not None or valued.all() or not valued.any():
        return rows
    if not _lie_between(rows.times, valued):
        return rows
    rows.options.note("left out the rows without a value, some of which lie between the steps")
    return rows.only(valued)
