"""The commands that find changes."""

from __future__ import annotations

import argparse
import collections
import sys
import warnings
from typing import Any

from cpgen.cli._arguments import METHOD_OPTIONS, READER_OPTIONS
from cpgen.cli._models import front_search, paper_search
from cpgen.cli._output import Results, as_json, check_destinations, progress, say, write_files
from cpgen.datasets import paper_series, seasonal_series
from cpgen.models.base import Context
from cpgen.models.rate.model import Rate
from cpgen.reading import read_table
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Plan, Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.support.exceptions import ReadError, ReadWarning
from cpgen.support.settings import tail_probability
from cpgen.support.text import printable


def _prepare(search: Search, arguments: argparse.Namespace) -> Plan:
    """Find every mistake that needs no data before any is read."""
    plan = plan_of(search)
    tail_probability(arguments.level)
    check_destinations(arguments)
    return plan


def _fit(plan: Plan, read: Any) -> Segmentation | Exception:
    if isinstance(read, ReadError):
        return read
    try:
        return plan.run(read.series, Context(read.exposure, read.covariates))[1]
    except (TypeError, ValueError, MemoryError) as error:
        return ValueError(str(error))


def read_file(arguments: argparse.Namespace) -> dict[Any, Any]:
    """What each group holds; the one key is None without --by."""
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    told = {
        name: getattr(arguments, name, None) for name in (*READER_OPTIONS, "exposure", "covariates")
    }
    with progress("reading"), warnings.catch_warnings(action="ignore", category=ReadWarning):
        read = read_table(source, **told)
    return {None: read} if arguments.by is None else read


def say_notes(groups: dict[Any, Any]) -> None:
    """What holds for every group is said once."""
    notes = {
        name: g.series.attrs["notes"] for name, g in groups.items() if not isinstance(g, ReadError)
    }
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
            advice = str(caution).replace("cpgen.find_changes", "`cpgen changes` (find_changes)")
            say("warning", prefix + advice.replace("decluster=", "--decluster "))
    print(text)
    with progress("writing"):
        write_files(results, by, arguments)
    return int(any(isinstance(result, Exception) for result in results.values()))


def _segment_file(search: Search, arguments: argparse.Namespace) -> int:
    plan = _prepare(search, arguments)
    groups = read_file(arguments)
    results: Results = {}
    with progress("searching") as status:
        for name, read in groups.items():
            if len(groups) > 1:
                status.label = f"searching {len(results) + 1} of {len(groups)}"
            results[name] = _fit(plan, read)
    if not any(isinstance(result, Segmentation) for result in results.values()):
        name, error = next(iter(results.items()))
        raise ValueError(error if name is None else f"no group gave a result; {name}: {error}")
    say_notes(groups)
    return _report(results, arguments)


def changes(arguments: argparse.Namespace) -> int:
    if arguments.events and arguments.resample is None:
        arguments.resample = "auto"
    return _segment_file(front_search(arguments), arguments)


def detect(arguments: argparse.Namespace) -> int:
    return _segment_file(paper_search(arguments), arguments)


def demo(arguments: argparse.Namespace) -> int:
    """Programs read --json and --output, so those keep the paper's series, as its options do."""
    given = [getattr(arguments, name) for name in (*METHOD_OPTIONS, "json", "output")]
    if any(option is not None and option is not False for option in given):
        search, (values, steps) = paper_search(arguments), paper_series(2, random_state=0)
        story = f"a simulated series whose level rises at steps {steps[0]} and {steps[1]}"
    else:
        search = GeneticChangePointSearch(Rate(37, cycles=[365.25]), random_state=0)
        values, steps = seasonal_series()
        story = (
            "ten simulated years of daily PM2.5 with seasons and spells, which a policy cuts at "
            f"step {steps[0]} and its repeal restores at {steps[1]}"
        )
    result = _prepare(search, arguments).run(values, Context())[1]
    say("note", story)
    return _report({None: result}, arguments)
