"""Files that a command writes: checked first, and replaced whole or not at all."""

from __future__ import annotations

import argparse
import contextlib
import csv
import glob
import importlib.util
import io
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cpgen.support.extras import require
from cpgen.support.text import printable

_SUFFIXES = {
    "output": (".json", ".csv"),
    "plot": (".png", ".svg", ".pdf"),
    "findings": (".csv",),
    "adjusted": (".csv",),
    "coefficients": (".csv",),
    "report": (".html", ".htm"),
    "data": (".csv",),
}


def _is_input(path: Path, source: str | None) -> bool:
    with contextlib.suppress(OSError, ValueError):  # standard input may have no file behind it
        found = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source or "")
        return os.path.samestat(found, path.stat())
    return False


def check_writable(option: str, destination: str, source: str | None) -> None:
    path = Path(os.path.realpath(destination))
    if not path.parent.is_dir():
        raise ValueError(f"{option}: there is no folder {str(Path(destination).parent)!r}")
    if path.exists():
        if _is_input(path, source):
            raise ValueError(f"{option} would overwrite the input, {destination!r}")
        if not path.is_file():
            raise ValueError(f"{option}: {destination!r} is not an ordinary file")
        if not (path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP) and os.access(path, os.W_OK)):
            raise ValueError(f"{option}: {destination!r} is read-only")
    try:
        if not path.parent.stat().st_mode & 0o222:  # which would not stop the superuser
            raise PermissionError(0, "it is read-only")
        probe = _partial(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise ValueError(
            f"{option}: cannot write in the folder {str(path.parent)!r}: {error.strerror}"
        ) from None


def check_destinations(arguments: argparse.Namespace) -> None:
    for option, suffixes in _SUFFIXES.items():
        destination = getattr(arguments, option, None)
        if destination is None:
            continue
        if Path(destination).suffix.lower() not in suffixes:
            raise ValueError(f"--{option} must end in {' or '.join(suffixes)}, not {destination!r}")
        check_writable(f"--{option}", destination, getattr(arguments, "file", None))
    if arguments.plot is not None or (arguments.report and importlib.util.find_spec("matplotlib")):
        require("matplotlib", "plot").use("agg")


def inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _cell(value: Any) -> Any:
    """Labels and names are users' text, unless they are numbers."""
    is_text = isinstance(value, str) and not re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", value)
    return inert(value) if is_text else value


def csv_bytes(groups: dict[Any, list[dict[str, Any]]], columns: Iterable[str] = ()) -> bytes:
    """The rows of each group, which is None without --by. `columns` head a table of no rows."""
    rows = [
        ({} if name is None else {"group": inert(name)}) | {k: _cell(v) for k, v in row.items()}
        for name, own in groups.items()
        for row in own
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row} or columns))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def picture_bytes(figure: Any, destination: str) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(destination).suffix[1:].lower(), dpi=120)
    require("matplotlib.pyplot", "plot").close(figure)
    return picture.getvalue()


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name[:200]}.{os.urandom(4).hex()}.partial")


def remove_partials(path: Path) -> None:
    """Those that a killed run left. No other run may be writing this file."""
    for stale in path.parent.glob(f".{glob.escape(path.name[:200])}.????????.partial"):
        stale.unlink(missing_ok=True)


def write_atomically(destination: str, content: bytes) -> None:
    path = Path(destination).resolve()
    partial = _partial(path)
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
