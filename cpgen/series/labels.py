"""A step's label as text."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from cpgen.support.arrays import is_pandas
from cpgen.support.text import printable


def short_label(moment: Any) -> str:
    """A time without its midnight."""
    return str(moment).replace(" 00:00:00", "")


def labeller(index: Any) -> Callable[[int], str]:
    """Names a position by its label, showing no more of a time than the index uses."""
    if index is None:
        return str
    if not is_pandas(index, "DatetimeIndex"):
        return lambda step: printable(index[step])
    sample = index[:2000]
    if (sample.tz_localize(None).normalize() == sample.tz_localize(None)).all():
        return lambda step: index[step].date().isoformat()
    whole_minutes = not (sample.second.any() or sample.microsecond.any())
    return lambda step: index[step].isoformat(" ", "minutes" if whole_minutes else "auto")
