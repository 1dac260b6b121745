"""Find when the rate of threshold exceedances in a time series changed."""

import importlib
from typing import TYPE_CHECKING, Any

try:
    from . import _fits as _fits
except ImportError as error:
    from importlib.util import find_spec

    if find_spec("cpgen._fits") is not None:
        raise
    raise ImportError(
        f"cpgen's compiled core is not in {__path__[0]}. If that is a source checkout, its "
        "cpgen/ folder shadows any installed wheel: run Python from another directory, or build "
        "in place with `pip install -e .`"
    ) from error

from ._process import Forecast, Regime
from ._version import __version__
from .exact import ExactChangePointSearch
from .exceptions import ClusteringWarning, NoExceedanceWarning, ReadError, ReadWarning, SeriesError
from .genetic import Generation, GeneticChangePointSearch
from .intensities import Gamma, Intensity
from .ladder import ThresholdLadder
from .many import fit_many
from .nhpp import NHPP
from .reading import read_series
from .segmentation import Change, Segmentation
from .thresholds import seasonal_threshold

if TYPE_CHECKING:
    from . import baselines, datasets, optimize, plotting
    from .diagnostics import FitTest, IntensityScore, compare_intensities

__all__ = [
    "NHPP",
    "Change",
    "ClusteringWarning",
    "ExactChangePointSearch",
    "FitTest",
    "Forecast",
    "Gamma",
    "Generation",
    "GeneticChangePointSearch",
    "Intensity",
    "IntensityScore",
    "NoExceedanceWarning",
    "ReadError",
    "ReadWarning",
    "Regime",
    "Segmentation",
    "SeriesError",
    "ThresholdLadder",
    "__version__",
    "baselines",
    "compare_intensities",
    "datasets",
    "fit_many",
    "optimize",
    "plotting",
    "read_series",
    "seasonal_threshold",
]


def __getattr__(name: str) -> Any:
    """Import what a plain fit does not need only when it is asked for."""
    if name in ("baselines", "datasets", "optimize", "plotting"):
        return importlib.import_module(f".{name}", __name__)
    if name in ("FitTest", "IntensityScore", "compare_intensities"):
        return getattr(importlib.import_module(".diagnostics", __name__), name)
    raise AttributeError(f"module 'cpgen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
