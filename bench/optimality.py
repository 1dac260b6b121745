"""How often the default genetic search finds the exact search's optimum."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scoring import table
from series import varied

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, ThresholdLadder

FIRST_SEED = 100_000  # the search was tuned on seeds below 10,000
CASES = (
    ("weibull", NHPP(0.5), {}, 5000),
    ("weibull, the paper's prior", NHPP(0.5, prior="paper"), {}, 1000),
    ("constant", NHPP(0.5, "constant"), {}, 1000),
    ("musa-okumoto", NHPP(0.5, "musa-okumoto"), {}, 500),
    ("goel-okumoto", NHPP(0.5, "goel-okumoto"), {}, 500),
    ("generalized-goel-okumoto", NHPP(0.5, "generalized-goel-okumoto"), {}, 100),
    ("ladder", ThresholdLadder(), {}, 1000),
    ("weibull, min_size=30", NHPP(0.5), {"min_size": 30}, 500),
    ("weibull, max_change_points=3", NHPP(0.5), {"max_change_points": 3}, 500),
    ("weibull, n_change_points=5", NHPP(0.5), {"n_change_points": 5, "candidates": "all"}, 500),
)


def rows() -> Iterator[tuple[object, ...]]:
    for name, model, settings, count in CASES:
        gaps = np.empty(count)
        for k in range(count):
            x = varied(FIRST_SEED + k)[1]
            genetic = GeneticChangePointSearch(model, random_state=k, **settings).fit(x)
            gaps[k] = (
                genetic.objective_ - ExactChangePointSearch(model, **settings).fit(x).objective_
            )
        yield (
            name,
            count,
            f"{np.mean(abs(gaps) < 1e-6):.2%}",
            f"{gaps.max():.2f}",
            np.sum(gaps < -1e-6),
        )


if __name__ == "__main__":
    header = ("model", "series", "within 1e-6", "worst, nats", "beat the exact search")
    table("The genetic search against the optimum", header, rows())
