import csv
import io
import json
import os
import sys
import time

import numpy as np
import pytest

import cpgen
from cpgen import find_changes
from cpgen.cli._terminal import progress

STATIONS = ["=1+1", r"$\bad{$", "\x1b[2J"]


@pytest.fixture
def stations(pd, tmp_path, stepped):
    pytest.importorskip("pyarrow")
    days = pd.date_range("2020-01-01", periods=900)
    frames = [pd.DataFrame({"site": name, "date": days, "pm": stepped}) for name in STATIONS]
    pd.concat(frames).to_csv(tmp_path / "sites.csv", index=False)
    return tmp_path / "sites.csv"


def test_demo_and_version(cli, capsys):
    status, out, _ = cli("demo")
    assert status == 0 and out.startswith("2 changes")
    with pytest.raises(SystemExit, match="0"):
        cli("--version")
    assert capsys.readouterr().out == f"cpgen {cpgen.__version__}\n"


@pytest.mark.parametrize("case", range(10))
def test_agency_files(cli, pd, shared, case):
    expected = json.loads((shared / "expected_reads.json").read_text())[case]
    if expected["file"].endswith(".xlsx"):
        pytest.importorskip("python_calamine")
    status, out, _ = cli("detect", shared / expected["file"], *expected["args"], "--json")
    result = cpgen.Segmentation.from_json(out)
    assert (status, result.n_observed, result.n_events) == (
        0,
        expected["n_observed"],
        expected["n_events"],
    )


@pytest.mark.parametrize(
    ("words", "search"),
    [
        ([], cpgen.GeneticChangePointSearch(random_state=0)),
        (["--paper", "--seed", 3], cpgen.GeneticChangePointSearch.paper(random_state=3)),
        (
            ["--search=exact", "--intensity=constant", "--side=below", "--threshold", "-1e-1"],
            cpgen.ExactChangePointSearch(cpgen.NHPP(-0.1, "constant", side="below")),
        ),
        (
            ["--model", "ladder", "--threshold", "0,1.5", "--max-changes", "1"],
            cpgen.ExactChangePointSearch(cpgen.ThresholdLadder(8, [0, 1.5]), max_change_points=1),
        ),
    ],
)
def test_options_reach_the_search(cli, stations, stepped, words, search):
    _, out, _ = cli("detect", stations, "--where", "site==1+1", "--json", *words)
    assert cpgen.Segmentation.from_json(out) == search.fit(stepped).result_


def test_table_has_dates_and_notes_go_to_standard_error(cli, stations, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stations.read_bytes())))
    status, out, err = cli("detect", "-", "--by", "site", "--missing", "----")
    assert status == 0 and out.count("2 changes in pm") == 3 and "2020-10-2" in out
    assert "note" not in out and err.count("900 steps of 1 day") == 1
    assert "\x1b" not in out + err


def test_names_stay_text_in_files(cli, stations, tmp_path):
    pytest.importorskip("matplotlib")
    table, picture = tmp_path / "out.csv", tmp_path / "out.svg"
    assert cli("detect", stations, "--by", "site", "--output", table, "--plot", picture)[0] == 0
    rows = list(csv.DictReader(io.StringIO(table.read_text())))
    assert [row["group"] for row in rows[::3]] == ["'=1+1", r"$\bad{$", r"\x1b[2J"]
    assert rows[0]["first"] == "2020-01-01" and float(rows[1]["rate_ratio"]) > 3
    assert r"$\bad{$: 2 changes" in picture.read_text()


def test_a_bad_station_loses_no_other(cli, stations):
    with open(stations, "a") as file:
        file.write("broken,2020-01-01,oops\n")
    status, out, err = cli("detect", stations, "--by", "site", "--json")
    results = json.loads(out)["results"]
    assert status == 1 and "broken: row 2702" in err and "oops" in results["broken"]["error"]
    assert len(results["=1+1"]["change_points"]) == 2


