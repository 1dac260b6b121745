"""Module paths that earlier releases had, and where each module is now."""

import importlib
import sys
from typing import Any

MOVED = {
    "diagnostics": "studies.diagnostics",
    "exact": "searches.exact",
    "exceptions": "support.exceptions",
    "genetic": "searches.genetic",
    "intensities": "models.intensities",
    "ladder": "models.ladder.model",
    "many": "studies.many",
    "models.rate.levels": "models.baseline.levels",
    "nhpp": "models.nhpp.model",
    "segmentation": "results.segmentation",
    "thresholds": "series.thresholds",
}
# Names that left a module which is still there.
MOVED_NAMES = {
    "results.findings.Change": "results.figures.Change",
    "results.findings.Details": "results.figures.Details",
    "results.findings.Findings": "results.figures.Figures",
    "results.report.regime_rows": "results.rows.regime_rows",
}


def _home(path: str) -> tuple[Any, str]:
    module, _, name = f"cpgen.{path}".rpartition(".")
    return importlib.import_module(module), name


def keep_old_paths() -> None:
    for old, new in MOVED.items():
        module = sys.modules[f"cpgen.{old}"] = importlib.import_module(f"cpgen.{new}")
        setattr(*_home(old), module)
    for old, new in MOVED_NAMES.items():
        setattr(*_home(old), getattr(*_home(new)))
