import json
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from simulated import dated
from sweeps import few

from cpgen import Monitor

pd = pytest.importorskip("pandas")
pytest.importorskip("pyarrow")
pytest.importorskip("filelock")

COUNTS = "--threshold", "none", "--steps-between-false-alarms", 1e6
EITHER = pytest.mark.parametrize("kind", [COUNTS, COUNTS[2:]], ids=["counts", "values"])


@pytest.fixture
def job(cli, pd, tmp_path):
    """Write the first rows of a series that rises at step 900, and run the command."""
    pytest.importorskip("pyarrow")
    x = dated(np.random.default_rng(0).normal(np.repeat([0, 2], [900, 100])).round(2)).rename("pm")

    def run(rows, *more):
        x[rows].to_csv(tmp_path / "air.csv")
        return cli("watch", tmp_path / "air.csv", "--state", tmp_path / "state.json", *more)

    return run


def test_a_scheduled_job_takes_only_new_rows(job):
    assert job(slice(800), "--threshold", 1)[:2] == job(slice(880))[:2] == (0, "")
    status, out, messages = job(slice(850, 950))
    assert (
        status == 3
        and "a rise" in out
        and "began about 2003-06" in out
        and "70 new steps" in messages
    )
    assert job(slice(950))[:2] == job(slice(950, 951))[:2] == (0, "")
    assert "a new one needs a new state" in job(slice(960), "--threshold", 2)[2]


def test_a_job_warns_of_a_short_history(job):
    assert "warning: the history is shorter than a year" in job(slice(200), "--threshold", 1)[2]


def test_a_job_keeps_other_libraries_warnings_to_itself(job, monkeypatch):
    def noisy(*arguments, **settings):
        warnings.warn("going away", DeprecationWarning, stacklevel=1)
        return Monitor(*arguments, **settings)

    monkeypatch.setattr("cpgen.cli._watch.Monitor", noisy)
    status, _, messages = job(slice(800), "--threshold", 1)
    assert status == 0 and "learnt from 800 steps" in messages and "going away" not in messages


@pytest.mark.parametrize("threshold", [("--threshold", 1), ()])
def test_a_job_killed_before_its_state_is_replaced_tells_the_alarm_again(
    job, monkeypatch, tmp_path, threshold
):
    def kill(*_):
        raise KeyboardInterrupt

    job(slice(800), *threshold)
    with monkeypatch.context() as patch:
        patch.setattr("os.replace", kill)
        killed = job(slice(950), "--json")
    assert killed[0] == 130 and job(slice(950), "--json")[:2] == (3, killed[1])
    assert json.loads(killed[1])["started"] == pytest.approx(900, abs=4)
    (tmp_path / "state.json").write_text('{"format": "cpgen mon')
    assert "cannot open this as a cpgen monitor" in job(slice(960))[2]


@pytest.fixture
def watch(cli, tmp_path):
    """Write a series, a table or text, and run the command."""

    def run(content, *options, state="state.json"):
        text = content if isinstance(content, str) else content.to_csv(index_label="date")
        (tmp_path / "log.csv").write_text(text)
        return cli("watch", tmp_path / "log.csv", "--state", tmp_path / state, *options)

    return run


def counts(means, lengths, freq="D", seed=0):
    return dated(np.random.default_rng(seed).poisson(np.repeat(means, lengths)), freq).rename("n")


def standing(lines):
    """The alarms that were told and not withdrawn."""
    found = set()
    for message in map(json.loads, lines):
        key = message["label"], message["rate_ratio"] > 1
        (found.discard if message["withdrawn"] else found.add)(key)
    return found


def kill(*_):
    raise KeyboardInterrupt


