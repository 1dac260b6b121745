import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulated import air, coin, dated, overdispersed

from cpgen import Monitor

YEAR = [365.25]
pytestmark = pytest.mark.filterwarnings("ignore:the history is shorter")


@pytest.mark.parametrize(
    ("make", "threshold"),
    [
        (lambda seed: coin(seed, [0.1], 7300), 0.5),
        (lambda seed: coin(seed, [0.01], 7300), 0.5),
        (lambda seed: air(seed, 20), 1),
        (lambda seed: overdispersed(seed, np.full(7300, 50.0)), None),
    ],
)
def test_false_alarms_are_no_more_than_asked_for(make, threshold):
    series = [make(seed) for seed in range(40)]
    alarms = sum(
        len(Monitor(x[:3650], threshold, 2000, cycles=YEAR).update(x[3650:])) for x in series
    )
    assert 5 <= alarms <= 1.5 * 40 * 3650 / 2000


def test_a_rise_and_then_a_fall_are_each_told_once_and_soon():
    runs = []
    for seed in range(60):
        x = coin(seed, [0.1, 0.3, 0.1], [5000, 600, 600])
        runs.append(Monitor(x[:5000], 0.5).update(x[5000:]))
    pairs = [alarms for alarms in runs if len(alarms) == 2]
    rises, falls = np.median(pairs, axis=0)
    assert len(pairs) >= 45 and rises[0] <= 5070 and rises[1] == pytest.approx(5000, abs=20)
    assert 2.5 < rises[2] < 5 and falls[2] < 0.4 and falls[1] == pytest.approx(5600, abs=15)


def test_a_change_as_the_history_ends_is_told_as_soon_as_a_later_one():
    delays = [
        [
            Monitor(x[:end], 0.5, 1e5).update(x[end:])[-1].step - 5000
            for x in (coin(seed, [0.1, 0.0], [5000, 250]) for seed in range(30))
        ]
        for end in (5000, 4700)
    ]
    assert np.mean(delays[0]) == pytest.approx(np.mean(delays[1]), abs=3)


SWINGS = air(3, 9) + np.repeat([0, 0, 0, 0, 0, 2, -2, 2, 0], 366)[:3287]
SWINGS[2000:2020] = np.nan


@given(st.lists(st.integers(1800, 3287), max_size=6).map(sorted))
def test_any_batches_and_any_saves_give_the_same_alarms(cuts):
    whole = Monitor(SWINGS[:1800], 1, cycles=YEAR)
    parted, alarms = Monitor.from_json(whole.to_json()), []
    for batch in np.split(SWINGS, [1800, *cuts])[1:]:
        alarms += (
            parted.update(batch)
            if batch.size > 20
            else [a for v in batch for a in parted.update(v)]
        )
        parted = pickle.loads(pickle.dumps(parted))
    assert alarms == whole.update(SWINGS[1800:]) and len(alarms) >= 3
    assert parted.to_json() == whole.to_json()


def test_the_state_stops_growing():
    monitor, sizes = Monitor(coin(0, [0.1], 3000), 0.5, 1e12), []
    for seed in (1, 2):
        monitor.update(coin(seed, [0.1], 200_000))
        sizes.append(len(json.loads(monitor.to_json())["windows"]))
    assert sizes[0] == sizes[1] < 50


@pytest.mark.parametrize(
    ("freq", "zone"),
    [
        ("D", None),
        ("D", "America/Sao_Paulo"),
        ("h", "Europe/London"),
        ("MS", None),
        ("ME", None),
        ("B", None),
        ("3D", None),
    ],
)
def test_times_place_values_and_late_ones_are_refused(pd, freq, zone):
    x = dated(np.random.default_rng(0).normal(np.repeat([0, 5], [420, 80])), freq, "2001-03-01")
    x = (
        x.tz_localize("UTC").tz_convert(zone)
        if freq == "h"
        else x.tz_localize(zone, nonexistent="shift_forward", ambiguous=np.ones(500, bool))
    )
    monitor = Monitor(x[:400], 1)
    alarms = monitor.update(x[410:450])
    assert monitor.n_steps == 450 and monitor.label(alarms[0].step) == x.index[alarms[0].step]
    assert alarms[0].started == pytest.approx(420, abs=4)
    before = monitor.to_json()
    for values, cause in (
        (x[449:], "repeated"),
        (x[300:301], "late"),
        (x.iloc[[460, 455]], "late"),
        ([1, np.inf], "infinite"),
    ):
        with pytest.raises(ValueError, match=cause):
            monitor.update(values)
    assert monitor.to_json() == before


def test_exposure_and_the_length_of_months_are_no_change(pd):
    rng, exposure = np.random.default_rng(0), np.repeat([2.0, 3, 9], 200)
    x = rng.poisson(50 * exposure)
    monitor = Monitor(x[:400], None, exposure=exposure[:400])
    assert monitor.update(x[400:], exposure[400:]) == [] != monitor.update([900] * 3, 9)
    for values, given_exposure, cause in (
        (1, None, "must have exposure"),
        (1, 0, "zero"),
        (0.5, 1, "fractional"),
    ):
        with pytest.raises(ValueError, match=cause):
            monitor.update(values, given_exposure)
    months = dated(np.zeros(60), "MS").index
    counts = pd.Series(rng.poisson(1e4 * months.days_in_month), months)
    assert Monitor(counts[:22], None, cycles=None).update(counts[22:]) == []


def test_too_little_history_is_refused():
    with pytest.raises(ValueError, match="too little to learn from"):
        Monitor([0, 1] * 5, 0.5)


def test_a_state_saved_in_format_1_resumes(pd):
    text = (Path(__file__).parents[1] / "saved" / "monitor_format_1.json").read_text()
    monitor = Monitor.from_json(text)
    assert json.loads(monitor.to_json()) == json.loads(text)
    (alarm,) = monitor.update([9] * 40)
    assert (alarm.step, alarm.started) == (1931, 1815)  # as when it was saved
    assert monitor.label(1900) == pd.Timestamp("2006-03-16")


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


def test_a_job_killed_before_its_state_is_replaced_tells_the_alarm_again(
    job, monkeypatch, tmp_path
):
    def kill(*_):
        raise KeyboardInterrupt

    job(slice(800), "--threshold", 1)
    with monkeypatch.context() as patch:
        patch.setattr("os.replace", kill)
        killed = job(slice(950), "--json")
    assert killed[0] == 130 and job(slice(950), "--json")[:2] == (3, killed[1])
    assert json.loads(killed[1])["started"] == pytest.approx(900, abs=4)
    (tmp_path / "state.json").write_text('{"format": "cpgen mon')
    assert "cannot open this as a cpgen monitor" in job(slice(960))[2]
