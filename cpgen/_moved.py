"""Module paths that earlier releases had, and where each module is now."""

import importlib
import sys

MOVED = {
    "diagnostics": "studies.diagnostics",
    "exact": "searches.exact",
    "exceptions": "support.exceptions",
    "genetic": "searches.genetic",
    "intensities": "models.intensities",
    "ladder": "models.ladder.model",
    "many": "studies.many",
    "nhpp": "models.nhpp.model",
    "segmentation": "results.segmentation",
    "thresholds": "series.thresholds",
}


def keep_old_paths() -> None:
    for old, new in MOVED.items():
        module = sys.modules[f"cpgen.{old}"] = importlib.import_module(f"cpgen.{new}")
        setattr(sys.modules["cpgen"], old, module)
