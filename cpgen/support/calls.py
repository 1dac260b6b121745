"""The call that made a result, kept so that a report can say how to reproduce it."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

_PLAIN = str, int, type(None)
_TIMES = datetime.date, datetime.timedelta
_MOST_ITEMS = 12


def _spelt(value: Any) -> str | None:
    """None for data, which are too long or too rich to be typed."""
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, _TIMES):
        return repr(str(value))
    if isinstance(value, _PLAIN):
        return repr(value)
    if not isinstance(value, list | tuple) or len(value) > _MOST_ITEMS:
        return None
    is_flat = all(isinstance(item, (float, *_TIMES, *_PLAIN)) for item in value)
    return f"[{', '.join(str(_spelt(item)) for item in value)}]" if is_flat else None


class Origin(NamedTuple):
    call: str = ""
    assumed: tuple[str, ...] = ()  # by the reader of its file


@functools.cache
def _arguments(function: Callable[..., Any]) -> tuple[tuple[str, Any], ...]:
    """Each with its default, or with ... if it has none."""
    code, positional = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    defaults = dict(zip(names[code.co_argcount - len(positional) :], positional, strict=False))
    defaults |= function.__kwdefaults__ or {}
    return tuple((name, defaults.get(name, ...)) for name in names if name != "self")


def call_of(function: Callable[..., Any], given: dict[str, Any], name: str = "") -> str:
    """From its `locals()`. Defaults are left out, and data stand as their arguments' names."""
    words = []
    for key, default in _arguments(function):
        if (value := given[key]) is not default:
            spelt = None if key in ("x", "table") else _spelt(value)
            if spelt is None or value != default:
                words.append(spelt or key if default is ... else f"{key}={spelt or key}")
    return f"{name or 'cpgen.' + function.__name__}({', '.join(words)})"
