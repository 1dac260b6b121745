"""The call that made a result, kept so that a report can say how to reproduce it."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

_PLAIN = (str, int, float, type(None), datetime.date, datetime.timedelta)
_MOST_ITEMS = 12


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) <= _MOST_ITEMS and all(isinstance(item, _PLAIN) for item in value)
    return isinstance(value, _PLAIN)


def _spelt(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spelt, value))}]"
    if isinstance(value, datetime.date | datetime.timedelta):
        return repr(str(value))
    return repr(float(value) if isinstance(value, float) else value)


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
            is_plain = key not in ("x", "table") and _is_plain(value)
            if not (is_plain and value == default):
                words.append(
                    f"{key}=" * (default is not ...) + (_spelt(value) if is_plain else key)
                )
    return f"{name or 'cpgen.' + function.__name__}({', '.join(words)})"
