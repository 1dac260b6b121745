"""JSON and JSON Lines: records, or columns of equal length, wherever they are nested."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from cpgen.reading.cells.kinds import YEAR
from cpgen.reading.formats.grids import RowGrid, check_cells
from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError

_MAX_CHARACTERS = 2**27  # parsed, JSON takes ten times its size
_DEEPEST = 4
_YEAR = re.compile(YEAR)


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


def _as_record(row: Any) -> dict[str, Any]:
    """A pair is a time and a value, in either order."""
    if isinstance(row, dict) or len(row) != 2:
        return row if isinstance(row, dict) else {f"#{k + 1}": cell for k, cell in enumerate(row)}
    is_turned = _is_time(row[1]) and not _is_time(row[0])
    return dict(zip(("value", "time") if is_turned else ("time", "value"), row, strict=True))


def _is_time(cell: Any) -> bool:
    return isinstance(cell, str) and re.match(r"\d{9}|\d{4}-\d\d", cell) is not None


def _joined(records: list[Any], depth: int) -> list[Any]:
    """Several series as one table: the rows that each record holds, beside its own fields."""
    joined: list[Any] = []
    for record in records if depth < _DEEPEST else ():
        inner = record.values() if isinstance(record, dict) else ()
        tables = (
            rows for own in inner if isinstance(own, list) for rows in _tables(own, depth + 1)
        )
        if rows := max(tables, key=len, default=[]):
            fields = dict(_flattened(record))
            check_cells(len(joined) + len(rows), len(fields))
            joined += (fields | _as_record(row) for row in rows)
    # A record with a date of its own is a row already, whatever lists it holds.
    first = dict(_flattened(records[0])) if joined and isinstance(records[0], dict) else {}
    is_dated = any(map(_is_time, first.values()))
    return [] if is_dated and len(records) > 2 else joined


def _is_key(key: str) -> bool:
    """Of a row, and so no column's name."""
    return key.lstrip("-")[:1].isdigit()


def _keyed(keys: Iterable[Any], records: Iterable[dict[str, Any]]) -> list[Any]:
    """With pandas' index as their first field, unless it only numbers the rows."""
    keys, records = list(map(str, keys)), list(records)
    are_numbers = all(key.isdecimal() and len(key) < 8 for key in keys)
    if are_numbers and not all(map(_YEAR.fullmatch, keys)):
        return records
    name = "time" if all(map(_is_key, keys)) and "time" not in (records or [{}])[0] else "index"
    return [{name: key} | record for key, record in zip(keys, records, strict=False)]


def _tables(value: Any, depth: int = 0) -> Iterator[list[Any]]:
    """Everything within a value that could be a table, as records or as rows."""
    if isinstance(value, list) and value and not any(map(_is_plain, value)):
        yield value
        yield _joined(value, depth)
    if not isinstance(value, dict) or depth > _DEEPEST:
        return
    if isinstance(value.get("columns"), list) and isinstance(
        value.get("data"), list
    ):  # pandas' split
        rows = [row for row in value["data"] if isinstance(row, list)]
        records = (dict(zip(map(str, value["columns"]), row, strict=False)) for row in rows)
        labels = value.get("index")
        yield _keyed(labels, records) if isinstance(labels, list) else list(records)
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
        if all(map(_is_key, inner)) and not (all(map(_is_key, keyed)) and len(keyed) > len(inner)):
            yield _keyed(
                inner, ({name: items[key] for name, items in keyed.items()} for key in inner)
            )
        else:
            yield _keyed(keyed, keyed.values())
    if depth == 0 and all(map(_is_plain, value.values())):
        by_row = all(map(_is_key, value))
        yield _keyed(value, ({"value": item} for item in value.values())) if by_row else [value]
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
