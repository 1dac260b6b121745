"""Every entry point on a thread with musl's stack of 128 KB."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import threading, warnings
import numpy as np
from cpgen import *
warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
x = np.exp(rng.normal(size=3000) + np.cos(np.arange(3000) / 58.13) + (np.arange(3000) > 2000))
table, counts, done = x[:, None] * rng.lognormal(0, 0.3, (3000, 9)), rng.poisson(x), []
table[900:, :2] *= 2
try:
    import pandas as pd
    dated = [pd.Series(x, pd.date_range("2001", periods=3000, freq=step)) for step in "Dh"]
    find_changes(dated[0]).to_json()  # late imports are too deep for a free-threaded parser
except ImportError:
    dated = []

def work():
    for series, *asked in [(counts, None), *zip([x, *dated]), *zip([x, *dated], [2] * 3)]:
        find_changes(series, *asked, covariates=table[:, 5], cycles=[365.25, 7]).summary()
        find_changes(series, *asked).to_json()
        effect(series, 2000, *asked).summary()
        Monitor(series[:1000], *asked).update(series[1000:])
    effect(table[:, 0], 900, 2, controls=table[:, 2:]).sensitivity()
    find_shared_changes(table, 2, cycles=[365.25]).summary()
    find_shared_changes(table).summary()
    for model in NHPP(2), NHPP(2, "generalized-goel-okumoto"), ThresholdLadder(), Rate(2):
        for search in GeneticChangePointSearch, ExactChangePointSearch:
            search(model).fit(x[1800:2100]).result_.summary()
    done.append(True)

threading.stack_size(128 * 1024)
thread = threading.Thread(target=work)
thread.start()
thread.join()
assert done
"""


@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="it pads every frame")
def test_a_small_stack_is_enough(tmp_path):
    """In a process of its own, unless that would leave an emulator."""
    if "CPGEN_EMULATED" in os.environ:
        exec(SCRIPT, {})
    else:
        environment = os.environ | {"OMP_STACKSIZE": "128K"}
        subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, check=True)
