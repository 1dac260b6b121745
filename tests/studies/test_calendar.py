"""The local clock, dates that recur, holidays, and shares of a known total."""

import json
from pathlib import Path

import numpy as np
import pytest
from simulated import dated

from cpgen import (
    GeneticChangePointSearch,
    ModelWarning,
    Monitor,
    Rate,
    Segmentation,
    effect,
    find_changes,
    fit_many,
)

pd = pytest.importorskip("pandas")
SAVED = Path(__file__).parents[1] / "saved"
DAYS = pd.date_range("2016-01-01", "2020-12-31")
EASTERS = ["2016-03-28", "2017-04-17", "2018-04-02", "2019-04-22", "2020-04-13", "2021-04-05"]
MOVING = [day + pd.Timedelta(days=k) for day in pd.to_datetime(EASTERS) for k in (-3, 0, 38, 49)]


def office(hours):
    return np.where((hours.day_of_week < 5) & (hours.hour >= 8) & (hours.hour < 18), 100, 10)


def drawn(means, index, seed=2):
    return pd.Series(np.random.default_rng(seed).poisson(means), index)


@pytest.mark.filterwarnings("ignore:the history is shorter")
def test_hours_follow_the_local_clock_and_the_working_week():
    hours = pd.date_range("2023-02-01", "2023-12-15", freq="h", tz="Europe/Berlin")
    past, ahead = hours[:6000], hours[6000:]  # the clocks change once in each
    result = find_changes(drawn(office(past), past), None)
    assert result.findings() == [] and result.model["cycles"] == ["week", "day"]
    for each in (result, Segmentation.from_json(result.to_json())):
        assert each.intensity(np.arange(1, hours.size + 1)) == pytest.approx(office(hours), rel=0.2)
    monitor = Monitor.from_json(Monitor(drawn(office(past), past), None, 1e6).to_json())
    assert monitor.update(drawn(office(ahead), ahead, 1)) == []
    fewer = find_changes(drawn(office(past) * np.repeat([1, 0.93], 3000), past), None)
    assert fewer.change_points == pytest.approx([3000], abs=120)


def test_dates_that_recur_are_found_and_forecast():
    closed = DAYS.strftime("%m-%d").isin(["01-01", "05-01", "12-24", "12-25", "12-26"])
    result = find_changes(drawn(np.where(closed, 15, 60), DAYS), None)
    assert result.findings() == []
    assert "(1 January, 1 May, 24 December, 25 December, 26 December)" in " ".join(
        result.summary().split()
    )
    assert result.intensity(DAYS.size + np.array([1, 2])) == pytest.approx([15, 60], rel=0.25)


def test_the_week_of_christmas_recurs_too():
    weeks = pd.date_range("2010-01-04", periods=420, freq="W-MON")
    christmas = (weeks.month == 12) & (weeks.day > 18) & (weeks.day <= 25)
    result = find_changes(drawn(np.where(christmas, 300, 900), weeks), None)
    assert result.findings() == [] and "(25 December)" in " ".join(result.summary().split())


@pytest.mark.parametrize("given", [MOVING, [str(day.date()) for day in MOVING], "DE"])
def test_holidays_that_move_are_allowed_for(given):
    days = MOVING
    if given == "DE":
        days = list(pytest.importorskip("holidays").country_holidays("DE", years=range(2016, 2022)))
    index = pd.date_range("2016", "2021-06-30")
    x = drawn(np.where(index.isin(pd.to_datetime(days)), 20, 200), index)
    result = find_changes(x[:"2020"], None, holidays=given)
    assert result.findings() == [] and "holidays" in result.summary()
    assert result.intensity(index.get_loc("2021-04-05") + 1) == pytest.approx(20, rel=0.25)
    assert Monitor(x[:"2020"], None, 1e6, holidays=given).update(x["2021":]) == []
    assert Monitor(x[:"2020"], None, 1e6).update(x["2021":]) != []
    found = effect(x, "2020-04-10", None, level=0.99, end="2020-04-16", holidays=given)
    assert found.lower < 1 < found.upper


@pytest.mark.parametrize(
    ("given", "cause"),
    [("Narnia", "not a country"), (["01.05.2021"], "must be a date"), ([5], "must be a date")],
)
def test_bad_holidays(given, cause):
    pytest.importorskip("holidays")
    with pytest.raises(ValueError, match=cause):
        find_changes(dated(np.ones(50)), None, holidays=given)
    with pytest.raises(ValueError, match="need a series with dates"):
        find_changes(np.ones(50), None, holidays="DE")


def shares(seed, after):
    rng = np.random.default_rng(seed)
    trials = rng.integers(80, 300, 200)
    return rng.binomial(trials, np.repeat([0.98, after], 100)), trials


