"""Words and tables for people to read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple


def printable(text: Any) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 6) -> str:
    more = len(items) - most
    return ", ".join(items[:most]) + (f" and {more:,} more" if more > 0 else "")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    n_left: int  # columns that are aligned to the left; the rest are numbers

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if k < self.n_left else cell.rjust(width)
                for k, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in (self.header, *self.rows)
        )


def figure(number: float) -> str:
    """Three significant digits, or all of a whole number's."""
    return f"{number:,.0f}" if 999.5 <= abs(number) < 1e15 else f"{number:#.3g}".rstrip(".")


def figures(numbers: list[float]) -> list[str]:
    """With the same decimals: three significant digits, or as many as tell the furthest apart."""
    largest, apart = max(map(abs, numbers)), max(numbers) - min(numbers)
    if not 1e-9 < largest < 1e15:
        return [figure(number) if number else "0" for number in numbers]
    finest = min(largest / 100, max(apart / 10, largest * 1e-9)) if apart else largest / 100
    places = max(-math.floor(math.log10(finest)), 0)
    return [f"{round(number, places) + 0.0:,.{places}f}" for number in numbers]
