"""`cpgen effect`."""

from __future__ import annotations

import argparse
import dataclasses
import json
import re
import warnings
from typing import Any

from cpgen.cli._files import check_destinations, csv_bytes, picture_bytes, write_atomically
from cpgen.cli._input import context_of, each_group, notes_of, read_file, say_notes, say_troubles
from cpgen.cli._models import allowance_of, threshold_of
from cpgen.cli._output import write_report
from cpgen.cli._terminal import under_headings
from cpgen.reading.options import fold, listing
from cpgen.series.labels import labeller
from cpgen.studies.changes import Unset
from cpgen.studies.effect.estimate import effect as estimate
from cpgen.studies.effect.result import Effect, effect_page
from cpgen.support.exceptions import ReadError
from cpgen.support.settings import tail_probability
from cpgen.support.text import Table, figure, printable


def _moment(text: str | None, dated: bool) -> Any:
    """Digits are a year or a compact date if the file has dates, and else a number."""
    if text is None or dated or not re.fullmatch(r"-?\d+(\.\d+)?", text):
        return text
    return float(text) if "." in text else int(text)


def _figures(found: Effect) -> dict[str, Any]:
    label = labeller(found.index)
    figures = {
        field.name: getattr(found, field.name) for field in dataclasses.fields(found) if field.repr
    }
    elsewhere = None if found.elsewhere is None else label(found.elsewhere)
    return figures | {
        "label": label(found.step),
        "other_changes": list(map(label, found.other_changes)),
        "elsewhere": elsewhere,
        "controls": found.controls,
        "dropped_controls": found.dropped_controls,
    }


def _in_words(found: Effect, with_sensitivity: bool) -> str:
    if not (with_sensitivity and (rows := found.sensitivity())):
        return found.summary()
    cells = [
        (
            printable(row.choice),
            figure(row.rate_ratio),
            f"{figure(row.lower)} to {figure(row.upper)}",
        )
        for row in rows
    ]
    header = "choice", "ratio", f"{100 * found.level:g}% interval"
    return f"{found.summary()}\n\n{Table(header, cells, 1)}"


def _as_json(results: dict[Any, Any], by: str | None) -> str:
    saved = {
        name: _figures(found)
        | {"summary": found.summary()}
        | {"sensitivity": [*map(dataclasses.asdict, found.sensitivity())]}
        if isinstance(found, Effect)
        else {"error": str(found)}
        for name, found in results.items()
    }
    return json.dumps(saved[None] if by is None else {"by": by, "results": saved}, allow_nan=False)


def _group_named(name: str, groups: dict[Any, Any], option: str) -> Any:
    for group in groups:
        if fold(group) == fold(name):
            return group
    raise ValueError(f"{option} {name!r} is not among the groups of --by: {listing(groups)}")


def _rates(read: Any) -> Any:
    """A control has no exposure of its own, so it is given as rates."""
    return (
        read.series
        if read.exposure is None
        else read.series / read.exposure.where(read.exposure > 0)
    )


def _treated(arguments: argparse.Namespace) -> tuple[dict[Any, Any], dict[Any, Any] | None]:
    """The groups to estimate, and the controls that they share."""
    if arguments.by is None and arguments.treated is not None:
        raise ValueError("--treated names a group of --by; for a column, use --column")
    if arguments.by is None:
        groups = read_file(arguments, controls=arguments.controls)
        return groups, groups[None].controls
    groups = read_file(arguments)
    if arguments.controls is None and arguments.treated is None:
        return groups, None
    takes_all = arguments.controls == ["all"] and "all" not in map(fold, groups)
    if takes_all and arguments.treated is None:
        raise ValueError("--controls all needs --treated, the one group of --by to estimate")
    names = [
        _group_named(name, groups, "--controls")
        for names in (not takes_all and arguments.controls) or ()
        for name in ([names] if names in groups else names.split(","))
    ]
    treated = [name for name in groups if name not in names]
    if arguments.treated is not None:
        treated = [_group_named(arguments.treated, groups, "--treated")]
    if not treated:
        raise ValueError("--controls names every group, so none is left to estimate")
    controls = {name: groups[name] for name in names or groups if name not in treated}
    say_troubles({name: read for name, read in controls.items() if isinstance(read, ReadError)})
    readable = {name: _rates(r) for name, r in controls.items() if not isinstance(r, ReadError)}
    return {name: groups[name] for name in treated}, readable


def effect(arguments: argparse.Namespace) -> int:
    threshold, allowance = threshold_of(arguments, Unset.THRESHOLD), allowance_of(arguments)
    by = arguments.by if arguments.treated is None else None
    tail_probability(arguments.level)
    check_destinations(arguments)
    if by is not None and arguments.plot is not None:
        raise ValueError("--plot draws one effect, so pick a group with --where or --treated")
    groups, controls = _treated(arguments)
    if arguments.treated is not None:
        groups = {None: next(iter(groups.values()))}

    def one(name: Any, read: Any) -> Effect:
        dated, transition = read.series.index.dtype.kind == "M", arguments.transition
        with warnings.catch_warnings(action="ignore"):
            return estimate(
                read.series,
                _moment(arguments.at, dated),
                threshold,
                level=arguments.level,
                controls=controls,
                **context_of(read, arguments)._asdict(),
                transition=int(transition) if transition and transition.isdecimal() else transition,
                end=_moment(arguments.end, dated),
                side=arguments.side,
                **allowance,
            )

    results = each_group(groups, one, "estimating")
    say_notes(groups)
    failed = say_troubles(results)
    found = {name: result for name, result in results.items() if isinstance(result, Effect)}
    summaries = {name: _in_words(result, arguments.sensitivity) for name, result in found.items()}
    print(_as_json(results, by) if arguments.json else under_headings(summaries, by))
    if arguments.output is not None:
        rows = {
            name: [{k: len(v) if isinstance(v, list | dict) else v for k, v in _figures(r).items()}]
            for name, r in found.items()
        }
        is_json = arguments.output.lower().endswith(".json")
        write_atomically(
            arguments.output, _as_json(results, by).encode() if is_json else csv_bytes(rows)
        )
    if arguments.plot is not None:
        write_atomically(
            arguments.plot,
            picture_bytes(
                found[None].plot(title=arguments.title, unit=arguments.unit), arguments.plot
            ),
        )
    if arguments.report is not None:
        pages = {name: effect_page(result) for name, result in found.items()}
        write_report(results | pages, notes_of(groups), arguments)
    return int(failed)
