"""A program written against release 4766a19, which uses all that the release made public.

Each function returns what the program sees, as JSON. `tests/saved/release_4766a19.json` holds
what it saw on the release itself. Change neither.
"""

import contextlib
import csv
import ctypes
import importlib
import inspect
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import LowLevelCallable

import cpgen
import cpgen.cli

NAMES = {
    "cpgen": "NHPP Change ClusteringWarning ExactChangePointSearch FitTest Forecast Gamma "
    "Generation GeneticChangePointSearch Intensity IntensityScore NoExceedanceWarning ReadError "
    "ReadWarning Regime Segmentation SeriesError ThresholdLadder compare_intensities fit_many "
    "read_series seasonal_threshold",
    "cpgen.baselines": "CusumChart Partition cusum li_lund pelt",
    "cpgen.cli": "main",
    "cpgen.datasets": "paper_series",
    "cpgen.diagnostics": "FitTest IntensityScore compare_intensities goodness_of_fit",
    "cpgen.exact": "ExactChangePointSearch",
    "cpgen.exceptions": "ClusteringWarning NoExceedanceWarning ReadError ReadWarning SeriesError",
    "cpgen.genetic": "Generation GeneticChangePointSearch draw_seed",
    "cpgen.intensities": "FAMILIES Family Gamma Intensity as_gamma family_of",
    "cpgen.ladder": "BoundLadder ThresholdLadder estimate_autocorrelation quantile_thresholds",
    "cpgen.many": "Outcome fit_many",
    "cpgen.nhpp": "BoundNHPP NHPP",
    "cpgen.optimize": "Minimum SIGNATURE minimize",
    "cpgen.plotting": "new_axes plot_rate plot_search plot_series",
    "cpgen.reading": "read_series",
    "cpgen.segmentation": "Change Details Segmentation",
    "cpgen.thresholds": "decluster seasonal_threshold threshold_rule",
}
UNDOCUMENTED = ("BoundLadder", "BoundNHPP", "Details", "FAMILIES", "Outcome", "SIGNATURE")
POINTER = ctypes.POINTER(ctypes.c_double)


def plain(value):
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index | pd.Series):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and value != value:
        return None
    return value if isinstance(value, bool | int | float | str | None) else str(value)


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters if p.name != "self"]


def surface():
    """Each callable's arguments, each named tuple's fields and each exception's base."""
    seen = {}
    for module, names in NAMES.items():
        for name in names.split():
            thing, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
            if name in UNDOCUMENTED:
                continue
            if hasattr(thing, "_fields"):
                seen[path] = {"fields": list(thing._fields)}
            elif isinstance(thing, type) and issubclass(thing, Exception):
                seen[path] = {"is a": [b.__name__ for b in thing.__mro__ if b in BUILT_IN_BASES]}
            else:
                seen[path] = {"arguments": arguments(thing)}
                for member, value in inspect.getmembers(thing) if module == "cpgen" else ():
                    if isinstance(thing, type) and not member.startswith("_"):
                        told = {"arguments": arguments(value)} if callable(value) else {}
                        seen[f"{path}.{member}"] = told
    return seen


BUILT_IN_BASES = (UserWarning, ValueError)


def series():
    days = pd.date_range("2019-01-01", periods=800)
    level = np.repeat([3.4, 4.0, 3.3], [300, 260, 240])
    x = pd.Series(np.random.RandomState(7).lognormal(level, 0.3).round(2), days, name="pm")
    x.iloc[50:60] = np.nan
    return x


def described(result):
    return {
        "answer": [result.change_points, result.change_labels, result.objective],
        "fitted": [result.n_steps, result.n_observed, result.n_events, result.name],
        "threshold": np.ravel(result.threshold)[:8],
        "model": result.model,
        "series": [result.counts[45:65], result.index[[0, -1]]],
        "regimes": result.regimes,
        "changes": result.changes(level=0.8),
        "intervals": result.intervals(level=0.95),
        "probabilities": result.probabilities()[295:305],
        "curves": [result.intensity(t=[1, 400.5]), result.cumulative_mean(t=900)],
        "band": result.band(t=[100, 800], level=0.9),
        "forecast": result.forecast(horizon=100, level=0.8, threshold=None),
        "frame": result.to_frame(level=0.8).iloc[-1].to_dict(),
        "headline": result.summary(level=0.8).splitlines()[:2],
        "saved": cpgen.Segmentation.from_json(result.to_json(), intensity=None) == result,
        "pickled": pickle.loads(pickle.dumps(result)) == result,
    }


