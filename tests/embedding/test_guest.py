"""The library inside someone else's process."""

import os
import random
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cpgen import (
    NHPP,
    ExactChangePointSearch,
    GeneticChangePointSearch,
    Monitor,
    ThresholdLadder,
    find_changes,
)
from cpgen._native import runtime
from cpgen.support.threads import cpu_quota, resolve_threads

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, forks or sets limits")
plain_malloc = pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""), reason="AddressSanitizer manages memory itself"
)
PRELUDE = """
import os, signal, sys, threading, time, warnings
import numpy as np
from cpgen import *
warnings.simplefilter("ignore")
x = np.random.default_rng(0).random(200_000)
"""


def test_many_python_threads(stepped):
    models = [NHPP(), ThresholdLadder(), NHPP("80%", "goel-okumoto")]
    long = np.tile(stepped, 6)

    def work(k):
        result = GeneticChangePointSearch(models[k % 3], random_state=k).fit(long).result_
        return result, result.intervals().tolist()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(16))) == list(map(work, range(16)))


def test_leaves_the_process_alone(stepped, capfd):
    before = stepped.copy(), np.random.get_state()[1].copy(), random.getstate(), np.geterr()
    for search in (GeneticChangePointSearch(), ExactChangePointSearch(ThresholdLadder())):
        search.fit(stepped).result_.to_json()
    assert (stepped == before[0]).all() and stepped.flags.writeable
    assert (np.random.get_state()[1] == before[1]).all()
    assert (random.getstate(), np.geterr()) == before[2:]
    smallest = float("5e-324")
    assert smallest * 2 > smallest > 0 and 1 + smallest == 1 - smallest  # subnormals, and rounding
    assert capfd.readouterr() == ("", "")


def test_import_needs_no_extra(python):
    loaded = python("import sys, cpgen; print(*{name.split('.')[0] for name in sys.modules})")
    assert not {"pandas", "matplotlib", "dask", "pyarrow", "scipy"} & set(loaded.split())


def test_import_leaves_slow_modules_for_later(python):
    code = "import sys, numpy; known = {*sys.modules}; import cpgen; print(*{*sys.modules} - known)"
    assert not {"numpy.ma", "cpgen.studies.effect", "cpgen.studies.monitor"} & {
        *python(code).split()
    }


def test_a_source_folder_without_the_core_says_so(python, tmp_path):
    import cpgen

    (tmp_path / "cpgen").mkdir()
    with open(cpgen.__file__) as source:
        (tmp_path / "cpgen" / "__init__.py").write_text(source.read())
    script = """
        import sys
        sys.meta_path[:] = [f for f in sys.meta_path if "editable" not in repr(f).lower()]
        try:
            import cpgen
        except ImportError as error:
            print(error)
    """
    assert "shadows any installed wheel" in python(script)


@linux
@pytest.mark.parametrize(
    ("before", "settings", "environment", "threaded"),
    [
        ("", "", {}, True),
        ("", "n_threads=1", {}, False),
        ("", "", {"OMP_NUM_THREADS": "1"}, False),
        ("", "n_threads=2", {"OMP_NUM_THREADS": "1"}, True),
        ("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])", "n_threads=8", {}, False),
        ("import threadpoolctl; threadpoolctl.threadpool_limits(1)", "", {}, False),
    ],
)
def test_thread_limits(python, before, settings, environment, threaded):
    if "threadpoolctl" in before:
        pytest.importorskip("threadpoolctl")
    if threaded and resolve_threads(-1) < 2:
        pytest.skip("needs two usable CPUs")
    script = f"""{PRELUDE}{before}
count = len(os.listdir("/proc/self/task"))
GeneticChangePointSearch({settings}).fit(np.tile(x, 10))
print(len(os.listdir("/proc/self/task")) > count)"""
    assert python(script, **environment) == str(threaded and runtime.HAS_OPENMP)


@linux
def test_a_forked_child_does_not_hang(python):
    script = f"""{PRELUDE}
search, x = GeneticChangePointSearch(random_state=0, n_threads=2), np.tile(x, 10)
expected = search.fit(x).objective_
if os.fork() == 0:
    signal.alarm(200)
    search.paper(generations=2, n_threads=2).fit(x[:200_000])
    os._exit(0 if search.fit(x).objective_ == expected else 1)
print(os.wait()[1])"""
    assert python(script) == "0"


