"""The commands that find changes."""

from __future__ import annotations

import argparse

from cpgen.cli._arguments import METHOD_OPTIONS
from cpgen.cli._files import check_destinations
from cpgen.cli._input import context_of, each_group, read_file, say_notes, say_troubles
from cpgen.cli._models import front_search, paper_search
from cpgen.cli._output import Results, as_json, fitted_only, write_files
from cpgen.cli._terminal import progress, say, under_headings
from cpgen.datasets import paper_series, seasonal_series
from cpgen.models.base import Context
from cpgen.models.rate.model import Rate
from cpgen.searches.base import Plan, Search, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.support.settings import tail_probability


def _prepare(search: Search, arguments: argparse.Namespace) -> Plan:
    """Find every mistake that needs no data before any is read."""
    plan = plan_of(search)
    tail_probability(arguments.level)
    check_destinations(arguments)
    return plan


def _report(results: Results, arguments: argparse.Namespace) -> int:
    by = getattr(arguments, "by", None)
    with progress("working out the intervals"):
        if arguments.json:
            text = as_json(results, by)
        else:
            fitted = fitted_only(results)
            text = under_headings({n: r.summary(arguments.level) for n, r in fitted.items()}, by)
    failed = say_troubles(results)
    print(text)
    with progress("writing"):
        write_files(results, by, arguments)
    return int(failed)


def _segment_file(search: Search, arguments: argparse.Namespace) -> int:
    plan = _prepare(search, arguments)
    groups = read_file(arguments)
    results = each_group(
        groups,
        lambda _, read: plan.run(read.series, context_of(read, arguments))[1],
        "searching",
    )
    say_notes(groups)
    return _report(results, arguments)


def changes(arguments: argparse.Namespace) -> int:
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
