"""How often the default genetic search finds the exact search's optimum.

Usage: optimality.py [PATTERN_OF_ROWS [FIRST_SEED]]
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scoring import table
from series import varied, with_bursts

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, Rate, ThresholdLadder

FIRST_SEED = 100_000  # the search was tuned on seeds below 10,000
FIXED = {"candidates": "all", "n_change_points": 5}
CASES = (
    ("rate", Rate(0.5, shapes=False), {}, 3000),
    ("weibull", NHPP(0.5), {}, 3000),
    ("weibull, the paper's prior", NHPP(0.5, prior="paper"), {}, 500),
    ("constant", NHPP(0.5, "constant"), {}, 500),
    ("musa-okumoto", NHPP(0.5, "musa-okumoto"), {}, 300),
    ("goel-okumoto", NHPP(0.5, "goel-okumoto"), {}, 300),
    ("generalized-goel-okumoto", NHPP(0.5, "generalized-goel-okumoto"), {}, 100),
    ("ladder", ThresholdLadder(), {}, 500),
    ("rate, bursts", Rate(0.5, shapes=False), {}, 300),
    ("weibull, bursts", NHPP(0.5), {}, 300),
    ("rate, min_size=30", Rate(0.5, shapes=False), {"min_size": 30}, 500),
    ("weibull, min_size=30", NHPP(0.5), {"min_size": 30}, 500),
    ("rate, max_change_points=3", Rate(0.5, shapes=False), {"max_change_points": 3}, 500),
    ("weibull, max_change_points=3", NHPP(0.5), {"max_change_points": 3}, 500),
    ("rate, n_change_points=5", Rate(0.5, shapes=False), FIXED, 500),
    ("weibull, n_change_points=5", NHPP(0.5), FIXED, 500),
    ("rate, n_change_points=2", Rate(0.5, shapes=False), {"n_change_points": 2}, 500),
    ("weibull, n_change_points=2", NHPP(0.5), {"n_change_points": 2}, 500),
)


def gap(x: Any, model: Any, settings: dict[str, Any], seed: int) -> float:
    try:
        best = ExactChangePointSearch(model, **settings).fit(x).objective_
    except ValueError:  # too few events for the changes that are asked for
        return 0
    return GeneticChangePointSearch(model, random_state=seed, **settings).fit(x).objective_ - best


def rows(first_seed: int, pattern: str) -> Iterator[tuple[object, ...]]:
    for name, model, settings, count in CASES:
        if re.search(pattern, name):
            make = with_bursts if "bursts" in name else lambda seed: varied(seed)[1]
            gaps = np.array([gap(make(first_seed + k), model, settings, k) for k in range(count)])
            reached = f"{np.mean(abs(gaps) < 1e-6):.2%}"
            yield name, count, reached, f"{gaps.max():.2f}", np.sum(gaps < -1e-6)


def main(pattern: str = "", first_seed: int | str = FIRST_SEED) -> None:
    header = ("model", "series", "within 1e-6", "worst, nats", "beat the exact search")
    table("The genetic search against the optimum", header, rows(int(first_seed), pattern))


if __name__ == "__main__":
    main(*sys.argv[1:])
