"""`cpgen changes --shared`."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

from cpgen.cli._files import check_destinations, csv_bytes, inert, picture_bytes, write_atomically
from cpgen.cli._input import context_of, notes_of, read_file, say_notes, say_troubles
from cpgen.cli._models import allowance_of, threshold_of
from cpgen.cli._output import write_report
from cpgen.cli._terminal import progress
from cpgen.series.tables import side_by_side
from cpgen.studies.changes import Unset
from cpgen.studies.network.find import find_shared_changes
from cpgen.studies.network.result import COLUMNS, SharedChanges, network_page
from cpgen.studies.network.saving import with_text_labels
from cpgen.support.exceptions import ReadError
from cpgen.support.settings import tail_probability

_MOST_NOTES = 12  # on single stations


def _stations(arguments: argparse.Namespace) -> dict[Any, Any]:
    if arguments.by is None:
        named = [] if arguments.column is None else [arguments.column]
        return read_file(arguments, column=None, stations=named)
    if arguments.covariates:
        raise ValueError("with --shared, all stations share --covariates, so --by cannot give them")
    return read_file(arguments)


def _find(groups: dict[Any, Any], arguments: argparse.Namespace) -> SharedChanges:
    read = {name: own for name, own in groups.items() if not isinstance(own, ReadError)}
    if not read:
        raise ValueError("no station could be read; {}: {}".format(*next(iter(groups.items()))))
    first = next(iter(read.values()))
    if first.exposure is not None:
        each = {name: own.exposure for name, own in read.items()}
        first = first._replace(exposure=side_by_side(each))
    with progress("searching"), warnings.catch_warnings(action="ignore"):
        return find_shared_changes(
            {name: getattr(own, "series", own) for name, own in groups.items()},
            threshold_of(arguments, Unset.THRESHOLD),
            **context_of(first, arguments)._asdict(),
            side=arguments.side,
            false_alarms=arguments.false_alarms,
            **allowance_of(arguments),
        )


def _as_csv(result: SharedChanges, level: float) -> bytes:
    rows = [with_text_labels(result, row) for row in result.rows(level)]
    return csv_bytes({None: [row | {"station": inert(row["station"])} for row in rows]}, COLUMNS)


def shared_changes(arguments: argparse.Namespace) -> int:
    tail_probability(level := arguments.level)
    check_destinations(arguments)
    groups = _stations(arguments)
    result = _find(groups, arguments)
    say_notes(groups, _MOST_NOTES)
    failed = say_troubles({None: result} | groups)
    print(result.to_json() if arguments.json else result.summary(level))
    for destination in filter(None, (arguments.output, arguments.findings)):
        is_json = destination.lower().endswith(".json")
        write_atomically(
            destination, result.to_json().encode() if is_json else _as_csv(result, level)
        )
    if arguments.plot is not None:
        write_atomically(
            arguments.plot, picture_bytes(result.plot(title=arguments.title), arguments.plot)
        )
    if arguments.report is not None:
        write_report({None: network_page(result, level)}, notes_of(groups, _MOST_NOTES), arguments)
    return int(failed)
