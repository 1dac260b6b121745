"""What `cpgen detect` and `cpgen demo` do."""

from __future__ import annotations

import argparse
import collections
import sys
import warnings
from typing import Any

from cpgen.cli._arguments import READER_OPTIONS, build_search
from cpgen.cli._output import Results, as_json, check_destinations, progress, say, write_files
from cpgen.datasets import paper_series
from cpgen.reading import read_series
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Search, plan_of
from cpgen.studies.many import fit_many
from cpgen.support.exceptions import ReadError, ReadWarning, SeriesError
from cpgen.support.settings import tail_probability
from cpgen.support.text import printable


def _prepare(arguments: argparse.Namespace) -> Search:
    """Find every mistake that needs no data before any is read."""
    search = build_search(arguments)
    plan_of(search)
    tail_probability(arguments.level)
    check_destinations(arguments)
    return search


def _fit(search: Search, series: Any) -> Segmentation | Exception:
    if isinstance(series, ReadError):
        return series
    (outcome,) = fit_many(search, series.to_frame())
    return ValueError(outcome.reason) if isinstance(outcome, SeriesError) else outcome


def _say_notes(groups: dict[Any, Any]) -> None:
    """What holds for every group is said once."""
    notes = {name: s.attrs["notes"] for name, s in groups.items() if not isinstance(s, ReadError)}
    tally = collections.Counter(note for own in notes.values() for note in own)
    for note, count in tally.items():
        if count == len(notes):
            say("note", note)
    for name, own in notes.items():
        for note in own:
            if tally[note] < len(notes):
                say("note", f"{name}: {note}")


def _report(results: Results, arguments: argparse.Namespace) -> int:
    by = getattr(arguments, "by", None)
    with progress("working out the intervals"):
        if arguments.json:
            text = as_json(results, by)
        else:
            text = "\n\n".join(
                ("" if by is None else f"== {printable(by)}: {printable(name)}\n")
                + result.summary(arguments.level)
                for name, result in results.items()
                if isinstance(result, Segmentation)
            )
    for name, result in results.items():
        prefix = "" if by is None else f"{name}: "
        if isinstance(result, Exception):
            say("error", f"{prefix}{result}")
        for caution in getattr(result, "warnings", ()):
            say("warning", prefix + str(caution).replace("decluster=", "--decluster "))
    print(text)
    with progress("writing"):
        write_files(results, by, arguments)
    return int(any(isinstance(result, Exception) for result in results.values()))


def detect(arguments: argparse.Namespace) -> int:
    search = _prepare(arguments)
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    with progress("reading"), warnings.catch_warnings(action="ignore", category=ReadWarning):
        read = read_series(source, **{name: getattr(arguments, name) for name in READER_OPTIONS})
    groups = {None: read} if arguments.by is None else read
    results: Results = {}
    with progress("searching") as status:
        for name, series in groups.items():
            if len(groups) > 1:
                status.label = f"searching {len(results) + 1} of {len(groups)}"
            results[name] = _fit(search, series)
    if not any(isinstance(result, Segmentation) for result in results.values()):
        name, error = next(iter(results.items()))
        raise ValueError(error if name is None else f"no group gave a result; {name}: {error}")
    _say_notes(groups)
    return _report(results, arguments)


def demo(arguments: argparse.Namespace) -> int:
    search = _prepare(arguments)
    values, changes = paper_series(2, random_state=0)
    (result,) = fit_many(search, values[:, None])
    if isinstance(result, SeriesError):
        raise ValueError(result.reason)
    say("note", f"a simulated series whose level rises at steps {changes[0]} and {changes[1]}")
    return _report({None: result}, arguments)
