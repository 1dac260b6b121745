"""What the stable ABI costs, on the small fits where calls into Python weigh most."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scoring import duration, table

SIZES = (20, 1096)
TIMING = f"""
import timeit, cpgen
for n in {SIZES}:
    x, search = cpgen.datasets.paper_series()[0][:n], cpgen.GeneticChangePointSearch(random_state=0)
    print(min(timeit.repeat(lambda: search.fit(x), number=5, repeat=20)) / 5)
"""


def build(folder: Path, abi3: str) -> Path:
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info")
    shutil.copytree(Path(__file__).resolve().parents[1], folder / "source", ignore=leftovers)
    install = ["install", "--quiet", "--no-deps", "--target", folder / "built", folder / "source"]
    environment = os.environ | {"CPGEN_ABI3": abi3}
    subprocess.run([sys.executable, "-m", "pip", *install], env=environment, check=True)
    return folder / "built"


def seconds(folder: Path) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", TIMING], cwd=folder)
    return [float(line) for line in printed.split()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        builds = [build(Path(scratch, abi3), abi3) for abi3 in "01"]
        best = np.min([[seconds(folder) for folder in builds] for _ in range(12)], axis=0).T
    rows = [
        (n, duration(plain), duration(stable), f"{stable / plain - 1:+.1%}")
        for n, (plain, stable) in zip(SIZES, best, strict=True)
    ]
    table("A default fit", ("T", "one Python version", "abi3", "cost"), rows)