def test_a_share_of_trials_is_a_binomial_regression():
    x, trials = shares(0, 0.95)
    result = find_changes(x, None, trials=trials)
    (found,) = result.findings()
    before, after = (
        x[part].sum() / trials[part].sum() for part in np.split(np.arange(200), [found.start])
    )
    assert found.start == pytest.approx(100, abs=3)
    assert found.rate_ratio == pytest.approx(after / before, rel=1e-4)
    assert found.lower < 0.95 / 0.98 < found.upper < found.lower + 0.012
    assert result.intensity()[-5:] == pytest.approx(after * trials[-5:], rel=1e-4)
    assert result.forecast(10).upper <= 10 * trials[-12:].mean() + 1
    assert Segmentation.from_json(result.to_json()).forecast(10) == result.forecast(10)
    assert effect(x, 100, None, trials=trials).rate_ratio == pytest.approx(0.95 / 0.98, abs=0.005)
    monitor = Monitor.from_json(Monitor(x[:80], None, trials=trials[:80]).to_json())
    assert 100 <= monitor.update(x[80:], trials=trials[80:])[0].step < 110
    search = GeneticChangePointSearch(Rate(None), random_state=0)
    assert fit_many(search, x[:, None], trials=trials[:, None]) == [result]


def test_overdispersed_shares_are_no_change():
    rng = np.random.default_rng(0)
    series = (rng.binomial(5000, rng.beta(40, 10, 300)) for _ in range(30))
    assert sum(find_changes(x, None, trials=5000).change_points.size > 0 for x in series) <= 4


def test_an_exposure_that_looks_like_trials_draws_a_warning():
    x, trials = shares(0, 0.95)
    with pytest.warns(ModelWarning, match="pass it as trials"):
        find_changes(x, None, exposure=trials)


@pytest.mark.parametrize(
    ("threshold", "trials", "cause"),
    [
        (None, [5, 2, 5], "position 1 the count 3 is more than its 2 trials"),
        (None, [5, 4.5, 5], "whole numbers"),
        (None, [5, -4, 5], "trials is negative"),
        (2, [5, 5, 5], "threshold=None"),
    ],
)
def test_bad_trials(threshold, trials, cause):
    with pytest.raises(ValueError, match=cause):
        find_changes([1, 3, 2], threshold, trials=trials)


def test_the_command_takes_trials_and_holidays(cli, tmp_path):
    x, trials = shares(0, 0.95)
    pd.DataFrame({"passed": x, "sat": trials}, DAYS[:200]).to_csv(tmp_path / "in.csv")
    told = tmp_path / "in.csv", "--column", "passed", "--trials", "sat"
    status, out, _ = cli("changes", *told, "--holidays", "2016-01-06,2016-03-28")
    assert status == 0 and "3% fewer successes" in out and "holidays" in out
    assert cli("watch", *told, "--state", tmp_path / "state", "--start", "2016-03-20")[0] == 3


def test_the_fit_test_takes_any_total():
    x = np.random.default_rng(0).poisson(1e6, 500)
    assert find_changes(x, None).goodness_of_fit().p_value > 0.01


@pytest.mark.parametrize("name", ["rate", "ladder"])
def test_results_saved_in_format_3_still_open(name):
    text = (SAVED / f"format_3_{name}.json").read_text()
    opened, saved = Segmentation.from_json(text), json.loads(text)
    assert [each.shape for each in opened.findings()] == ["spike", "episode", "gradual"]
    for each, then in zip(opened.findings(), saved["findings"], strict=True):
        assert (each.start, each.rate_ratio) == (then["start"], then["rate_ratio"])
    spike = saved["counts"][opened.findings()[0].start]
    assert opened.cumulative_mean(300) == pytest.approx(opened.n_events - spike, rel=0.02)
    assert "holidays" in opened.summary()


@pytest.mark.parametrize("name", ["rate", "ladder"])
def test_results_saved_in_format_4_still_open(name):
    text = (SAVED / f"format_4_{name}.json").read_text()
    opened, saved = Segmentation.from_json(text), json.loads(text)
    assert [each.shape for each in opened.findings()] == ["spike", "episode", "step"]
    for each, then in zip(opened.findings(), saved["findings"], strict=True):
        for field in ("start", "until", "measure", "rate_ratio", "observed", "expected"):
            assert getattr(each, field) == then[field]
    assert "at its highest around 2" in " ".join(opened.summary().split())


def test_a_monitor_saved_in_format_2_resumes():
    monitor = Monitor.from_json((SAVED / "monitor_format_2.json").read_text())
    assert monitor.update([490, 250, 490], trials=500) == []  # the second is a holiday
    assert monitor.update([250], trials=500)[0].rate_ratio < 0.6
