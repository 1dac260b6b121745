import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"


def pytest_addoption(parser):
    parser.addoption("--sweeps", action="store_true", help="also run the long random sweeps")


def pytest_configure(config):
    if config.getoption("sweeps"):
        os.environ["CPGEN_SWEEPS"] = "1"


def pytest_collection_modifyitems(config, items):
    if not config.getoption("sweeps"):
        sweeps = [item for item in items if item.get_closest_marker("sweep")]
        config.hook.pytest_deselected(items=sweeps)
        items[:] = [item for item in items if item not in sweeps]


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is not here")
    return folder


@pytest.fixture(scope="session")
def bogota(shared):
    return np.loadtxt(shared / "bogota_pm25.csv", delimiter=",", skiprows=1, usecols=1)


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.fixture
def stepped():
    """900 values whose level rises at 300 and falls back at 600."""
    return np.random.default_rng(0).normal(np.repeat([0.0, 2.5, 0.0], 300))


@pytest.fixture
def python(tmp_path):
    """Run a script in a new interpreter, and return what it printed."""

    def run(script, **environment):
        done = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(script)],
            cwd=tmp_path,
            env={k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"} | environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stderr
        return (done.stdout + done.stderr).strip()

    return run


@pytest.fixture
def cli(capsys):
    """Run the command, and return its status, output and messages."""
    from cpgen.cli import main

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run
