"""Find when the rate of threshold exceedances in a time series changed."""

import importlib
from typing import TYPE_CHECKING, Any

try:
    importlib.import_module("cpgen._core")
except ImportError as error:
    from importlib.util import find_spec

    if find_spec("cpgen._core") is not None:
        raise
    raise ImportError(
        f"cpgen's compiled core is not in {__path__[0]}. If that is a source checkout, its "
        "cpgen/ folder shadows any installed wheel: run Python from another directory, or build "
        "in place with `pip install -e .`"
    ) from error

from cpgen._moved import keep_old_paths
from cpgen._version import __version__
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
from cpgen.studies.many import fit_many
from cpgen.support.exceptions import (
    ClusteringWarning,
    ModelWarning,
    NoExceedanceWarning,
    ReadError,
    ReadWarning,
    SeriesError,
)

if TYPE_CHECKING:
    from cpgen import baselines, datasets, optimize, plotting
    from cpgen.studies.effect.estimate import effect
    from cpgen.studies.effect.result import Effect
    from cpgen.studies.effect.sensitivity import Sensitivity
    from cpgen.studies.monitor.monitor import Alarm, Monitor
    from cpgen.studies.network.find import find_shared_changes
    from cpgen.studies.network.findings import SharedFinding
    from cpgen.studies.network.result import SharedChanges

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
    "find_shared_changes",
    "fit_many",
    "optimize",
    "plotting",
    "read_series",
    "seasonal_threshold",
]

_STUDIES = {
    "effect": "effect.estimate",
    "Effect": "effect.result",
    "Sensitivity": "effect.sensitivity",
    "Alarm": "monitor.monitor",
    "Monitor": "monitor.monitor",
    "find_shared_changes": "network.find",
    "SharedFinding": "network.findings",
    "SharedChanges": "network.result",
}

keep_old_paths()


def __getattr__(name: str) -> Any:
    """Import what a plain fit does not need only when it is asked for."""
    if name in ("baselines", "datasets", "optimize", "plotting"):
        return importlib.import_module(f".{name}", __name__)
    if name in _STUDIES:
        return getattr(importlib.import_module(f"cpgen.studies.{_STUDIES[name]}"), name)
    raise AttributeError(f"module 'cpgen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
