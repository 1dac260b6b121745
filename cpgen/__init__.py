"""Find when the rate of threshold exceedances in a time series changed."""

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

from . import baselines, datasets, optimize, plotting
from ._process import Forecast, Regime
from ._version import __version__
from .diagnostics import FitTest, IntensityScore, compare_intensities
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
