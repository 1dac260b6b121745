"""How often `findings()` is right, and whether its intervals and probabilities can be trusted.

Usage: shapes.py [SERIES_A_ROW [SEED]].
"""

from __future__ import annotations

import itertools
import sys
import warnings
from collections.abc import Iterator

import numpy as np
from records import QUIET, pollution
from scoring import table
from shaped import FAINT, SHAPED, Shaped

import cpgen

Fits = list[tuple[Shaped, cpgen.Segmentation]]
BANDS = 0.05, 0.2, 0.4, 0.5, 0.7, 0.9, 0.99, 1.01


def share(hits: list[bool]) -> str:
    return f"{np.mean(hits):.0%}" if hits else ""


def accuracy(fits: Fits) -> tuple[str, ...]:
    """Coverage is among records whose one finding has the right shape."""
    dates, ratios = [], []
    for record, result in fits:
        found = [each for each in result.findings() if each.shape != "spike"]
        if len(found) == len(record.truth) == 1 and found[0].shape == record.truth[0].shape:
            (_, start, end, ratio), ranges = record.truth[0], result.intervals()
            dates += [a <= date <= b for (a, b), date in zip(ranges, (start, end), strict=False)]
            ratios += [found[0].lower <= ratio <= found[0].upper] if ratio else []
    return share([record.is_right(result) for record, result in fits]), share(dates), share(ratios)


def claims(fits: Fits) -> Iterator[tuple[float, bool]]:
    """Each finding's and close call's probability, and whether a true date is near one of its."""
    for record, result in fits:
        true = [date for each in record.truth for date in (each.start, each.end)]
        for found in result.findings() + result.close_calls():
            spans = [(found.start, found.start), (found.end, found.end)]
            spans += [(found.start, found.end)] * (found.shape == "gradual")
            if found.shape != "spike":
                reach = max(record.margin, result.n_steps / 20)
                yield (
                    found.probability,
                    any(a - reach <= date <= b + reach for a, b in spans for date in true),
                )


def reliability(fits: Fits) -> Iterator[tuple[str, ...]]:
    chances, real = np.array(list(claims(fits))).T
    for low, high in itertools.pairwise(BANDS):
        own = (low <= chances) & (chances < high)
        yield (
            f"{low} to {min(high, 1)}",
            f"{own.sum():,}",
            f"{chances[own].mean():.2f}",
            share(real[own].tolist()),
        )


def least_fall_is_found(rng: np.random.Generator) -> bool:
    """Thin a quiet record's later events by as much as its summary says would show."""
    record = pollution(rng)
    events = (record.x > record.threshold) * 1.0
    fall = cpgen.find_changes(events, 0.5)._details.claims.least_ratios  # noqa: SLF001
    events.iloc[1826:] *= rng.random(events.size - 1826) < (fall[0] if fall else 1)
    return cpgen.find_changes(events, 0.5).change_points.size > 0


def main(count: int = 200, seed: int = 2027) -> None:
    rng = np.random.default_rng(seed)

    def fitted(records: Iterator[Shaped]) -> Fits:
        return [(record, record.fit()) for record in records]

    shaped = {name: fitted(make(rng) for _ in range(count)) for name, make in SHAPED.items()}
    rows = ((name, *accuracy(fits)) for name, fits in shaped.items())
    table("Right, and coverage of 90% intervals", ("record", "right", "dates", "ratio"), rows)
    drawn = [make(rng) for make in QUIET.values() for _ in range(count // 2)]
    quiet = fitted(Shaped(each.x, {"threshold": each.threshold}, [], 0) for each in drawn)
    spiked = [any(each.shape == "spike" for each in result.findings()) for _, result in quiet]
    called = [bool(result.close_calls()) for _, result in quiet]
    print(
        f"\nOf quiet records, {np.mean(spiked):.1%} have a spike and {share(called)} a close call"
    )
    faint = fitted(make(rng) for make in FAINT for _ in range(count))
    every = quiet + faint + [fit for fits in shaped.values() for fit in fits]
    table("Probabilities", ("band", "claims", "mean", "real"), reliability(every))
    found = share([least_fall_is_found(rng) for _ in range(count)])
    print(f"\nA fall as large as a quiet summary names is found in {found}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
