"""A program written against release 2880723, which uses all that the release added.

Each function returns what the program sees, as JSON. `tests/saved/release_2880723.json` holds
what it saw on the release itself. Change neither. Its changes are beyond doubt, and its figures
are rounded to what a better estimate must still agree with.
"""

import csv
import dataclasses
import importlib
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from program import arguments, command

import cpgen

NAMES = (
    "Effect ExactChangePointSearch GeneticChangePointSearch Monitor Rate Segmentation "
    "SharedChanges ThresholdLadder effect find_changes find_shared_changes fit_many read_series"
)
PATHS = {
    "cpgen.models.baseline.levels": "Levels",
    "cpgen.models.ladder.model": "ThresholdLadder",
    "cpgen.models.rate.model": "Rate",
    "cpgen.results.findings": "Finding",
    "cpgen.studies.changes": "find_changes",
    "cpgen.studies.effect.estimate": "effect",
    "cpgen.studies.monitor.monitor": "Monitor",
    "cpgen.studies.network.find": "find_shared_changes",
}
T, DAYS = np.arange(1800), pd.date_range("2015-01-01", periods=1800, name="day")
HEIGHTS = {
    "step": T >= 1000,
    "episode": (T >= 700) & (T < 800),
    "gradual": np.clip((T - 600) / 600, 0, 1),
    "turn": np.maximum(T - 900, 0) / 900,
}
HOLIDAYS = [f"{year}-0{year - 2012}-1{year % 7}" for year in range(2015, 2020)]


def surface():
    seen = {"air_record": {"arguments": arguments(cpgen.datasets.air_record)}}
    for name in "Finding", "SharedFinding", "Effect":
        fields = dataclasses.fields(getattr(cpgen, name))
        seen[f"{name}'s fields"] = {field.name: True for field in fields if field.repr}
    seen["Finding's order"] = [field.name for field in dataclasses.fields(cpgen.Finding)][:11]
    for name in NAMES.split():
        thing = getattr(cpgen, name)
        if name not in ("Effect", "Segmentation", "SharedChanges"):
            seen[name] = {"arguments": arguments(thing)}
        for member, value in inspect.getmembers(thing) if isinstance(thing, type) else ():
            if not member.startswith("_"):
                told = {"arguments": arguments(value)} if callable(value) else {}
                seen[f"{name}.{member}"] = told
    return seen | {
        path: hasattr(importlib.import_module(path), name) for path, name in PATHS.items()
    }


def counts(heights, seed=3):
    means = 3000 * np.exp(0.2 * np.cos(2 * np.pi * T / 365.25) - 0.7 * heights)
    return pd.Series(np.random.RandomState(seed).poisson(means), DAYS, name="cases")


def told(findings):
    """Only those that were planted are beyond doubt, and all of those are large."""
    return [
        {
            "what": [f.shape, round(f.start, -2), round(f.end, -2), round(f.rate_ratio, 1)],
            "sound": [f.lower <= f.rate_ratio <= f.upper, f.probability > 0.5],
            "more": f.extra_events > 0,
            "labelled": f.start_label == DAYS[f.start],
        }
        for f in findings
        if abs(f.rate_ratio - 1) > 0.2
    ]


def results():
    rng, spiked = np.random.RandomState(4), counts(HEIGHTS["step"]) + 27_000 * (T == 100)
    closed = counts(HEIGHTS["step"] + 2 * DAYS.isin(pd.to_datetime(HOLIDAYS)))
    trials = pd.Series(rng.randint(800, 3000, 1800), DAYS)
    shares = pd.Series(rng.binomial(trials, np.where(HEIGHTS["step"], 0.4, 0.8)), DAYS)
    values = pd.Series(40 - 20 * HEIGHTS["episode"] + rng.normal(size=1800), DAYS)
    steps_alone = cpgen.GeneticChangePointSearch(cpgen.Rate(None, shapes=False), random_state=0)
    return {name: cpgen.find_changes(counts(h), None) for name, h in HEIGHTS.items()} | {
        "spike": cpgen.find_changes(spiked, None),
        "holidays": cpgen.find_changes(closed, None, holidays=HOLIDAYS),
        "shares": cpgen.find_changes(shares, None, trials=trials),
        "values": cpgen.find_changes(values),
        "steps alone": steps_alone.fit(closed, holidays=HOLIDAYS).result_,
    }


def findings():
    return {
        name: {
            "findings": told(result.findings(level=0.8)),
            "close calls": len(result.close_calls(level=0.8)) <= 3,
            "frame": {name: k for k, name in enumerate(result.to_frame())},
            "fields": dict.fromkeys(json.loads(result.to_json()), True),
            "page": result.to_html(level=0.8)[:15].lower(),
            "saved": cpgen.Segmentation.from_json(result.to_json()).findings() == result.findings(),
            "pickled": pickle.loads(pickle.dumps(result)).findings() == result.findings(),
        }
        for name, result in results().items()
    }


def stations():
    moved = [HEIGHTS["step"] * (k < 2) for k in range(8)]
    return pd.DataFrame({f"s{k}": counts(heights, k) for k, heights in enumerate(moved)})


def studies():
    t = stations()
    shared = cpgen.find_shared_changes(t, None)
    found = cpgen.effect(t.s0, DAYS[1000], None, controls=t[["s2", "s3", "s4"]])
    monitor = cpgen.Monitor(t.s0[:900], None, 1e6, direction="fall", holidays=HOLIDAYS)
    alarms = monitor.update(t.s0[900:1100])
    revised = monitor.update(t.s2[1000:1100], revise=True)
    return {
        "shared": told(shared.findings()),
        "whose": [[f.scope, sorted(f.stations)] for f in shared.findings()],
        "its frame": {name: k for k, name in enumerate(shared.to_frame())},
        "its fields": dict.fromkeys(json.loads(shared.to_json()), True),
        "saved": cpgen.SharedChanges.from_json(shared.to_json()).findings() == shared.findings(),
        "effect": [round(found.rate_ratio, 1), sorted(found.controls), found.dropped_controls],
        "alarms": [round(alarms[0].step, -1), revised, monitor.withdrawn == alarms],
    }


def commands():
    stations().to_csv("cases.csv")
    seen = {}
    for words in (
        f"changes cases.csv --column s0 --threshold none --holidays {','.join(HOLIDAYS)}",
        "changes cases.csv --shared --threshold none",
    ):
        status, text = command(f"{words} --json --findings out.csv --report out.html")
        with open("out.csv") as file:
            header = {name: k for k, name in enumerate(next(csv.reader(file)))}
        fields = dict.fromkeys(json.loads(text), True)
        seen[words] = [status, fields, header, Path("out.html").exists()]
    words = "effect cases.csv --column s0 --threshold none --at 2017-09-27 --controls s2,s3 --json"
    status, text = command(words)
    return seen | {"effect": [status, dict.fromkeys(json.loads(text), True)]}


def figures(result):
    """What a saved result must give in every later release."""
    steps = [1, 400, result.n_steps + 20]
    own = [dataclasses.astuple(each)[:9] for each in result.findings()]
    curves = result.forecast(30), result.intensity(steps), result.band(steps)
    return [own, result.regimes, result.changes(), result.rate_ratios(), *curves]


PARTS = (surface, findings, studies, commands)
