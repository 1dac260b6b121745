"""`cpgen effect`."""

from __future__ import annotations

import argparse
import dataclasses
import json
import re
import warnings
from typing import Any

from cpgen.cli._files import check_destinations, csv_bytes, picture_bytes, write_atomically
from cpgen.cli._input import context_of, each_group, read_file, say_notes, say_troubles
from cpgen.cli._models import allowance_of, required_threshold
from cpgen.cli._terminal import under_headings
from cpgen.series.labels import labeller
from cpgen.studies.effect.estimate import effect as estimate
from cpgen.studies.effect.result import Effect
from cpgen.support.settings import tail_probability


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
    }


def _as_json(results: dict[Any, Any], by: str | None) -> str:
    saved = {
        name: _figures(found) | {"summary": found.summary()}
        if isinstance(found, Effect)
        else {"error": str(found)}
        for name, found in results.items()
    }
    return json.dumps(saved[None] if by is None else {"by": by, "results": saved}, allow_nan=False)


def effect(arguments: argparse.Namespace) -> int:
    threshold, allowance, by = required_threshold(arguments), allowance_of(arguments), arguments.by
    tail_probability(arguments.level)
    check_destinations(arguments)
    if by is not None and arguments.plot is not None:
        raise ValueError("--plot draws one effect, so pick a group with --where instead of --by")

    def one(name: Any, read: Any) -> Effect:
        dated, transition = read.series.index.dtype.kind == "M", arguments.transition
        with warnings.catch_warnings(action="ignore"):
            return estimate(
                read.series,
                _moment(arguments.at, dated),
                threshold,
                level=arguments.level,
                **context_of(read, arguments)._asdict(),
                transition=int(transition) if transition and transition.isdecimal() else transition,
                end=_moment(arguments.end, dated),
                side=arguments.side,
                **allowance,
            )

    groups = read_file(arguments)
    results = each_group(groups, one, "estimating")
    say_notes(groups)
    failed = say_troubles(results)
    found = {name: result for name, result in results.items() if isinstance(result, Effect)}
    summaries = {name: result.summary() for name, result in found.items()}
    print(_as_json(results, by) if arguments.json else under_headings(summaries, by))
    if arguments.output is not None:
        rows = {
            name: [_figures(r) | {"other_changes": len(r.other_changes)}]
            for name, r in found.items()
        }
        is_json = arguments.output.lower().endswith(".json")
        write_atomically(
            arguments.output, _as_json(results, by).encode() if is_json else csv_bytes(rows)
        )
    if arguments.plot is not None:
        write_atomically(arguments.plot, picture_bytes(found[None].plot(), arguments.plot))
    return int(failed)
