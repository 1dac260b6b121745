"""The compiled core's cimports point down, as import-linter checks for Python's imports."""

import graphlib
import re
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src"
LAYERS = (
    "capi api bindings network effects monitor searches _core models engine numerics kernels"
    " runtime"
)


def test_cimports_point_down_and_make_no_circle():
    paths = [*SOURCE.rglob("*.pyx"), *SOURCE.rglob("*.pxd")]
    depth = {p.stem: LAYERS.split().index(Path(p.relative_to(SOURCE).parts[0]).stem) for p in paths}
    uses = {module: set() for module in depth}
    for path in paths:
        found = re.findall(r"from cpgen(?:\._native)?(?:\.| cimport )(\w+)", path.read_text())
        uses[path.stem] |= set(found) - {"capi"}  # for its types, which are the contract
    assert [(a, b) for a in uses for b in uses[a] if depth[b] < depth[a]] == []
    assert len(list(graphlib.TopologicalSorter(uses).static_order())) == len(depth)