def models():
    x, exact = series(), cpgen.ExactChangePointSearch
    chosen = {name: cpgen.NHPP(42, name) for name in cpgen.intensities.FAMILIES} | {
        "default": None,
        "below": cpgen.NHPP(threshold="40%", side="below", decluster=1, prior="paper"),
        "own prior": cpgen.NHPP(42, prior={"beta": cpgen.Gamma(shape=1.2, rate=3)}),
        "a step": cpgen.NHPP(cpgen.seasonal_threshold(x, percentile=60, window=90)),
        "ladder": cpgen.ThresholdLadder(),
        "own ladder": cpgen.ThresholdLadder(levels=4, thresholds=[30, 45], autocorrelation=0.2),
    }
    seen = {name: described(exact(model).fit(x).result_) for name, model in chosen.items()}
    given = cpgen.NHPP(42).evaluate(x, change_points=[300, 560])
    ladder = chosen["own ladder"].evaluate(x, [300])
    return seen | {
        "given": described(given),
        "fit test": given.goodness_of_fit(n_simulations=19, random_state=1),
        "diagnostics": cpgen.diagnostics.goodness_of_fit(given, 19, 1),
        "rung": ladder.forecast(50, threshold=45),
        "counts": exact(cpgen.NHPP(None)).fit_predict(np.repeat([0, 3], 40)),
        "ranking": [score[:3] for score in cpgen.compare_intensities(x, exact(), ["constant"])],
    }


def searches():
    x, genetic, populations = series(), cpgen.GeneticChangePointSearch, []
    limits = {"candidates": "all", "min_size": 20, "n_threads": 1}
    chosen = {
        "default": genetic(random_state=0),
        "paper": genetic.paper(threshold=42, intensity="weibull", random_state=3),
        "tuned": genetic(
            cpgen.NHPP(42),
            strategy="paper",
            population_size=10,
            generations=9,
            patience=5,
            initial_probability=0.01,
            crossover_probability=0.6,
            shift_probability=0.4,
            mutation_probability=0.2,
            max_change_points=4,
            random_state=5,
            callback=lambda generation: populations.append(len(generation.population)),
            **limits,
        ),
        "exact": cpgen.ExactChangePointSearch(
            n_change_points=3, max_seconds=None, prune=False, **limits
        ),
    }
    seen = {
        name: [search.fit(x, y=None).change_points_, search.objective_]
        for name, search in chosen.items()
    }
    twin = chosen["default"].clone().set_params(model__threshold=42)
    table = pd.DataFrame({"a": x, "b": np.nan})
    good, bad = cpgen.fit_many(search=twin, table=table)
    return seen | {
        "history": [chosen["paper"].history_[-1], populations],
        "cloned": [repr(twin), twin.get_params(deep=True)["model__side"], twin.fit_predict(x)],
        "many": [good.change_points, bad.column, bad.reason, isinstance(bad, cpgen.SeriesError)],
    }


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, POINTER, POINTER, POINTER, ctypes.c_void_p)
def level(t, parameters, cumulative, rate, user_data):
    cumulative[0], rate[0] = parameters[0] * t, parameters[0]
    return 1


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, POINTER, POINTER, POINTER, ctypes.c_void_p)
def bowl(size, x, value, gradient, user_data):
    value[0], gradient[0] = (x[0] - 3) ** 2, 2 * (x[0] - 3)
    return 1


