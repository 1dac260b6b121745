"""Numbers that stand for a missing value: the usual ones, and any that look the part."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import numpy as np

from cpgen.reading.options import Options
from cpgen.support.exceptions import ReadError

_SENTINELS = (-99, -99.9, -999, -999.9, -9999, -9999.9)
_CODE = re.compile(
    r"-?(9{3,}(\.9+)?|99\.9+|8{4,}|7{4,}|3276[78]|6553[45]|214748364[78]|[\d.]+e\+\d+)"
)
_WIDE = 20  # whole numbers that reach this far from a floor of 0 are counts or amounts
_FEWEST_OTHERS = 5  # distinct values, to judge one by


def _kept(options: Options) -> set[float]:
    kept = set()
    for text in options.keep:
        with contextlib.suppress(ValueError):
            kept.add(float(text.replace(",", ".")))
    return kept


def _without_sentinels(numbers: Any, options: Options) -> Any:
    low = numbers[numbers <= _SENTINELS[0] / 2]
    genuine = low[~low.isin(_SENTINELS)]
    for sentinel in (each for each in _SENTINELS if each not in _kept(options)):
        count = int((low == sentinel).sum())
        is_near = genuine.between(2 * sentinel, sentinel / 2).any()
        if is_near:
            options.inferred[f"near {sentinel}"] = True
        if count and (is_near or options.known(f"near {sentinel}")):
            options.note(
                f"kept {sentinel} as a value, since others lie near it; "
                f"--missing={sentinel} drops it"
            )
        elif count:
            options.note(f"took {sentinel} to mean a missing value ({count:,} times)")
            numbers = numbers[numbers != sentinel]
    return numbers


def _is_marker(values: Any, sign: int, options: Options) -> bool:
    """Whether the lowest or the highest value is a marker. A doubtful one is noted or refused."""
    extreme = values.max() if sign > 0 else values.min()
    others = values[values != extreme]
    count, text = values.size - others.size, f"{extreme:.12g}"
    is_code = bool(_CODE.fullmatch(text))
    if sign * extreme <= 0 or extreme in _kept(options) or count < 2 - (is_code or extreme == -1):
        return False
    sample = others[:: others.size // 100_000 + 1]
    if np.unique(sample).size < _FEWEST_OTHERS:
        return False
    lowest, highest = others.min(), others.max()
    gap, span = sign * extreme - max(sign * lowest, sign * highest), highest - lowest
    described = (
        f"{text} ({count:,} times) lies far outside the other values, {lowest:g} to {highest:g}"
    )
    if sign < 0:  # most measures have a floor, so that a gap below it says more
        apart = gap > max(2 * (np.quantile(sample, 0.25) - lowest), 0.05 * span)
        found = apart and (count > 2 or gap > span)
        if extreme == -1 and lowest >= 0 and highest > _WIDE and not np.any(sample % 1):
            # Were it a measure, its neighbours would be about as common.
            found = count > 2 + 3 * np.sum((others == 1) | (others == 2))
            described, gap = (
                f"-1 ({count:,} times) is the only negative among whole numbers",
                np.inf,
            )
    else:
        found = is_code and gap > 20 * span
    if options.pinned is not None:  # a few rows are no ground to read the column anew
        if found:
            options.warn(f"{described}, and was kept; --missing={text} drops it")
        return False
    if found:
        options.warn(
            f"{described}, so it was taken to mean a missing value; --keep={text} keeps it"
        )
    elif is_code and gap > 3 * span:
        raise ReadError(
            f"{described}; add --missing={text} if it means no value, or --keep={text} if it is a"
            " sensor's ceiling"
        )
    elif gap > 2 * span or (sign < 0 <= lowest and count > 2 + 3 * np.sum(others == lowest)):
        options.warn(f"{described}, and was kept; --missing={text} drops it")
    return bool(found)


def without_markers(numbers: Any, name: str, options: Options) -> Any:
    markers = options.inferred.setdefault("markers", {}).setdefault(name, [])
    if known := set((options.known("markers") or {}).get(name, ())) - _kept(options):
        numbers = numbers[~numbers.isin(known)]
    numbers = _without_sentinels(numbers, options)
    values = numbers.to_numpy()
    values = values[~np.isnan(values)]
    for sign in (-1, -1, 1):  # a file may have two low ones
        if values.size and _is_marker(values, sign, options):
            marker = values.max() if sign > 0 else values.min()
            markers += [float(marker)] * (marker not in markers)
            numbers, values = numbers[numbers != marker], values[values != marker]
    return numbers
