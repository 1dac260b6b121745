"""Figures that leave Matplotlib's global state alone, unless the user may want to show them."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from cpgen.support.extras import require

_LOCK = threading.RLock()  # Matplotlib's fonts and settings are not safe to share
_IS_PRIVATE = ContextVar("is_private", default=False)


@contextlib.contextmanager
def drawing(private: bool = False) -> Iterator[None]:
    """One thread draws at a time. Private figures never reach the user."""
    with _LOCK:
        token = _IS_PRIVATE.set(private or _IS_PRIVATE.get())
        try:
            yield
        finally:
            _IS_PRIVATE.reset(token)


def new_axes(n_rows: int = 1, n_columns: int = 1, height: float = 3.8) -> Any:
    """Only the main thread's figures are pyplot's, so that `show()` and notebooks find them."""
    style = {"figsize": (10, height * n_rows), "layout": "constrained"}
    if _IS_PRIVATE.get() or threading.current_thread() is not threading.main_thread():
        figure = require("matplotlib.figure", "plot").Figure(**style)
    else:
        figure = require("matplotlib.pyplot", "plot").figure(**style)
    return figure.subplots(n_rows, n_columns, squeeze=False)
