"""A program written against any release still works, and gets the same answers."""

import inspect
import json
import pickle
from pathlib import Path

import pytest
from sweeps import few

for extra in (
    "pandas",
    "pyarrow",
    "matplotlib",
    "openpyxl",
    "python_calamine",
    "charset_normalizer",
):
    pytest.importorskip(extra)

import program  # noqa: E402
import program_5ee64c5  # noqa: E402
import program_2880723  # noqa: E402

from cpgen import Segmentation  # noqa: E402

SAVED, SECOND, THIRD = (
    json.loads((Path(__file__).parents[1] / "saved" / f"release_{commit}.json").read_text())
    for commit in ("4766a19", "5ee64c5", "2880723")
)
EMPTY = repr(inspect.Parameter.empty)


def assert_kept(now, then, where):
    """Mappings may gain keys, and callables optional arguments and defaults. All else stays."""
    if where.endswith("/arguments"):
        required = {argument[0] for argument in then if "empty" in argument[2]}
        now = [[*new[:2], EMPTY] if new[0] in required else new for new in now]
        kept = [argument for argument in now if argument in then]
        positional = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert kept == then and now[: len(positional)] == positional, where
        assert not any("empty" in new[2] for new in now if new not in then), where
    elif isinstance(then, dict):
        for key in then:
            assert_kept(now[key], then[key], f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for k, pair in enumerate(zip(now, then, strict=True)):
            assert_kept(*pair, f"{where}/{k}")
    else:
        close = pytest.approx(then, rel=1e-4, abs=1e-8) if isinstance(then, float) else then
        assert now == close, where


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_the_program_sees_what_it_saw(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_kept(program.plain(part()), SAVED[part.__name__], part.__name__)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("part", program_5ee64c5.PARTS, ids=lambda part: part.__name__)
def test_the_second_program_sees_what_it_saw(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_kept(program.plain(part()), SECOND[part.__name__], part.__name__)


@pytest.mark.parametrize("name", SECOND["files"])
def test_the_second_releases_files_give_what_they_gave(name):
    r = Segmentation.from_json(SECOND["files"][name]["text"])
    curves = r.forecast(30), r.intensity([1, 400, 650]), r.band(500)
    seen = program.plain([r.regimes, r.changes(), r.rate_ratios(), *curves])
    assert_kept(seen, SECOND["files"][name]["seen"], name)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("part", program_2880723.PARTS, ids=lambda part: part.__name__)
def test_the_third_program_sees_what_it_saw(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_kept(program.plain(part()), THIRD[part.__name__], part.__name__)


@pytest.mark.parametrize("name", THIRD["files"])
def test_the_third_releases_files_give_what_they_gave(name):
    saved = THIRD["files"][name]
    seen = program_2880723.figures(Segmentation.from_json(saved["text"]))
    assert_kept(program.plain(seen), saved["seen"], name)


@pytest.mark.parametrize("module", few(program.NAMES, 3))
def test_each_module_path_imports_in_a_new_process(python, module):
    name = program.NAMES[module].split()[0]
    script = f"import {module}; from {module} import {name}; print({module}.{name} is {name})"
    assert python(script) == "True"


def test_the_second_releases_paths_import(python):
    script = """
        from cpgen.models.rate.levels import Levels
        from cpgen.results.findings import Change, Findings
        import cpgen
        print(Change is cpgen.Change and issubclass(cpgen.Segmentation, Findings))
    """
    assert python(script) == "True"


def test_a_pickled_search_opens():
    search = pickle.loads(SAVED["pickled search"].encode())
    assert search.fit_predict(program.series()).tolist() == SAVED["searches"]["cloned"][2]
