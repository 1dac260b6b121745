"""Module paths that earlier releases had, and where each module is now."""

import importlib
import sys
from importlib.machinery import ModuleSpec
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


class _Finder:
    """Imports a module under its old path too."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "cpgen" and old in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        new = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"cpgen.{new}")


def keep_old_paths() -> None:
    sys.meta_path.append(_Finder())