@EITHER
@pytest.mark.parametrize("seed", few(range(8), 2))
def test_any_history_of_a_file_leaves_the_alarms_of_its_final_form(watch, monkeypatch, seed, kind):
    rng, each = np.random.default_rng(seed), 1 + 3 * (seed % 2)
    means = np.repeat([20, *rng.choice([8, 20, 20, 45], 6)], np.array([800] + [70] * 6) * each)
    final = dated(rng.poisson(means), "6h" if each > 1 else "D").rename("n").astype("Int64")
    final = final if kind == COUNTS else (final + rng.random(final.size)).round(2)
    options = (
        *kind,
        "--start",
        "2003-03-01",
        *["--resample", "D", "--aggregate", "sum"] * (each > 1),
    )
    lines = watch(final[: 800 * each], *options, "--json")[1].splitlines()
    first, stop, n_kills = 0, 800 * each, 0
    while first < stop < len(final):
        stop = min(stop + rng.integers(1, 40 * each), len(final))
        draft = final[first:stop].copy()
        wrong = draft.index[draft.index >= final.index[800 * each]][-rng.integers(1, 30 * each) :][
            :9
        ]
        draft[wrong] *= rng.choice([0, 1, 3])
        draft = draft.drop(wrong) if rng.random() < 0.3 and len(draft) > 9 else draft
        text = draft.to_csv(index_label="date")
        with monkeypatch.context() as patch:
            if is_killed := rng.random() < 0.2:
                patch.setattr("os.replace", kill)
            lines += watch(text[: len(text) - rng.choice([0, 2])], "--json")[1].splitlines()
        n_kills += is_killed
        if rng.random() < 0.25 and stop < len(final):  # it is put right, and then rotated
            lines += watch(final[first:stop], "--json")[1].splitlines()
            first, stop = stop, stop + 1
    lines += watch(final[first:], "--json")[1].splitlines()
    once = watch(final, *options, "--json", state="once.json")[1].splitlines()
    assert standing(lines) == standing(once) != set()
    for k in range(len(lines) * (n_kills == 0)):
        assert standing(lines[:k]) != standing(lines[: k + 1])


@EITHER
def test_a_revised_week_is_told_and_then_withdrawn(watch, kind):
    x, told = counts(20, 800), "2003-02-10" if kind == COUNTS else "2003-02-13"
    assert watch(x, *kind)[0] == 0
    status, out, _ = watch(x.mask((x.index >= "2003-02-10") & (x.index < "2003-02-17"), 3 * x))
    assert status == 3 and f"alarm at {told}: a rise" in out
    status, out, _ = watch(x)
    assert status == 0 and f"withdrawn: revised rows no longer show the rise told at {told}" in out
    assert "too late" in watch(x.mask(x.index == "2001-01-05", 99))[2]


@EITHER
def test_an_old_revision_is_warned_of_where_no_steps_are_kept(watch, kind):
    x = counts(20, 2000)
    watch(x, *kind, "--cycles", "none")
    x.iloc[5] += 1
    assert "too late" in watch(x)[2] and "too late" not in watch(x)[2]


@EITHER
def test_a_mistyped_year_waits_and_blinds_nothing(watch, kind):
    x = counts([20, 60], [805, 5])
    watch(x[:800], *kind)
    typo = x[:802].rename({x.index[801]: x.index[801] + pd.DateOffset(years=1)})
    assert "is it mistyped?" in watch(typo)[2] and "up to 2003-03-12" in watch(typo)[2]
    assert watch(x)[0] == 3


def test_an_outage_is_no_mistyped_year(watch):
    x = counts([20, 60], [100, 9000], "h")
    watch(x[:100], *COUNTS)
    assert [watch(x[k : k + 1])[0] for k in (9000, 9001, 9002)] == [0, 0, 3]


def test_unfinished_rows_wait(watch):
    x = counts(150, 802)
    watch(x[:800], *COUNTS)
    status, _, messages = watch(x[:801].to_csv(index_label="date")[:-2])
    assert status == 0 and "no line break yet" in messages and "0 new steps" in messages
    x.iloc[-1] = 15
    assert watch(x, "--hold", 1)[0] == watch(x)[0] == 0 and watch(x, "--hold", 0)[0] == 3


