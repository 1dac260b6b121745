"""Find when the rate of threshold exceedances in a time series changed."""

import importlib
import os
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

try:
    importlib.import_module("cpgen._core")
except ImportError as error:
    if find_spec("cpgen._core") is not None:
        raise
    raise ImportError(
        f"cpgen's compiled core is not in {__path__[0]}. If that is a source checkout, its "
        "cpgen/ folder shadows any installed wheel: run Python from another directory, or build "
        "in place with `pip install -e .`"
    ) from error

from cpgen._moved import keep_old_paths
from cpgen._version import __version__

if TYPE_CHECKING:
    from cpgen import baselines, datasets, optimize, plotting
    from cpgen.models.intensities import Gamma, Intensity
    from cpgen.models.ladder.model import ThresholdLadder
    from cpgen.models.nhpp.model import NHPP
    from cpgen.models.rate.model import Rate
    from cpgen.reading import read_series
    from cpgen.results.findings import Coefficient, Finding
    from cpgen.results.process import FitTest, Forecast, Regime
    from cpgen.results.segmentation import Change, Segmentation
    from cpgen.searches.exact import ExactChangePointSearch
    from cpgen.searches.genetic import Generation, GeneticChangePointSearch
    from cpgen.series.thresholds import seasonal_threshold
    from cpgen.studies.changes import find_changes
    from cpgen.studies.diagnostics import IntensityScore, compare_intensities
    from cpgen.studies.effect.estimate import effect
    from cpgen.studies.effect.result import Effect
    from cpgen.studies.effect.sensitivity import Sensitivity
    from cpgen.studies.many import find_many, fit_many
    from cpgen.studies.monitor.monitor import Alarm, Monitor
    from cpgen.studies.network.find import find_shared_changes
    from cpgen.studies.network.findings import SharedFinding
    from cpgen.studies.network.result import SharedChanges
    from cpgen.support.exceptions import (
        ClusteringWarning,
        ModelWarning,
        NoExceedanceWarning,
        ReadError,
        ReadWarning,
        SeriesError,
    )

__all__ = [
    "NHPP",
    "Alarm",
    "Change",
    "ClusteringWarning",
    "Coefficient",
    "Effect",
    "ExactChangePointSearch",
    "Finding",
    "FitTest",
    "Forecast",
    "Gamma",
    "Generation",
    "GeneticChangePointSearch",
    "Intensity",
    "IntensityScore",
    "ModelWarning",
    "Monitor",
    "NoExceedanceWarning",
    "Rate",
    "ReadError",
    "ReadWarning",
    "Regime",
    "Segmentation",
    "Sensitivity",
    "SeriesError",
    "SharedChanges",
    "SharedFinding",
    "ThresholdLadder",
    "__version__",
    "baselines",
    "compare_intensities",
    "datasets",
    "effect",
    "find_changes",
    "find_many",
    "find_shared_changes",
    "fit_many",
    "get_include",
    "optimize",
    "plotting",
    "read_series",
    "seasonal_threshold",
]

_HOMES = {
    "models.intensities": "Gamma Intensity",
    "models.ladder.model": "ThresholdLadder",
    "models.nhpp.model": "NHPP",
    "models.rate.model": "Rate",
    "reading": "read_series",
    "results.findings": "Coefficient Finding",
    "results.process": "FitTest Forecast Regime",
    "results.segmentation": "Change Segmentation",
    "searches.exact": "ExactChangePointSearch",
    "searches.genetic": "Generation GeneticChangePointSearch",
    "series.thresholds": "seasonal_threshold",
    "studies.changes": "find_changes",
    "studies.diagnostics": "IntensityScore compare_intensities",
    "studies.effect.estimate": "effect",
    "studies.effect.result": "Effect",
    "studies.effect.sensitivity": "Sensitivity",
    "studies.many": "find_many fit_many",
    "studies.monitor.monitor": "Alarm Monitor",
    "studies.network.find": "find_shared_changes",
    "studies.network.findings": "SharedFinding",
    "studies.network.result": "SharedChanges",
    "support.exceptions": (
        "ClusteringWarning ModelWarning NoExceedanceWarning ReadError ReadWarning SeriesError"
    ),
}
# Programs may reach these, and what they import, as attributes of the package.
_ALWAYS = "studies.many", "studies.diagnostics", "searches.exact", "models.rate.levels"

keep_old_paths()


def get_include() -> str:
    """The folder that holds cpgen.h, for a C or C++ compiler."""
    return os.path.join(__path__[0], "include")


def __getattr__(name: str) -> Any:
    """The library is imported when it is first used, so that a host that never asks never pays."""
    home = next((home for home, names in _HOMES.items() if name in names.split()), None)
    if not (home or (name.isidentifier() and name[0] != "_" and find_spec(f"cpgen.{name}"))):
        raise AttributeError(f"module 'cpgen' has no attribute {name!r}")
    for path in _ALWAYS:
        importlib.import_module(f"cpgen.{path}")
    module = importlib.import_module(f"cpgen.{home or name}")
    return globals().setdefault(name, getattr(module, name) if home else module)


def __dir__() -> list[str]:
    return list(__all__)
