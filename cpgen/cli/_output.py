"""Messages, progress and files."""

from __future__ import annotations

import argparse
import contextlib
import csv
import io
import json
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from cpgen.results.pictures import new_axes
from cpgen.results.report import regime_rows
from cpgen.results.saving import to_dict
from cpgen.results.segmentation import Segmentation
from cpgen.series.labels import labeller
from cpgen.support.extras import require
from cpgen.support.text import printable

Results = dict[Any, Segmentation | Exception]  # by group; the one key is None without --by

_SUFFIXES = {"output": (".json", ".csv"), "plot": (".png", ".svg", ".pdf")}
_MOST_PANELS = 24


def say(kind: str, message: Any) -> None:
    print(f"cpgen: {kind}: {printable(message)}", file=sys.stderr)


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


def check_destinations(arguments: argparse.Namespace) -> None:
    source = Path(getattr(arguments, "file", "-"))
    for option, suffixes in _SUFFIXES.items():
        if getattr(arguments, option) is None:
            continue
        path = Path(getattr(arguments, option))
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"--{option} must end in {' or '.join(suffixes)}, not {str(path)!r}")
        if not path.parent.is_dir():
            raise ValueError(f"--{option}: there is no folder {str(path.parent)!r}")
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"--{option} would overwrite the input, {str(path)!r}")
    if arguments.plot is not None:
        require("matplotlib", "plot").use("agg")


def as_json(results: Results, by: str | None) -> str:
    saved = {
        name: to_dict(result) if isinstance(result, Segmentation) else {"error": str(result)}
        for name, result in results.items()
    }
    version = max(result.get("format_version", 1) for result in saved.values())
    whole = {"format_version": version, "by": by, "results": saved}
    return json.dumps(saved[None] if by is None else whole, allow_nan=False)


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _as_csv(results: dict[Any, Segmentation], by: str | None, level: float) -> bytes:
    rows = []
    for name, result in results.items():
        group = {} if by is None else {"group": _inert(name)}
        rows += [group | row for row in regime_rows(result, level, labeller(result.index))]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _as_picture(results: dict[Any, Segmentation], level: float, suffix: str) -> bytes:
    if len(results) > _MOST_PANELS:
        say("note", f"the plot shows the first {_MOST_PANELS} of {len(results)} groups")
    axes = [None] if None in results else new_axes(min(len(results), _MOST_PANELS))[:, 0]
    for ax, (name, result) in zip(axes, results.items(), strict=False):
        figure = result.plot(level, ax)
        if ax is not None:
            ax.set_title(f"{printable(name)}: {ax.get_title('left')}", loc="left", parse_math=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix[1:], dpi=120)
    require("matplotlib.pyplot", "plot").close(figure)
    return picture.getvalue()


def _write_atomically(destination: str, content: bytes) -> None:
    path = Path(destination).resolve()
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        os.replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, destination) from None
    finally:
        partial.unlink(missing_ok=True)


def write_files(results: Results, by: str | None, arguments: argparse.Namespace) -> None:
    fitted = {name: r for name, r in results.items() if isinstance(r, Segmentation)}
    if arguments.output is not None:
        is_json = arguments.output.lower().endswith(".json")
        content = as_json(results, by).encode() if is_json else _as_csv(fitted, by, arguments.level)
        _write_atomically(arguments.output, content)
    if arguments.plot is not None:
        suffix = Path(arguments.plot).suffix.lower()
        _write_atomically(arguments.plot, _as_picture(fitted, arguments.level, suffix))