@linux
def test_a_child_that_imports_only_after_the_fork_runs_serially(python):
    script = """
        import ctypes, ctypes.util, os, signal
        if name := ctypes.util.find_library("gomp"):  # the parent starts OpenMP's pool
            nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
            ctypes.CDLL(name).GOMP_parallel(nothing, None, 2, 0)
        if os.fork() == 0:
            signal.alarm(200)
            import cpgen, numpy
            cpgen.find_changes(numpy.random.default_rng(0).random(3_000_000), 0.5, n_threads=2)
            os._exit(0)
        print(os.wait()[1])
    """
    assert python(script, PYTHONWARNINGS="ignore:This process") == "0"


@pytest.mark.parametrize(
    ("groups", "files", "cpus"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/cpu.max": "150000 100000", "slurm/job/step/cpu.max": "max 100000"},
            2,
        ),
        (
            "4:cpu,cpuacct:/a/b",
            {"cpu/a/cpu.cfs_quota_us": "300000", "cpu/a/cpu.cfs_period_us": "100000"},
            3,
        ),
        ("3:cpuset:/a\n0::/", {"a/cpu.max": "100000 100000"}, np.inf),
    ],
)
def test_the_tightest_quota_of_nested_groups_counts(tmp_path, groups, files, cpus):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert cpu_quota(tmp_path) == cpus


@linux
@pytest.mark.parametrize(
    "endless",
    [
        "GeneticChangePointSearch(generations=10**8, patience=None).fit(x)",
        "GeneticChangePointSearch.paper(generations=10**8).fit(x)",
        "ExactChangePointSearch(prune=False, max_seconds=None).fit(np.tile(x, 9))",
        "fit_many(GeneticChangePointSearch(generations=10**8, patience=None), x.reshape(-1, 4))",
    ],
)
def test_ctrl_c_ends_endless_work(python, endless):
    script = f"""{PRELUDE}
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.7, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {endless}
except KeyboardInterrupt:
    print(ExactChangePointSearch().fit(x[:99]).result_.n_steps)"""
    assert python(script) == "99"


@linux
@plain_malloc
@pytest.mark.parametrize(
    "search",
    [
        "GeneticChangePointSearch(NHPP(intensity='goel-okumoto'), generations=2)",
        "GeneticChangePointSearch.paper(generations=2)",
        "ExactChangePointSearch(n_change_points=2)",
        "ExactChangePointSearch(Rate(0.5, cycles=[7]), candidates='all', n_change_points=4)",
        "ExactChangePointSearch(ThresholdLadder(autocorrelation=0))",
    ],
)
@pytest.mark.sweep
def test_a_failed_allocation_is_a_memory_error(python, search):
    script = f"""{PRELUDE}
import resource
search, failures = {search}.set_params(n_threads=1), []
x[::50] = np.nan
x += np.arange(x.size) // 2000 % 2 * 0.3
search.fit(x[:999])
for spare in range(1 << 20, 1 << 28, 1 << 19):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + spare, -1))
    try:
        search.fit(x[:100_000])
        break
    except MemoryError as error:
        failures.append(str(error))
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
print(search.result_.n_steps, any("cpgen" in failure for failure in failures))"""
    assert python(script) == "100000 True"


@linux
@plain_malloc
@pytest.mark.sweep
def test_memory_is_flat_over_100_000_fits(python):
    script = f"""{PRELUDE}
y = np.repeat([0, 1, np.nan, 0, 9.0], 4)
searches = [
    GeneticChangePointSearch(NHPP(None)),
    GeneticChangePointSearch(NHPP(None, "constant"), n_change_points=2, callback=id),
    GeneticChangePointSearch.paper(generations=2, population_size=4),
    ExactChangePointSearch(NHPP(4, "goel-okumoto")),
    ExactChangePointSearch(ThresholdLadder(3, autocorrelation=0)),
    GeneticChangePointSearch(Rate(None, cycles=[4])),
]
def resident_after(n_fits):
    for k in range(n_fits):
        searches[k % 6].fit(y)
    return int(open("/proc/self/statm").read().split()[1]) * 4096
print(-resident_after(5000) + resident_after(100_000))"""
    assert int(python(script)) < 500_000  # five bytes a fit


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="it has a GIL")
def test_the_gil_stays_off(python):
    script = "import sys; from cpgen import *; import cpgen.capi; print(sys._is_gil_enabled())"
    assert python(script) == "False"


def test_threads_can_share_a_result_and_a_monitor(stepped):
    result, monitor = find_changes(stepped, 1), Monitor(stepped[:300])
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: result.to_json() + result.summary(), range(16)))) == 1
        list(pool.map(monitor.update, np.tile(stepped[:300], 10)))
    assert monitor.n_steps == 3300
