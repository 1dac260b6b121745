"""Messages and progress, on standard error."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from cpgen.support.text import printable


def say(kind: str, message: Any) -> None:
    print(f"cpgen: {kind}: {printable(message)}", file=sys.stderr)


def under_headings(texts: dict[Any, str], by: str | None) -> str:
    """Each group's text, under its name if there are groups."""
    return "\n\n".join(
        text if by is None else f"== {printable(by)}: {printable(name)}\n{text}"
        for name, text in texts.items()
    )


@contextlib.contextmanager
def progress(label: str) -> Iterator[SimpleNamespace]:
    """On a terminal, show the label and the time spent once work has taken a second."""
    status, finished, start = SimpleNamespace(label=label), threading.Event(), time.monotonic()

    def show() -> None:
        line = ""
        while not finished.wait(0.25 if line else 1):
            line = f"cpgen: {status.label}... {time.monotonic() - start:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=show, daemon=True)
    if sys.stderr.isatty():
        ticker.start()
    try:
        yield status
    finally:
        finished.set()
        if ticker.is_alive():
            ticker.join()