def test_the_row_of_today_waits(watch):
    x = counts([150, 15], [799, 1])
    x.index += pd.Timestamp.now().normalize() - x.index[-1]
    watch(x[:-5], *COUNTS)
    assert watch(x)[0] == 0


def test_blank_rows_for_the_hours_to_come_hide_nothing(watch):
    x, statuses = counts([2, 2, 18], [24 * 400, 24, 24 * 3], "h").astype("Int64"), []
    for day in range(400, 404):
        morning = x[: 24 * (day + 2)].copy()
        morning.iloc[24 * day + 8 :] = pd.NA
        statuses.append(watch(morning, *COUNTS, "--resample", "D", "--aggregate", "sum")[0])
    assert statuses == [0, 0, 3, 0]


def test_the_day_that_was_held_back_outlives_its_file(watch):
    x = counts([2, 9, 2], [24 * 400, 24, 48], "h")
    watch(x[: 24 * 400 + 20], *COUNTS, "--resample", "D", "--aggregate", "sum")
    assert "no whole row" in watch("date,n\n")[2]
    (alarm,) = map(json.loads, watch(x[24 * 400 + 20 : 24 * 401 + 3], "--json")[1].splitlines())
    assert alarm["step"] == 400 and alarm["rate_ratio"] == pytest.approx(4.5, rel=0.15)


def test_only_a_files_own_late_rows_are_warned_of(watch):
    x = counts(2, 24 * 410, "h")
    watch(x[: 24 * 400], *COUNTS, "--resample", "D", "--aggregate", "sum")
    assert "warning" not in watch(x[24 * 400 : 24 * 404])[2] + watch(x[24 * 404 : 24 * 407])[2]
    assert "left out 1 row from 2002-01-01" in watch(pd.concat([x[24 * 407 :], x[8760:8761]]))[2]


def test_events_are_followed_across_files(watch):
    per_day = counts([5, 40, 5], [400, 1, 1])
    times = per_day.index.repeat(per_day) + pd.to_timedelta(np.arange(per_day.sum()) % 1000, "min")
    lines = [f"{time}\n" for time in times.sort_values()]
    watch("time\n" + "".join(lines[:-25]), "--events", "--resample", "D")
    (alarm,) = map(json.loads, watch("time\n" + "".join(lines[-25:]), "--json")[1].splitlines())
    assert alarm["rate_ratio"] == pytest.approx(per_day.iloc[400] / 5, rel=0.1)


@EITHER
def test_a_time_column_from_0_survives_rotation(watch, kind):
    x = counts([20, 60], [800, 9]).reset_index(drop=True)
    watch(x[:800].to_csv(index_label="step"), *kind)
    assert watch(x[800:].to_csv(index_label="step"))[0] == 3


def test_a_group_may_be_spelt_anew(watch):
    x = counts([20, 60], [800, 30]).to_frame()
    watch(x[:800].assign(site="North"), *COUNTS, "--by", "site")
    assert watch(x[800:].assign(site="NORTH"))[1].startswith("North: alarm")


def test_markers_stay_as_they_were_first_read(watch):
    x = counts(20, 830)
    x.iloc[[5, 99, 805]], x.iloc[825] = 9999, 999
    watch(x[:800], *COUNTS)
    assert watch(x[804:807])[0] == 0 and watch(x[807:])[0] == 3


def test_times_that_end_their_hour_are_known_before_midnight(watch):
    x = counts(20, 24 * 30 + 5, "h")
    rows = [f"{t:%d/%m/%Y},{t.hour + 1:02}:00,{n}\n" for t, n in x.items()]
    watch("date,hour,n\n" + "".join(rows[:-5]), *COUNTS)
    assert "5 new steps, up to 2001-01-31 04:00" in watch("date,hour,n\n" + "".join(rows[-5:]))[2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--aggregate", "max"), "--aggregate mean"),
        (("--column", "other"), "--column n"),
        (("--side", "below"), "--side above"),
        (("--threshold", "90%"), "--threshold 25"),
        (("--direction", "rise"), "--direction both"),
        (("--by", "other"), "no --by"),
    ],
)
def test_an_option_that_conflicts_is_refused(watch, options, cause):
    x = counts(20, 400).to_frame()
    watch(x, "--threshold", 25, "--resample", "D")
    assert watch(x.assign(other=1), "--column", "N", "--threshold", 25.0)[0] == 0
    status, _, messages = watch(x.assign(other=1), *options)
    assert status == 2 and f"--state was made with {cause};" in messages


