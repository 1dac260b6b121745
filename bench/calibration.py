"""False alarms, power and coverage of `find_changes` on simulated records, beside two peers.

Usage: calibration.py [SERIES_A_ROW [SEED [PEER_SHARE]]]. The peers, being slow, get one series in
PEER_SHARE, and none of over 4,000 steps.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from records import CHANGED, QUIET, STEPS_A_YEAR, Maker, Record, hourly_rain
from scoring import f1, table

import cpgen

Finder = Callable[[Record], Any]


def ours(record: Record, **settings: Any) -> Any:
    return cpgen.find_changes(record.x, record.threshold, **settings).change_points


def ladder(record: Record) -> Any:
    return cpgen.find_changes(record.x).change_points if record.values_vary else None


def events_of(record: Record) -> Any:
    values = np.asarray(record.x, float)
    if record.threshold is None:
        return values
    return np.where(np.isnan(values), np.nan, values > record.threshold)


def skchange(record: Record) -> Any:
    """Seeded binary segmentation, with its penalty calibrated to 5% by a block bootstrap."""
    from skchange.detectors import SeededBinarySegmentation
    from skchange.tuning import CalibratedDetectorFWER

    events = events_of(record)
    seen = np.flatnonzero(~np.isnan(events))
    # Its default intervals, of 200 steps at most, would miss most of these changes.
    search = SeededBinarySegmentation(
        min_subinterval_length=max(seen.size // 100, 5),
        max_interval_length=seen.size,
        growth_factor=2,
    )
    detector = CalibratedDetectorFWER(
        search, sampler="block_bootstrap", n_simulations=99, random_state=0
    )
    return seen[detector.fit(events[seen, None]).predict(events[seen, None])]


def rbeast(record: Record) -> Any:
    """Level changes of probability over a half, in monthly means with a yearly cycle."""
    import Rbeast

    events, step = events_of(record), getattr(getattr(record.x, "index", None), "freqstr", None)
    width = max(round(STEPS_A_YEAR[step] / 12 if step else events.size / 200), 1)
    means = np.nanmean(events[: events.size // width * width].reshape(-1, width), axis=1)
    season = {"season": "none"}
    if step and means.size > 24:
        season = {"season": "harmonic", "period": STEPS_A_YEAR[step] / width, "scp_minmax": [0, 0]}
    quiet = {"print_param": False, "print_progress": False, "print_warning": False, "quiet": True}
    trend = Rbeast.beast(means, start=0, deltat=1, mcmc_seed=1, **season, **quiet).trend
    return np.sort(width * np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5])


def draw(make: Maker, count: int, seed: int) -> list[Record]:
    rng = np.random.default_rng(seed)
    return [make(rng) for _ in range(count)]


def margin(record: Record) -> int:
    return min(len(record.x) // 20, len(record.x) - (record.change or 0))


def score(find: Finder, records: list[Record]) -> str:
    found = [find(record) for record in records]
    if not found or found[0] is None:
        return ""
    if records[0].change is None:
        return f"{np.mean([len(points) > 0 for points in found]):.1%}"
    scores = [f1(p, [r.change], margin(r)) for p, r in zip(found, records, strict=True)]
    return f"{np.mean(scores):.2f}"


def coverage(records: list[Record]) -> list[str]:
    """Among series with one change found: of the 90% intervals for its place and its ratio."""
    hits = []
    for record in records:
        result = cpgen.find_changes(record.x, record.threshold)
        if result.change_points.size == 1:
            (first, last), (_, lower, upper) = result.intervals()[0], result.rate_ratios()[0]
            hits.append((first <= record.change <= last, lower <= record.ratio <= upper))
    return [f"{share:.0%}" for share in np.mean(hits, axis=0)]


def main(count: int = 200, seed: int = 2026, peer_share: int = 20) -> None:
    quiet, changed = (
        {n: draw(m, count, seed) for n, m in rows.items()}
        for rows in (QUIET | {"Hourly rain, 4 years": hourly_rain}, CHANGED)
    )

    def rivals(records: list[Record]) -> list[str]:
        few = [record for record in records[: count // peer_share] if len(record.x) <= 4000]
        return [score(ladder, records), score(skchange, few), score(rbeast, few)]

    def alarms(records: list[Record]) -> list[str]:
        return [score(lambda r, a=a: ours(r, false_alarms=a), records) for a in (0.05, 0.01, 0.2)]

    others = ("no threshold", "skchange", "Rbeast")
    rows = ((name, *alarms(records), *rivals(records)) for name, records in quiet.items())
    table("False alarms", ("record", "asked for 5%", "1%", "20%", *others), rows)
    rows = ((n, score(ours, rs), *rivals(rs), *coverage(rs)) for n, rs in changed.items())
    table("F1, and coverage", ("record", "cpgen", *others, "place", "ratio"), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
