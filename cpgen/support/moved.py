"""Names that earlier releases had in a module which is still there."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any


def moved_names(**homes: str) -> Callable[[str], Any]:
    """That module's `__getattr__`, given where in the package each name is now."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"this module of cpgen has no attribute {name!r}")
        module, _, own = homes[name].rpartition(".")
        return getattr(importlib.import_module(f"cpgen.{module}"), own)

    return find