def test_events(cli, pd, tmp_path):
    seconds = np.random.default_rng(0).exponential(np.repeat([40_000, 8_000], [200, 400])).cumsum()
    pd.DataFrame({"at": pd.to_datetime(seconds, unit="s")}).to_csv(
        tmp_path / "log.csv", index=False
    )
    _, out, _ = cli("detect", tmp_path / "log.csv", "--events", "--resample", "D", "--json")
    saved = json.loads(out)
    assert saved["n_events"] == 600 and saved["threshold"] is None
    assert saved["change_points"] == pytest.approx([seconds[200] / 86_400], abs=3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["detect", "absent.csv"], "absent.csv: No such file"),
        (["detect", "FILE"], "same time"),
        (["detect", "FILE", "--where", "site"], "COLUMN=VALUE"),
        (["detect", "FILE", "--output", "FILE"], "overwrite the input"),
        (["detect", "FILE", "--output", "nowhere/out.csv"], "no folder"),
        (["detect", "FILE", "--plot", "out.doc"], ".png"),
        (["detect", "FILE", "--colour"], "unrecognized"),
        (["demo", "--threshold", "high"], "threshold must be"),
        (["demo", "--threshold", "37,5"], "decimal point"),
        (["demo", "--model", "ladder", "--paper"], "does not apply"),
        (["demo", "--level", "90"], "level"),
        ([], "required"),
    ],
)
def test_mistakes_get_one_line(cli, stations, words, cause):
    status, out, err = cli(*(stations if word == "FILE" else word for word in words))
    assert status == 2 and out == "" and err.count("\n") == 1 and cause in err


def test_a_missing_extra_gets_its_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    status, _, err = cli("detect", "any.csv")
    assert status == 2 and "pip install pandas" in err


def test_a_failed_write_leaves_the_old_file(cli, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "out.json"
    cli("demo", "--output", target)
    before = target.read_text()
    assert cpgen.Segmentation.from_json(before).n_steps == 1096
    monkeypatch.setattr(os, "fsync", full_disk)
    status, _, err = cli("demo", "--threshold", 50, "--output", target)
    assert status == 2 and "No space left" in err
    assert target.read_text() == before and list(tmp_path.iterdir()) == [target]


def test_progress_shows_only_on_a_terminal(monkeypatch):
    for is_terminal in (True, False):
        screen = io.StringIO()
        screen.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr(sys, "stderr", screen)
        with progress("searching"):
            for _ in range(300 if is_terminal else 12):
                time.sleep(0 if screen.getvalue() else 0.1)
        assert ("searching" in screen.getvalue()) == is_terminal


def test_changes_takes_exposure_and_covariates_as_columns(cli, pd, tmp_path):
    pytest.importorskip("pyarrow")
    pytest.importorskip("matplotlib")
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=800)
    frame = pd.DataFrame(
        {
            "people": np.linspace(1, 3, 800).round(3),
            "sky": rng.choice(["wet", "dry"], 800),
            "wd": rng.integers(360, size=800),
        },
        days,
    )
    frame["cases"] = rng.poisson(
        frame.people * np.where(frame.sky == "wet", 20, 9) * np.repeat([1, 0.7], 400)
    )
    frame.to_csv(tmp_path / "a.csv")
    words = (
        "changes",
        tmp_path / "a.csv",
        "--column",
        "cases",
        "--threshold",
        "none",
        "--exposure",
        "people",
        "--covariates",
        "sky,wd",
    )
    status, out, _ = cli(*words, "--plot", tmp_path / "a.png")
    expected = find_changes(
        frame.cases, None, exposure=frame.people, covariates=frame[["sky", "wd"]]
    )
    assert (
        status == 0
        and out.strip() == expected.summary()
        and "effects of sky, wd" in " ".join(out.split())
    )
    assert expected.change_points == pytest.approx([400], abs=5)
    weekly = json.loads(cli(*words, "--resample", "W", "--aggregate", "sum", "--json")[1])
    assert weekly["change_points"] == pytest.approx([57], abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_the_demos_record_gives_what_was_planted(seed):
    values, dates = cpgen.datasets.air_record(seed)
    findings = cpgen.find_changes(values, cycles=[365.25]).findings(0.99)
    for found, planted in zip(findings, cpgen.datasets.AIR_CHANGES, strict=True):
        assert found.shape == planted.shape
        assert abs(dates[found.start] - np.datetime64(planted.first)).astype(int) <= 14
        assert found.lower < planted.ratio < found.upper or found.shape == "spike"


def test_the_demo_says_what_was_planted(cli):
    status, out, notes = cli("demo")
    assert status == 0 and "\nepisode " in out and notes.count("planted in it is ") == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs FIFOs and permission bits")
def test_destinations_are_checked_before_any_work(cli, tmp_path, monkeypatch):
    source, locked, folder = tmp_path / "b.csv", tmp_path / "locked.csv", tmp_path / "shut"
    source.write_text("x\n1\n2\n")
    locked.touch(0o444)
    folder.mkdir(0o555)
    os.mkfifo(tmp_path / "pipe.csv")
    causes = {
        source: "overwrite the input",
        locked: "read-only",
        tmp_path / "pipe.csv": "not an ordinary file",
        folder / "a.csv": "cannot write",
    }
    with open(source) as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        for destination, cause in causes.items():
            status, out, messages = cli("detect", "-", "--output", destination)
            assert (status, out) == (2, "") and cause in messages
    assert source.read_text() == "x\n1\n2\n"
