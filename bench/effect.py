"""How often `effect`'s 90% interval holds the true ratio. Usage: effect.py [SERIES [SEED]]."""

from __future__ import annotations

import sys

import numpy as np
from records import CHANGED, QUIET, Maker, place
from scoring import table

import cpgen


def coverage(make: Maker, count: int, seed: int) -> str:
    """At the true change, or where there is none at a placebo date."""
    rng, hits = np.random.default_rng(seed), []
    for x, threshold, change, ratio, _, later_ratio in (make(rng) for _ in range(count)):
        found = cpgen.effect(x, change or place(rng, len(x), None), threshold)
        hits.append(found.lower <= (later_ratio or ratio) <= found.upper)
    return f"{np.mean(hits):.0%}"


def main(count: int = 200, seed: int = 2026) -> None:
    for title, makers in (("At a placebo date", QUIET), ("At a real change", CHANGED)):
        rows = ((name, coverage(make, count, seed)) for name, make in makers.items())
        table(title, ("record", "covered"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
