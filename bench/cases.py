"""How often real, documented changes are found, beside Rbeast and PELT.

Usage: cases.py [FOLDER]. Its cases.json gives each record's name, threshold, the windows in which
something is known to have changed, and the most findings that an analyst could accept.
"""

from __future__ import annotations

import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import Rbeast
import ruptures
from scoring import table

import cpgen

Found = list[list[tuple[Any, Any]]]  # the spans of time that each finding marks
MOST_STEPS = 800  # that the peers get; a longer record is averaged over days, weeks or months
PERIODS = {"D": 7, "W": 52.18, "MS": 12}


def ours(record: pd.DataFrame, threshold: Any) -> Found:
    given = {} if threshold == "values" else {"threshold": threshold}
    result = cpgen.find_changes(record.value, exposure=record.get("exposure"), **given)
    found = []
    for each in result.findings():
        start, end = result.index[[each.start, min(each.end, result.n_steps - 1)]]
        is_span = each.shape == "gradual" and 2 * (each.end - each.start) < result.n_steps
        marks = [(start, end)] if is_span else [(start, start), (end, end)]
        found.append([None, *marks] if each.shape == "spike" else marks)
    return found


def rates(record: pd.DataFrame, threshold: Any) -> tuple[pd.Series, float | None]:
    """On a scale that evens their noise; and their cycle in steps, if they have two."""
    x = record.value / record.get("exposure", 1)
    x = x if threshold in (None, "values") else (x > threshold).where(x.notna()).astype(float)
    days, period = (x.index[1] - x.index[0]).days, None
    for step, length in (("D", 1), ("W", 7), ("MS", 31)):
        if days <= length and len(coarse := x.resample(step).mean()) <= MOST_STEPS:
            x, period = (x if days > length - 4 > 0 else coarse), PERIODS[step]
            break
    x = x.interpolate(limit_direction="both")
    return np.sqrt(x) if x.min() >= 0 else x, period if period and len(x) > 2 * period else None


def at(x: pd.Series, steps: Any) -> Found:
    """A peer's change marks the step before it too, since its steps may be longer."""
    return [[(x.index[max(k - 1, 0)], x.index[min(k + 1, len(x) - 1)])] for k in map(int, steps)]


def rbeast(record: pd.DataFrame, threshold: Any) -> Found:
    """The changes in its trend that have a probability over a half."""
    x, period = rates(record, threshold)
    season = {"season": "harmonic", "period": period} if period else {"season": "none"}
    quiet = {"print_param": False, "print_progress": False, "print_warning": False, "quiet": True}
    trend = Rbeast.beast(x.to_numpy(), start=0, deltat=1, mcmc_seed=1, **season, **quiet).trend
    return at(x, np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5])


def pelt(record: pd.DataFrame, threshold: Any, factor: float = 1) -> Found:
    """Changes in the mean, once the cycle's is taken out, at a multiple of BIC's penalty."""
    x, period = rates(record, threshold)
    if period:
        x = x - x.groupby((np.arange(len(x)) % period).astype(int)).transform("mean")
    penalty = factor * x.diff().var() * np.log(len(x))
    return at(x, ruptures.KernelCPD("linear").fit(x.to_numpy()).predict(pen=penalty)[:-1])


def verdict(found: Found, case: dict[str, Any]) -> str:
    spans = [span for marks in found for span in marks if span]
    windows = [map(pd.Timestamp, window) for window in case["windows"]]
    if not all(any(a <= last and first <= b for a, b in spans) for first, last in windows):
        return "missed"
    return "found" if sum(None not in marks for marks in found) <= case["most"] else "among many"


def main(folder: str = "../shared/data/cases") -> None:
    methods = {"find_changes": ours, "Rbeast": rbeast, "PELT": pelt}
    methods |= {f"PELT × {factor}": partial(pelt, factor=factor) for factor in (2, 4, 8)}
    rows = []
    for case in json.loads(Path(folder, "cases.json").read_text()):
        record = pd.read_csv(Path(folder, f"{case['name']}.csv"), index_col=0, parse_dates=True)
        answers = (find(record, case["threshold"]) for find in methods.values())
        rows.append([case["name"], *(verdict(found, case) for found in answers)])
    for word in ("found", "among many", "missed"):
        rows.append([word, *(column.count(word) for column in list(zip(*rows, strict=True))[1:])])
    table("Real records", ("record", *methods), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
