"""Imports optional packages, or says how to install them."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"this needs {package}. Install it with: pip install {package} "
            f'(or, in a clone of cpgen, all that goes with it: pip install ".[{extra}]")'
        ) from error
