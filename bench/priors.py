"""What each prior of src/engine/rate_priors.pyx is worth, by moving it both ways.

Usage: priors.py [SERIES_A_ROW [SEED]]. Every setting sees the same records. The columns are the
false alarms of quiet records, and of those that are hardest to keep quiet; and how often clear,
faint and alternating changes come out right. Then come the alarms of steps alone, where
the priors are theirs.
"""

from __future__ import annotations

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from records import QUIET, coin, pollution, rain
from scoring import f1, table
from series import alternating
from shaped import FAINT, SHAPED

import cpgen
from cpgen._native import rate_priors

USUAL = rate_priors.current()
OTHERS = {name: (value / 2, value * 2) for name, value in USUAL.items()} | {
    "first_price": (-1.8, 0.2),
    "further_price": (0.3, 2.3),
    "trend_price": (2.2, 6.2),
    "beside_trend": (0, 2),
    "spell_correlation": (0.2, 0.5),
    "swings_alone": (1e-12, 1e-4),
    "year_kurtosis": (0, 6),
    "confirmation": (0, 3),
    "step_price": (2.3, 4.3),
    "brevity": (0.8, 1.6),
}
HARD = rain, partial(pollution, drift=-1), partial(pollution, years=20, swings=0.4)


def measure(changed: dict[str, float], count: int, seed: int) -> list[str]:
    warnings.simplefilter("ignore")
    rate_priors.replace(**USUAL | changed)
    rng = np.random.default_rng(seed)

    def alarms(makers: list, count: int) -> float:
        records = [make(rng) for make in makers for _ in range(count)]
        return np.mean([cpgen.find_changes(*each[:2]).change_points.size > 0 for each in records])

    def right(makers: list, count: int) -> float:
        records = [make(rng) for make in makers for _ in range(count)]
        return np.mean([record.is_right(record.fit()) for record in records])

    short = [make for name, make in QUIET.items() if "20 years" not in name and "Hour" not in name]
    shares = [alarms(short, count), alarms(HARD, 2 * count)]
    shares += [right([*SHAPED.values()], count // 2), right(FAINT, 2 * count)]
    runs = [alternating(1096, 3, seed + k) for k in range(10 * count)]
    shares.append(np.mean([f1(cpgen.find_changes(x, 0.5).change_points, t, 27) for x, t in runs]))
    if set(changed) <= {"step_price", "brevity"}:
        steps = cpgen.GeneticChangePointSearch(cpgen.Rate(0.5, shapes=False), random_state=0)
        shares.append(
            np.mean([steps.fit_predict(coin(rng, 2000, 0.2).x).size > 0 for _ in range(60 * count)])
        )
    return [f"{share:.1%}" for share in shares] + [""] * (6 - len(shares))


def main(count: int = 10, seed: int = 2028) -> None:
    settings = [{}, *({name: value} for name, values in OTHERS.items() for value in values)]
    names = [
        "".join(f"{name} {USUAL[name]:g} to {value:g}" for name, value in each.items())
        for each in settings
    ]
    with ProcessPoolExecutor() as pool:
        rows = pool.map(partial(measure, count=count, seed=seed), settings)
        header = "prior", "alarms", "hard", "clear", "faint", "alternating", "steps' alarms"
        named = ((name or "as they are", *row) for name, row in zip(names, rows, strict=True))
        table("Priors", header, named)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
