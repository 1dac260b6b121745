"""A program written against release 5ee64c5, which uses all that the release added.

Each function returns what the program sees, as JSON. `tests/saved/release_5ee64c5.json` holds
what it saw on the release itself. Change neither. Its changes are beyond doubt, and its figures
are rounded to what a better estimate must still agree with.
"""

import csv
import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from program import arguments, command

import cpgen

NAMES = "Alarm Effect ModelWarning Monitor Rate ThresholdLadder effect find_changes fit_many"
DAYS = pd.date_range("2015-01-01", periods=1800)
AFTER = np.arange(1800) >= 1000


def surface():
    seen = {"seasonal_series": {"arguments": arguments(cpgen.datasets.seasonal_series)}}
    seen["Alarm"] = list(cpgen.Alarm._fields)
    seen["Effect"] = {field.name: True for field in dataclasses.fields(cpgen.Effect) if field.repr}
    for name in [*NAMES.split()[3:], "read_series", "Segmentation", "ExactChangePointSearch"]:
        thing = getattr(cpgen, name)
        seen[name] = {"arguments": arguments(thing)}
        for member, value in inspect.getmembers(thing) if isinstance(thing, type) else ():
            if not member.startswith("_"):
                seen[f"{name}.{member}"] = (
                    {"arguments": arguments(value)} if callable(value) else {}
                )
    return seen


def table():
    rng, season = np.random.RandomState(5), np.cos(2 * np.pi * np.arange(1800) / 365.25)
    wind, people = rng.normal(size=1800), np.linspace(1, 1.5, 1800)
    return pd.DataFrame(
        {
            "pm": np.exp(3.8 + 0.1 * season - 0.1 * wind - AFTER + rng.normal(0, 0.15, 1800)),
            "cases": rng.poisson(200 * people * np.exp(0.2 * season) * np.where(AFTER, 0.5, 1)),
            "spread": 50 + rng.normal(size=1800) * np.where(AFTER, 9, 1),
            "wind": wind,
            "people": people,
        },
        DAYS.rename("day"),
    )


def described(result):
    return {
        "changes": np.round(result.change_points, -2),
        "fitted": [result.n_steps, result.n_observed, result.name, result.model["name"]],
        "model": dict.fromkeys(result.model, True),
        "sure": [change.probability > 0.99 for change in result.changes()],
        "shapes": [result.rate_ratios(level=0.8).shape, result.intervals().shape],
        "parameters": [list(regime.parameters) for regime in result.regimes],
        "curves": [result.intensity().shape, result.probabilities().shape, len(result.band(9))],
        "forecast": len(result.forecast(30)),
        "frame": {name: k for k, name in enumerate(result.to_frame())},
        "title": result.summary().split()[:2],
        "fields": dict.fromkeys(json.loads(result.to_json()), True),
        "saved": cpgen.Segmentation.from_json(result.to_json()) == result,
        "pickled": pickle.loads(pickle.dumps(result)) == result,
    }


def changes():
    t, find = table(), cpgen.find_changes
    told = {"cycles": ["year"], "trend": False, "false_alarms": 0.01}
    counted = find(t.cases, None, exposure=t.people, n_threads=1, **told)
    genetic = cpgen.GeneticChangePointSearch(cpgen.Rate(30), random_state=0)
    results = {
        "threshold": find(t.pm, 30, covariates=t[["wind"]]),
        "below": find(t.pm.to_numpy(), 30, side="below", cycles=[365.25]),
        "counts": counted,
        "values": find(t.pm),
        "spread": find(t.spread),
        "events": find(DAYS.repeat(np.where(AFTER, 9, 3)), step="D"),
        "quiet": find(t.wind, "80%", false_alarms=0.001),
        "exact": cpgen.ExactChangePointSearch(cpgen.Rate(30)).fit(t.pm).result_,
        "given": cpgen.Rate(None).evaluate(t.cases, [1000], t.people, t.wind),
        "ladder": cpgen.ThresholdLadder(adjust=True, **told).evaluate(t.pm, [1000]),
        "many": cpgen.fit_many(genetic, t[["pm"]], exposure=None, covariates=t.wind)[0],
    }
    return {name: described(result) for name, result in results.items()} | {
        "ratio": counted.rate_ratios().round(1),
        "rate": np.round(counted.intensity([500, 1500]), -1),
        "fit test": counted.goodness_of_fit(19, 0)._fields,
    }


def studies():
    t = table()
    told = {"transition": "10D", "end": "2019-06-30", "cycles": "auto", "trend": False}
    found = cpgen.effect(t.cases, DAYS[1000], None, t.people, t.wind, 0.8, **told)
    monitor = cpgen.Monitor(t.cases[:900], None, 1e6, exposure=t.people[:900], trend=False)
    monitor = cpgen.Monitor.from_json(monitor.to_json())
    step, started, ratio = monitor.update(monitor.unseen(t.cases), t.people)[0]
    return {
        "effect": np.round([found.rate_ratio, found.lower, found.upper, found.p_value], 1),
        "its facts": [found.observed, found.step, found.level, found.trend, found.other_changes],
        "its picture": len(found.plot().axes),
        "alarm": [round(step, -1), monitor.label(started), ratio < 0.7, monitor.n_steps],
    }


def commands():
    table().to_csv("air.csv")
    counts = "air.csv --column cases --threshold none --exposure people --cycles year --trend no"
    seen = {}
    for words in (
        f"changes {counts} --covariates wind --false-alarms 0.01 --level 0.8",
        "changes air.csv --column pm --threshold 30 --side below --plot out.png",
        "changes air.csv --column pm",
        f"effect {counts} --at 2017-09-27 --transition 5 --end 2019-01-01",
    ):
        status, text = command(f"{words} --json --output out.csv")
        with open("out.csv") as file:
            header = {name: k for k, name in enumerate(next(csv.reader(file)))}
        seen[words] = [status, dict.fromkeys(json.loads(text), True), header]
    watch = f"watch {counts} --state state.json --steps-between-false-alarms 1e6 --json"
    status, text = command(f"{watch} --start 2017-06-01")
    alarm = dict.fromkeys(json.loads(text.splitlines()[0]), True)
    return seen | {"watch": [status, alarm, command(watch)[0], Path("state.json").exists()]}


PARTS = (surface, changes, studies, commands)