@pytest.mark.parametrize("freq", ["D", "h"])
def test_offsets_may_change_with_the_clocks(watch, freq):
    times = pd.date_range("2020-11-01", "2021-05-15", freq=freq, tz="Europe/Berlin")
    busy = (times.hour >= 8) & (times.hour < 17) & (times.day_of_week < 5)
    x = pd.Series(np.random.default_rng(0).poisson(np.where(busy, 200, 20)), times, name="n")
    x.iloc[-3:] *= 4
    assert watch(x[:"2021-03-20"], *COUNTS)[0] == watch(x[:"2021-04-10"])[0] == 0
    status, out, _ = watch(x["2021-04-11":])
    assert status == 3 and out.count("alarm") == 1 and "2021-05-1" in out


def test_silence_is_told(watch, monkeypatch):
    x, began = counts(20, 400).to_frame(), time.time()
    both = pd.concat([x.assign(site="a"), x.assign(site="b")])
    watch(both, *COUNTS, "--by", "site")
    assert "no new rows" not in watch(both)[2]
    monkeypatch.setattr("time.time", lambda: began + 9.5 * 86_400)
    messages = watch(counts(20, 409).to_frame().assign(site="a"))[2]
    assert "b: no new rows for 9 days" in messages and "a: no new rows" not in messages


def test_runs_that_overlap_take_turns(watch, tmp_path):
    x = counts([20, 60], [800, 9])
    watch(x[:800], *COUNTS)
    x.to_csv(tmp_path / "log.csv", index_label="date")
    (tmp_path / ".state.json.0123abcd.partial").touch()
    command = [sys.executable, "-m", "cpgen", "watch", "log.csv", "--state", "state.json"]
    runs = [subprocess.Popen(command, cwd=tmp_path) for _ in range(3)]
    assert sorted(run.wait() for run in runs) == [0, 0, 3]
    assert not list(tmp_path.glob("*.partial"))


def test_the_last_releases_state_resumes(watch, tmp_path):
    saved = Path(__file__).parents[1] / "saved" / "monitor_format_1.json"
    (tmp_path / "state.json").write_text(saved.read_text())
    x = dated(np.append(np.zeros(1900), [9] * 40)).rename("pm")
    assert "was made with --side above" in watch(x, "--side", "below")[2]
    assert "was made with --threshold 1;" in watch(x, "--threshold", 2)[2]
    assert watch(x, "--threshold", 1)[0] == 3 and watch(x)[0] == 0


def test_a_state_saved_in_format_3_resumes(watch, tmp_path):
    saved = (Path(__file__).parents[1] / "saved" / "monitor_format_3.json").read_text()
    (tmp_path / "state.json").write_text(saved)
    assert [alarm.step for alarm in Monitor.from_json(saved).alarms] == [118]
    rows = "date;n\n04.05.2021 12:00;50\n04.05.2021 18:00;50\n05.05.2021 00:00;5\n"
    assert "alarm at 2021-05-04: a rise" in watch(rows)[1]


def test_plain_values_take_a_least_change_and_keep_their_kind(watch):
    noise = 1 + 0.01 * np.random.default_rng(0).normal(size=500)
    x = dated(np.repeat([100, 103, 120], [300, 100, 100]) * noise).rename("ms")
    assert watch(x[:300], "--min-change", 0.1)[0] == watch(x[:400])[0] == 0
    status, out, _ = watch(x)
    assert status == 3 and re.search(r"a rise to 1\.(19|20|21) times the level", out)
    assert "was made with no --threshold" in watch(x, "--threshold", "none")[2]