def helpers():
    x, baselines, plotting = series(), cpgen.baselines, cpgen.plotting
    own = cpgen.Intensity(
        LowLevelCallable(level), {"a": (2, 1)}, bounds={"a": (1e-3, 9)}, smooth=True, name="level"
    )
    tolerances = {"gradient_tolerance": 1e-9, "value_tolerance": 0, "max_iterations": 50}
    search = cpgen.GeneticChangePointSearch(random_state=0).fit(x)
    figures = [
        search.result_.plot(level=0.8, ax=None),
        plotting.plot_series(search.result_, level=0.8, ax=plotting.new_axes()[0, 0]),
        plotting.plot_rate(search.result_, level=0.8, ax=None),
        plotting.plot_search(search),
    ]
    chart = baselines.cusum(x, slack=0.6, decision_interval=9, target=35, sigma=12)
    return {
        "own intensity": cpgen.NHPP(42, own).evaluate(x, [300]).regimes,
        "minimize": cpgen.optimize.minimize(LowLevelCallable(bowl), [0], [(None, 2)], **tolerances),
        "pelt": baselines.pelt(x, penalty=40, sigma=12, min_size=5),
        "cusum": [part[:3] for part in chart],
        "li_lund": baselines.li_lund(x, 20, 20, min_size=5, random_state=0, n_threads=1),
        "paper_series": cpgen.datasets.paper_series(n_changes=3, random_state=1)[1],
        "titles": [figure.axes[0].get_title("left") for figure in figures],
    }


def write_files():
    frame = pd.concat([series().to_frame().assign(site=site) for site in "AB"]).rename_axis("day")
    frame.to_csv("air.csv", sep=";", decimal=",", date_format="%d/%m/%Y", na_rep="off")
    series().rename_axis("day").to_excel("air.xlsx", sheet_name="data")
    Path("events.csv").write_text("at\n2020-01-01 03:00\n2020-01-01 20:00\n2020-01-03 22:00\n")


def reading():
    write_files()
    told = {"date_order": "dmy", "decimal": ",", "separator": ";", "encoding": "utf-8"}
    told |= {"time": "day", "missing": ["off"], "timezone": "Europe/London"}
    read = {
        "where": cpgen.read_series("air.csv", column="pm", where={"site": "A"}, **told),
        "by": cpgen.read_series("air.csv", by="site", resample="M", aggregate="max", **told)["B"],
        "sheet": cpgen.read_series(source="air.xlsx", sheet="data"),
        "events": cpgen.read_series("events.csv", events=True, resample="D"),
    }
    return {
        name: [x.name, len(x), x.index[0], x.iloc[:3], type(x.attrs["notes"]).__name__]
        for name, x in read.items()
    }


def command(words):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
        try:
            status = cpgen.cli.main(words.split())
        except SystemExit as stop:
            status = stop.code
    return status, printed.getvalue()


def commands():
    write_files()
    told = "--column pm --time day --missing off --date-order dmy --decimal , --separator ;"
    runs = [
        "demo",
        "demo --model ladder --search exact --threshold 40,60",
        "demo --paper --seed 4",
        "detect air.xlsx --sheet data --threshold 42 --intensity constant --level 0.8",
        "detect air.xlsx --side below --decluster 1 --candidates all --min-size 9 --max-changes 1",
        "detect air.xlsx --model nhpp --search genetic --resample W --aggregate max",
        f"detect air.csv {told} --where site=B --encoding utf-8 --timezone UTC",
        "detect events.csv --events --resample D",
    ]
    seen = {}
    for words in runs:
        status, text = command(f"{words} --json")
        saved = json.loads(text)
        seen[words] = [status, saved["format_version"], saved["change_points"], saved["n_events"]]
    status, text = command(f"detect air.csv {told} --by site --output out.csv --plot out.png")
    with open("out.csv") as file:
        header = next(csv.reader(file))
    return seen | {
        "groups": [status, text.splitlines()[:3], header[:17], Path("out.png").exists()],
        "fields": dict.fromkeys(saved, True),
        "statuses": [command(words)[0] for words in ("--version", "detect absent.csv")],
    }


PARTS = (surface, models, searches, helpers, reading, commands)
