"""The shared records, and a check that another platform finds in them what this one does.

With no argument it prints its answers as JSON. Given such a file, it fails if its own differ.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cpgen

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def records():
    """Each one's name, its first column of numbers on whole steps, and a threshold if any."""
    for path in sorted([*DATA.glob("cases/*.csv"), *DATA.glob("records/*.csv")]):
        table = pd.read_csv(path, index_col=0)
        if table.index.dtype.kind not in "iuf":
            table.index = pd.to_datetime(table.index)
        if table.select_dtypes("number").empty or not table.index.is_unique:
            continue  # times of events
        x = table.select_dtypes("number").iloc[:, 0].astype(float)
        yield f"{path.stem}, values", x, ()
        yield f"{path.stem}, events", x, (float(x.quantile(0.85)),)
        if (x.dropna() % 1 == 0).all() and x.min() >= 0:
            yield f"{path.stem}, counts", x, (None,)


def answers():
    told = {name: cpgen.find_changes(x, *asked).findings() for name, x, asked in records()}
    for path in sorted(DATA.glob("networks/*_*.csv")):
        table = pd.read_csv(path, index_col=0, parse_dates=True)
        told[path.stem] = cpgen.find_shared_changes(table).findings()
    return {
        name: [[f.shape, f.start, f.end, f.rate_ratio, f.lower, f.upper] for f in findings]
        for name, findings in told.items()
    }


def are_same(ours, theirs):
    return [f[:3] for f in ours] == [f[:3] for f in theirs] and np.allclose(
        [f[3:] for f in ours], [f[3:] for f in theirs], 1e-4
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpgen.ModelWarning)
    own = answers()
    if len(sys.argv) == 1:
        json.dump(own, sys.stdout)
        sys.exit()
    known = json.loads(Path(sys.argv[1]).read_text())
    differing = [name for name in known if not are_same(own[name], known[name])]
    for name in differing:
        print(name, own[name], known[name], sep="\n  ")
    kernels = sys.modules["cpgen._native.kernels"].current()
    print(f"{len(known) - len(differing)} of {len(known)} answers are the same, with {kernels}")
    sys.exit(bool(differing))
