"""The examples in C and C++, built against whichever cpgen is installed."""

import importlib.util
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import cpgen

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = Path(cpgen.get_include(), "cpgen.h")
MONTH = 2629746


def built(source, folder, include=HEADER.parent):
    compiler = ["cc", "-std=c99"] if source.suffix == ".c" else ["c++", "-std=c++11", "-pthread"]
    if not shutil.which(compiler[0]):
        pytest.skip("there is no compiler")
    library = folder / f"{source.stem}.so"
    flags = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-shared", "-fPIC", "-isystem"]
    command = [*compiler, *flags, sysconfig.get_path("include"), "-I", include, source]
    subprocess.run([*command, "-o", library], check=True)
    return importlib.util.module_from_spec(
        importlib.util.spec_from_file_location(source.stem, library)
    )


def printed(capsys):
    return [line.split() for line in capsys.readouterr().out.splitlines()]


@pytest.mark.filterwarnings("ignore::cpgen.ModelWarning")
def test_c_gives_pythons_findings_on_every_shared_record(shared, pd, tmp_path, capsys):
    from answers import are_same, records

    findings = built(EXAMPLES / "findings.c", tmp_path)
    for name, x, asked in records():
        result, dates = cpgen.find_changes(x, *asked), ()
        if isinstance(index := result.index, pd.DatetimeIndex):
            step = (index[1] - index[0]).total_seconds()
            step = step if step < 28 * 86400 else round(step / MONTH) * MONTH
            dates = int(index[0].timestamp()), step
        kind = (0, 0) if not asked else (2, 0) if asked[0] is None else (1, asked[0])
        findings.show(np.array(x.reindex(index)), *kind, *dates)
        ours = [[shape, *map(float, rest)] for shape, *rest in printed(capsys)]
        theirs = [
            [f.shape, f.start, f.end, f.rate_ratio, f.lower, f.upper] for f in result.findings()
        ]
        assert are_same(ours, theirs), name


def test_c_is_told_what_is_wrong(tmp_path):
    with pytest.raises(ValueError, match="fractional"):
        built(EXAMPLES / "findings.c", tmp_path).show(np.array([1, 2.5]), 2)


def test_cpp_gives_pythons_alarms(tmp_path, capsys):
    counts = np.random.default_rng(0).poisson(np.repeat([3.0, 6, 2], 700)).astype(float)
    built(EXAMPLES / "alarms.cpp", tmp_path).show(counts, 500)
    theirs = cpgen.Monitor(counts[:500], None).update(counts[500:])
    assert len(theirs) == 2
    assert np.array(printed(capsys), float) == pytest.approx(np.array(theirs))


def test_a_newer_header_is_refused_at_import(tmp_path):
    newer = HEADER.read_text().replace("CPGEN_API_VERSION 1", "CPGEN_API_VERSION 2")
    (tmp_path / "cpgen.h").write_text(newer)
    with pytest.raises(ImportError, match=r"built for version 2 .* has version 1"):
        built(EXAMPLES / "findings.c", tmp_path, tmp_path)


@pytest.mark.parametrize("name", ["Series", "Settings", "Finding", "ChangePoint", "Alarm"])
def test_the_header_and_the_pxd_have_the_same_fields(name):
    in_c = "cpgen" + re.sub("[A-Z]", lambda letter: f"_{letter[0].lower()}", name)
    header = re.sub(r"/\*.*?\*/", "", HEADER.read_text(), flags=re.DOTALL)
    fields = re.search(r"struct \{([^}]*)\} " + in_c + ";", header)[1]
    pxd = (HEADER.parents[1] / "capi.pxd").read_text()
    lines = re.search(f"cdef struct {name}:.*\n((?:    .*\n)+)", pxd)[1].splitlines()
    assert re.findall(r"(\w+)[,;]", fields) == [line.split()[-1] for line in lines]
