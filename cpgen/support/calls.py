"""The call that made a result, kept so that a report can say how to reproduce it."""

from __future__ import annotations

import datetime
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


def call_of(function: Callable[..., Any], given: dict[str, Any], name: str = "") -> str:
    """From its `locals()`. Defaults are left out, and data stand as their arguments' names."""
    code, positional = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    n_required = code.co_argcount - len(positional)
    defaults = dict(zip(names[n_required:], positional, strict=False))
    defaults |= function.__kwdefaults__ or {}
    words = []
    for key in names:
        if key != "self" and (value := given[key]) is not defaults.get(key, ...):
            is_plain = _is_plain(value) and key not in ("x", "table")
            if not (is_plain and value == defaults.get(key, ...)):
                words.append(f"{key}=" * (key in defaults) + (_spelt(value) if is_plain else key))
    return f"{name or 'cpgen.' + function.__name__}({', '.join(words)})"
