"""Reads the fields of saved JSON, and refuses any of the wrong type, size or range."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cpgen.support.arrays import Floats
from cpgen.support.settings import real_number, whole_number
from cpgen.support.text import printable

_HUGE = 1e300


@contextlib.contextmanager
def opening(what: str) -> Iterator[None]:
    """Turns whatever a damaged file causes into one clear error."""
    try:
        yield
    except KeyError as error:
        raise ValueError(
            printable(f"cannot open this as a cpgen {what}: it has no {error}")
        ) from None
    except (
        TypeError,
        ValueError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise ValueError(printable(f"cannot open this as a cpgen {what}: {error}")) from None


def number(saved: Any, name: str, low: float = -_HUGE, high: float = _HUGE) -> float:
    return real_number(f"its {name}", saved[name], low, high)


def integer(saved: Any, name: str, low: int = 0, high: int = 2**62) -> int:
    return whole_number(f"its {name}", saved[name], low, high)


def numbers(
    saved: Any, name: str, *shape: int, low: float = -_HUGE, high: float = _HUGE, gaps: bool = False
) -> Floats:
    """A read-only array. With `gaps`, null is NaN."""
    items = saved[name]
    if not isinstance(items, list):
        raise TypeError(f"its {name} must be a list, not {type(items).__name__}")
    flat = items if len(shape) == 1 else [item for row in items for item in row]
    if not set(map(type, flat)) <= {int, float, type(None) if gaps else int}:
        raise TypeError(f"its {name} must hold only numbers")
    if len(items) != shape[0] or len(flat) != np.prod(shape):
        raise ValueError(f"its lengths disagree: {name} has {len(flat):,}, not {np.prod(shape):,}")
    array = np.array(flat, float).reshape(shape)
    if np.any((array < low) | (array > high) | (np.isnan(array) & (not gaps))):
        raise ValueError(f"its {name} must lie between {low:g} and {high:g}")
    array.flags.writeable = False
    return array


def text(saved: Any, name: str) -> str:
    if not isinstance(saved[name], str):
        raise TypeError(f"its {name} must be text, not {type(saved[name]).__name__}")
    return str(saved[name])


def texts(saved: Any, name: str) -> tuple[str, ...]:
    if not isinstance(saved[name], list) or not all(isinstance(x, str) for x in saved[name]):
        raise TypeError(f"its {name} must be a list of text")
    return tuple(saved[name])
