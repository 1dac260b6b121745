"""Segmentations as JSON, CSV, pictures and pages."""

from __future__ import annotations

import argparse
import json
import shlex
from typing import Any

from cpgen.cli._files import csv_bytes, picture_bytes, write_atomically
from cpgen.cli._terminal import say
from cpgen.results.canvas import new_axes
from cpgen.results.outline import page_of
from cpgen.results.page import Page, as_document, groups_as_document, titled
from cpgen.results.rows import (
    COEFFICIENT_HEADER,
    FINDING_HEADER,
    adjusted_rows,
    finding_rows,
    regime_rows,
)
from cpgen.results.saving import to_dict
from cpgen.results.segmentation import Segmentation
from cpgen.series.labels import labeller
from cpgen.support.calls import Origin
from cpgen.support.text import printable

Results = dict[Any, Segmentation | Exception]  # by group; the one key is None without --by

_MOST_PANELS = 24


def fitted_only(results: Results) -> dict[Any, Segmentation]:
    return {name: result for name, result in results.items() if isinstance(result, Segmentation)}


def as_json(results: Results, by: str | None) -> str:
    saved = {
        name: to_dict(result) if isinstance(result, Segmentation) else {"error": str(result)}
        for name, result in results.items()
    }
    version = max(result.get("format_version", 1) for result in saved.values())
    whole = {"format_version": version, "by": by, "results": saved}
    return json.dumps(saved[None] if by is None else whole, allow_nan=False)


def _as_picture(results: dict[Any, Segmentation], arguments: argparse.Namespace) -> bytes:
    if len(results) > _MOST_PANELS:
        say("note", f"the plot shows the first {_MOST_PANELS} of {len(results)} groups")
    axes = [None] if None in results else new_axes(min(len(results), _MOST_PANELS))[:, 0]
    for ax, (name, result) in zip(axes, results.items(), strict=False):
        figure = result.plot(arguments.level, ax, title=arguments.title, unit=arguments.unit)
        if ax is not None:
            ax.set_title(f"{printable(name)}: {ax.get_title('left')}", loc="left", parse_math=False)
    return picture_bytes(figure, arguments.plot)


def write_report(pages: dict[Any, Any], notes: list[str], arguments: argparse.Namespace) -> None:
    """Each group has a page or an error."""
    origin = Origin(shlex.join(arguments.typed), tuple(notes))
    pages = {
        name: titled(page, arguments.title, arguments.unit) if isinstance(page, Page) else page
        for name, page in pages.items()
    }
    if None in pages:
        text = as_document(pages[None]._replace(origin=origin))
    else:
        drawn = {name: page for name, page in pages.items() if isinstance(page, Page)}
        failed = {name: error for name, error in pages.items() if name not in drawn}
        text = groups_as_document(drawn, failed, arguments.by, origin)
    write_atomically(arguments.report, text.encode())


def write_files(results: Results, notes: list[str], arguments: argparse.Namespace) -> None:
    fitted, by = fitted_only(results), getattr(arguments, "by", None)
    if arguments.output is not None:
        is_json = arguments.output.lower().endswith(".json")
        rows = {n: regime_rows(r, arguments.level, labeller(r.index)) for n, r in fitted.items()}
        content = as_json(results, by).encode() if is_json else csv_bytes(rows)
        write_atomically(arguments.output, content)
    if getattr(arguments, "findings", None) is not None:
        rows = {n: finding_rows(r, arguments.level, labeller(r.index)) for n, r in fitted.items()}
        write_atomically(arguments.findings, csv_bytes(rows, ["group"] * bool(by) + FINDING_HEADER))
    if getattr(arguments, "adjusted", None) is not None:
        rows = {name: adjusted_rows(result) for name, result in fitted.items()}
        write_atomically(arguments.adjusted, csv_bytes(rows))
    if getattr(arguments, "coefficients", None) is not None:
        rows = {n: [*map(vars, r.coefficients(arguments.level))] for n, r in fitted.items()}
        header = ["group"] * bool(by) + COEFFICIENT_HEADER
        write_atomically(arguments.coefficients, csv_bytes(rows, header))
    if arguments.plot is not None:
        write_atomically(arguments.plot, _as_picture(fitted, arguments))
    if arguments.report is not None:
        pages = {
            name: page_of(result, arguments.level, arguments.unit)
            for name, result in fitted.items()
        }
        write_report(results | pages, notes, arguments)
