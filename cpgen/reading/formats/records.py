"""JSON and JSON Lines: records, or columns of equal length, wherever they are nested."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from cpgen.reading.formats.grids import RowGrid, check_cells
from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError

_MAX_CHARACTERS = 2**27  # parsed, JSON takes ten times its size
_DEEPEST = 4


def _parse(text: str) -> Any:
    """Numbers stay as they are spelled."""
    parser, values, place = (
        json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str),
        [],
        0,
    )
    text = text.strip()
    try:
        while place < len(text):
            value, place = parser.raw_decode(text, place)
            values.append(value)
            while text[place : place + 1].isspace():
                place += 1
    except (ValueError, RecursionError) as error:
        raise ReadError(f"the file is damaged JSON: {error}") from None
    return values[0] if len(values) == 1 else values


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _tables(value: Any, depth: int = 0) -> Iterator[list[Any]]:
    """Everything within a value that could be a table, as records or as rows."""
    if isinstance(value, list) and value and not any(map(_is_plain, value)):
        yield value
    if not isinstance(value, dict) or depth > _DEEPEST:
        return
    if isinstance(value.get("columns"), list) and isinstance(
        value.get("data"), list
    ):  # pandas' split
        labels = value.get("index") or range(len(value["data"]))
        yield [
            {"": k} | dict(zip(map(str, value["columns"]), row, strict=False))
            for k, row in zip(labels, value["data"], strict=False)
            if isinstance(row, list)
        ]
        return
    columns = {
        name: items
        for name, items in value.items()
        if isinstance(items, list) and all(map(_is_plain, items))
    }
    if len({len(items) for items in columns.values()}) == 1:
        yield [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    keyed = {
        name: items
        for name, items in value.items()
        if isinstance(items, dict) and all(map(_is_plain, items.values()))
    }
    if (
        keyed and len({tuple(items) for items in keyed.values()}) == 1
    ):  # pandas' columns, or its index
        inner = next(iter(keyed.values()))
        if all(key[:1].isdigit() for key in inner):
            yield [{"": key} | {name: items[key] for name, items in keyed.items()} for key in inner]
        else:
            yield [{"": key} | items for key, items in keyed.items()]
    if depth == 0 and all(map(_is_plain, value.values())):
        by_time = all(key[:1].isdigit() for key in value)
        yield [{"time": key, "value": item} for key, item in value.items()] if by_time else [value]
    for inner in value.values():
        yield from _tables(inner, depth + 1)


def _flattened(
    record: dict[str, Any], prefix: str = "", depth: int = 0
) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if _is_plain(value):
            yield prefix + name, value
        elif isinstance(value, dict) and depth < _DEEPEST:
            yield from _flattened(value, f"{prefix}{name}.", depth + 1)


def _text(value: Any) -> str:
    return (
        ""
        if value is None or not _is_plain(value)
        else str(value).encode(errors="replace").decode()
    )


def is_json(text: str) -> bool:
    return re.match(r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[', text[:1000]) is not None


def open_records(text: str, options: Options) -> RowGrid:
    if len(text) > _MAX_CHARACTERS:
        raise ReadError(
            f"the file holds more than the limit of {_MAX_CHARACTERS // 2**20} MiB for JSON"
        )
    table = max(_tables(_parse(text)), key=len, default=[])
    if not table or len({type(row) for row in table}) > 1:
        raise ReadError("the JSON holds no list of records, and no columns of equal length")
    if isinstance(table[0], list):
        return RowGrid([[_text(cell) for cell in row] for row in table])
    records = [dict(_flattened(record)) for record in table]
    names = list({name: None for record in records for name in record})
    check_cells(len(records), len(names))
    rows = [[_text(record.get(name)) for name in names] for record in records]
    return RowGrid([list(map(_text, names)), *rows], header_row=0)
