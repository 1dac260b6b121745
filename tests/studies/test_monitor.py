import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated import air, coin, dated, overdispersed
from sweeps import examples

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
@pytest.mark.sweep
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


@settings(max_examples=examples(25))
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
    monitor = Monitor.from_json(monitor.to_json())
    (alarm,) = monitor.update([9] * 40)
    assert (alarm.step, alarm.started) == (1931, 1815)  # as when it was saved
    assert monitor.label(1900) == pd.Timestamp("2006-03-16")


def test_only_the_direction_that_was_asked_for_is_told():
    x = np.random.default_rng(0).poisson(
        np.repeat([20, 0, 20, 40, 20, 40], [900, 2, 98, 50, 30, 50])
    )
    told = {
        direction: [
            (round(alarm.started, -1), alarm.rate_ratio > 1)
            for alarm in Monitor(x[:800], None, 1e6, direction=direction).update(x[800:])
        ]
        for direction in ("rise", "fall")
    }
    assert told["rise"] == [(1000, True), (1080, True)]
    assert told["fall"][0] == (900, False) and not any(rises for _, rises in told["fall"])


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_a_history_without_events_tells_a_run_of_them_and_not_one(threshold):
    monitor = Monitor(np.zeros(500), threshold)
    assert monitor.update(np.repeat([0, 1, 0], [100, 1, 600])) == []
    assert monitor.update([1, 0, 1, 1, 1])[0].rate_ratio > 10


def test_a_spike_in_the_history_hides_nothing():
    x = np.random.default_rng(0).poisson(np.repeat([20, 30], [800, 30]))
    x[400] = 500
    assert Monitor(x[:800], None).update(x[800:])[0].step < 812


def test_a_seasonal_threshold_goes_on(pd):
    x = dated(air(0, 6, season=3))
    x.iloc[-60:] += 2
    monitor = Monitor.from_json(Monitor(x[:1461], "seasonal 90%", 1e5).to_json())
    assert np.ptp(monitor.threshold) > 5
    assert monitor.update(x[1461:])[0].started == pytest.approx(len(x) - 60, abs=15)


def test_it_learns_a_season_that_its_history_was_too_short_for(pd):
    means = 50 * np.exp(0.5 * np.cos(np.arange(3650) / 58.13))
    x = dated(np.random.default_rng(0).poisson(means))
    monitor = Monitor(x[:200], None)
    alarms = monitor.update(x[200:])
    assert sum(alarm.step > 1000 for alarm in alarms) <= 1 and "yearly cycle" in monitor.remarks[0]
    assert len(monitor.to_json()) < 40_000


def indexes(pd):
    days, leap = (pd.date_range(start, periods=500) for start in ("2001", "1999-06-01"))
    sixths = days[0] + pd.to_timedelta(6 * np.arange(500) + 4 * (np.arange(500) % 21 == 0), "D")
    closed = pd.offsets.CustomBusinessDay(holidays=["2001-05-01", "2002-08-15", "2002-10-03"])
    return {
        "holidays": pd.date_range("2001", periods=500, freq=closed),
        "six days": pd.bdate_range("2001", periods=500, freq="C", weekmask="1111110"),
        "business hours": pd.date_range("2001-01-01 09:00", periods=500, freq="bh"),
        "make-up days": sixths,
        "text": pd.Index(days.strftime("%Y-%m-%d")),
        "dates": pd.Index(days.date),
        "arrow": pd.Index(days).astype("timestamp[s][pyarrow]"),
        "months in years": pd.Index((1950 + np.arange(500) / 12).round(3)),
        "days in years": pd.Index(leap.year + (leap.day_of_year - 0.5) / (365 + leap.is_leap_year)),
        "periods": days.to_period("D"),
    }


@pytest.mark.parametrize("kind", range(10))
def test_updates_take_every_index_that_a_history_does(pd, kind):
    pytest.importorskip("pyarrow")
    index = [*indexes(pd).values()][kind]
    x = pd.Series(np.random.default_rng(0).poisson(np.repeat([20, 90], [450, 50])), index)
    monitor = Monitor(x.iloc[:300], None, 1e6)
    assert monitor.update(x.iloc[:300], revise=True) == []
    (alarm,) = [each for k in range(300, 500, 4) for each in monitor.update(x.iloc[k : k + 4])]
    assert len(monitor.unseen(x)) == 0
    assert Monitor(x.iloc[:451], None).n_steps - 1 == alarm.started


def test_an_outage_is_believed_once_three_times_follow_it(pd):
    history = dated(np.random.default_rng(0).poisson(20, 100), "min")
    later = dated(np.full(3, 90), "min", "2001-06-01")
    assert Monitor(history, None).update(later)[0].rate_ratio > 4
    monitor = Monitor(history, None)
    for k in range(2):
        with pytest.raises(ValueError, match="mistyped"):
            monitor.update(later[k : k + 1])
    assert monitor.update(later[2:]) and Monitor.from_json(monitor.to_json()).update([90]) == []


def test_revisions_raise_and_withdraw_alarms(pd):
    x = dated(np.random.default_rng(0).poisson(20, 3000).astype(float))
    monitor, high = Monitor(x[:2900], None, 1e6), x[2880:2887] * 3
    assert monitor.update(x[2900:]) == []
    raised = monitor.update(high, revise=True)
    assert raised[0].step == 2880 and monitor.update(high, revise=True) == []
    assert monitor.update(x, revise=True) == [] and monitor.withdrawn == raised
    with pytest.warns(UserWarning, match="7 of the steps from 2005-02-09 were revised too late"):
        assert monitor.update(x[1500:1507] + 1, revise=True) == []


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("louisiana_katrina", "2005-08-29"),
        ("puerto_rico_maria", "2017-09-20"),
        ("melbourne_pedestrians", "2020-03-21"),
    ],
)
def test_disasters_are_told_within_a_week(shared, pd, name, date):
    x = pd.read_csv(shared / f"cases/{name}.csv", index_col=0, parse_dates=True).value
    monitor = Monitor(x[: str(int(date[:4]) - 1)], None)
    alarms = monitor.update(monitor.unseen(x))
    days = [(monitor.label(alarm.step) - pd.Timestamp(date)).days for alarm in alarms]
    assert any(abs(day) <= 7 for day in days) and sum(day < -7 for day in days) <= 2


def test_a_damaged_zone_is_a_clear_error(pd):
    saved = json.loads(Monitor(dated(coin(0, [0.3], 99)).tz_localize("UTC"), 0.5).to_json())
    for zone in ("Europe/Atlantis", "../x", "", "+99:99"):
        saved["terms"]["clock"]["zone"] = zone
        with pytest.raises(ValueError, match="not a known time zone"):
            Monitor.from_json(json.dumps(saved))
