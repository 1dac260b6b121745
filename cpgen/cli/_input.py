"""A file's groups, and what is said of each."""

from __future__ import annotations

import argparse
import collections
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

from cpgen.cli._arguments import READER_OPTIONS
from cpgen.cli._terminal import progress, say
from cpgen.models.base import Context
from cpgen.reading import read_table
from cpgen.support.exceptions import ReadError, ReadWarning


def read_file(arguments: argparse.Namespace, **more: Any) -> dict[Any, Any]:
    """What each group holds; the one key is None without --by."""
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    told = {
        name: getattr(arguments, name, None) for name in (*READER_OPTIONS, "exposure", "covariates")
    }
    if getattr(arguments, "trials", None) is not None:
        if told["exposure"] is not None:
            raise ValueError("give --trials or --exposure, not both")
        told["exposure"] = arguments.trials  # both are read as what a step's count is out of
    told["in_rows"] = getattr(arguments, "step", None) == "row"
    if arguments.events and arguments.resample is None and arguments.command != "detect":
        told["resample"] = "auto"
    with progress("reading"), warnings.catch_warnings(action="ignore", category=ReadWarning):
        read = read_table(source, **told | more)
    return read if isinstance(read, dict) else {None: read}


def context_of(read: Any, arguments: argparse.Namespace) -> Context:
    """What goes beside a group's series."""
    holidays = getattr(arguments, "holidays", None)
    if holidays is not None and holidays[:1].isdigit():
        holidays = holidays.split(",")
    if getattr(arguments, "trials", None) is None:
        return Context(read.exposure, read.covariates, holidays)
    return Context(None, read.covariates, holidays, read.exposure)


def notes_of(groups: dict[Any, Any], most: int | None = None) -> list[str]:
    """What holds for every group is said once. `most` bounds the rest."""
    notes = {
        name: g.series.attrs["notes"] for name, g in groups.items() if not isinstance(g, ReadError)
    }
    tally = collections.Counter(note for own in notes.values() for note in own)
    own = [f"{name}: {n}" for name, each in notes.items() for n in each if tally[n] < len(notes)]
    if most is not None and len(own) > most:  # those that only count a group's steps are cut first
        own.sort(key=lambda note: bool(re.search(r": [\d,]+ steps?\b", note)))
        own[most:] = [f"and {len(own) - most:,} more notes on single stations"]
    return [note for note, count in tally.items() if count == len(notes)] + own


def say_notes(groups: dict[Any, Any], most: int | None = None) -> None:
    for note in notes_of(groups, most):
        say("note", note)


def each_group(
    groups: dict[Any, Any], work: Callable[[Any, Any], Any], doing: str
) -> dict[Any, Any]:
    """Each group's outcome or error. It is an error if none has an outcome."""
    results: dict[Any, Any] = {}
    with progress(doing) as status:
        for name, read in groups.items():
            if len(groups) > 1:
                status.label = f"{doing} {len(results) + 1} of {len(groups)}"
            try:
                results[name] = read if isinstance(read, ReadError) else work(name, read)
            except (TypeError, ValueError, MemoryError) as error:
                results[name] = ValueError(str(error) or "out of memory")
    if all(isinstance(result, Exception) for result in results.values()):
        name, first = next(iter(results.items()))
        raise ValueError(first if name is None else f"no group gave a result; {name}: {first}")
    return results


def say_troubles(results: dict[Any, Any]) -> bool:
    """Say each group's error or warnings, and return whether any failed."""
    for name, result in results.items():
        prefix = "" if name is None else f"{name}: "
        if isinstance(result, Exception):
            say("error", f"{prefix}{result}")
        for caution in getattr(result, "warnings", ()):
            advice = str(caution).replace("cpgen.find_changes", "`cpgen changes` (find_changes)")
            say(
                "warning",
                prefix
                + advice.replace("decluster=", "--decluster ").replace("as trials", "as --trials"),
            )
    return any(isinstance(result, Exception) for result in results.values())
