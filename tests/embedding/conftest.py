import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cpgen


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    pytest.importorskip("Cython")
    folder = tmp_path_factory.mktemp("guest")
    shutil.copy(Path(__file__).with_name("guest.pyx"), folder)
    # Cython finds a .pxd on sys.path, which an editable install is not on.
    environment = os.environ | {"PYTHONPATH": str(Path(cpgen.__file__).parents[1]), "CFLAGS": "-O0"}
    build = [sys.executable, "-m", "Cython.Build.Cythonize", "--inplace", "guest.pyx"]
    subprocess.run(build, cwd=folder, env=environment, check=True, capture_output=True)
    sys.path.insert(0, str(folder))
    yield importlib.import_module("guest")
    sys.path.remove(str(folder))
