"""The commands that find changes."""

from __future__ import annotations

import argparse
from typing import Any

from cpgen.cli._arguments import METHOD_OPTIONS
from cpgen.cli._files import check_destinations, write_atomically
from cpgen.cli._input import context_of, each_group, notes_of, read_file, say_notes, say_troubles
from cpgen.cli._models import front_search, paper_search
from cpgen.cli._output import Results, as_json, fitted_only, write_files
from cpgen.cli._shared import shared_changes
from cpgen.cli._terminal import progress, say, under_headings
from cpgen.datasets import AIR_CHANGES, air_record, paper_series
from cpgen.models.base import Context
from cpgen.results.report import parameter_table
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Plan, Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.series.values import as_rows
from cpgen.studies.changes import Unset, front_model, threshold_beside
from cpgen.support.extras import require
from cpgen.support.settings import tail_probability


def _prepare(search: Search, arguments: argparse.Namespace) -> Plan:
    """Find every mistake that needs no data before any is read."""
    plan = plan_of(search)
    tail_probability(arguments.level)
    check_destinations(arguments)
    return plan


def _summary(result: Segmentation, arguments: argparse.Namespace) -> str:
    text = result.summary(arguments.level, unit=arguments.unit)
    if arguments.command == "detect" and result.model["name"] == "nhpp":
        return f"{text}\n\n{parameter_table(result, arguments.level)}"
    return text


def _tell(results: Results, notes: list[str], arguments: argparse.Namespace) -> int:
    by = getattr(arguments, "by", None)
    with progress("working out the intervals"):
        if arguments.json:
            text = as_json(results, by)
        else:
            fitted = fitted_only(results)
            text = under_headings({n: _summary(r, arguments) for n, r in fitted.items()}, by)
    failed = say_troubles(results)
    print(text)
    with progress("writing"):
        write_files(results, notes, arguments)
    return int(failed)


def _segment_file(search: Search, arguments: argparse.Namespace) -> int:
    plan = _prepare(search, arguments)
    groups = read_file(arguments)
    take = as_rows if getattr(arguments, "step", None) else lambda series: series
    is_unset = arguments.command == "changes" and arguments.threshold is None

    def segment(name: Any, read: Any) -> Segmentation:
        x, context = take(read.series), context_of(read, arguments)
        are_counts = is_unset and threshold_beside(context.exposure, x, Unset.THRESHOLD) is None
        own = plan_of(front_search(arguments, None)) if are_counts else plan
        return own.run(x, context).result()

    results = each_group(groups, segment, "searching")
    say_notes(groups)
    return _tell(results, notes_of(groups), arguments)


def changes(arguments: argparse.Namespace) -> int:
    if arguments.shared:
        for option in ("min_change", "step", "adjusted", "coefficients"):
            if getattr(arguments, option):
                raise ValueError(f"--{option.replace('_', '-')} does not go with --shared")
        return shared_changes(arguments)
    return _segment_file(front_search(arguments), arguments)


def detect(arguments: argparse.Namespace) -> int:
    return _segment_file(paper_search(arguments), arguments)


def _air(arguments: argparse.Namespace) -> tuple[Search, Any, list[str]]:
    """A search, a record, and what was planted in it."""
    values, dates = air_record()
    story = ["this is eight simulated years of daily PM2.5, with seasons and spells of weather"]
    story += [f"planted in it is {planted.story}" for planted in AIR_CHANGES]
    if arguments.data is not None:
        rows = (f"{date},{value}\n" for date, value in zip(dates, values, strict=True))
        write_atomically(arguments.data, "".join(["date,pm25\n", *rows]).encode())
    try:
        x, cycles = require("pandas", "cli").Series(values, dates, name="pm25"), {}
    except ImportError:
        x, cycles = values, {"cycles": [365.25]}
        story.append(f"without pandas there are no dates: step 0 is {dates[0]}")
    model = front_model(Unset.THRESHOLD, "above", **cycles)
    return GeneticChangePointSearch(model, random_state=0), x, story


def demo(arguments: argparse.Namespace) -> int:
    """Programs read --json and --output, so those keep the paper's series, as its options do."""
    given = [getattr(arguments, name) for name in (*METHOD_OPTIONS, "json", "output")]
    check_destinations(arguments)
    if all(option is None or option is False for option in given):
        search, x, story = _air(arguments)
    elif arguments.data is not None:
        raise ValueError("--data writes the dated record, so it takes no option of the paper's")
    else:
        search, (x, steps) = paper_search(arguments), paper_series(2, random_state=0)
        story = [f"a simulated series whose level rises at steps {steps[0]} and {steps[1]}"]
    result = _prepare(search, arguments).run(x, Context()).result()
    for note in story:
        say("note", note)
    return _tell({None: result}, story, arguments)
