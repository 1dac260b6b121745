"""Noise that is not bell-shaped, faulty sensors, and calendars that nobody named."""

import warnings

import numpy as np
import pytest
from simulated import dated, red_noise

from cpgen import ModelWarning, find_changes

T = np.arange(900)
NOISES = {
    "heavy tails": lambda rng: rng.standard_t(2, 900),
    "skewed to the left": lambda rng: 100 - rng.lognormal(0, 1.2, 900),
    "a floor": lambda rng: np.maximum(rng.normal(size=900), 0.3),
    "ties": lambda rng: rng.normal(7, 0.4, 900).round(),
    "mostly zeros": lambda rng: rng.exponential(size=900) * (rng.random(900) < 0.1),
    "two modes": lambda rng: rng.normal(size=900) + 9 * (rng.random(900) < 0.3),
    "a few slow runs": lambda rng: rng.normal(size=900) + 30 * (rng.random(900) < 0.04),
}


def told(result):
    return [(each.shape, each.start, each.end) for each in result.findings()]


@pytest.mark.parametrize("name", NOISES)
def test_untidy_noise_is_no_change(name):
    results = [find_changes(NOISES[name](np.random.default_rng(seed))) for seed in range(50)]
    assert sum(result.change_points.size > 0 for result in results) <= 5


@pytest.mark.parametrize("seed", range(12))
def test_a_new_unit_zero_or_sign_moves_no_finding(seed):
    noise = red_noise(np.random.default_rng(seed), 900, 0.4)
    x = noise + 2 * (T >= 600) - 3 * (abs(T - 250) < 40) + 14 * (T == 100)
    x = np.exp(x / 2) if seed % 2 else x
    plain = told(find_changes(x))
    assert len(plain) >= 2
    for other in 1e6 * x, 1.8 * x + 32, 5 - x:
        assert told(find_changes(other)) == plain


def test_a_stuck_sensor_is_warned_of_and_moves_nothing():
    x = 20 + np.random.default_rng(0).normal(size=900) + 2 * (T >= 700)
    with warnings.catch_warnings(action="error"):
        plain = find_changes(x)
    with pytest.warns(ModelWarning, match="300 steps from position 100 all hold 21"):
        stuck = find_changes(np.where((T >= 100) & (T < 400), 21, x))
    assert told(stuck) == told(plain) and plain.change_points == pytest.approx([700], abs=3)


DAYS = {
    "the first of each month": lambda days: days.day == 1,
    "the last but one": lambda days: days.day == days.days_in_month - 1,
    "the first Monday of May": lambda days: (
        (days.month == 5) & (days.day_of_week == 0) & (days.day < 8)
    ),
    "the last Friday of August": lambda days: (
        (days.month == 8) & (days.day_of_week == 4) & (days.day > 24)
    ),
    "Christmas": lambda days: (days.month == 12) & (days.day == 25),
}


@pytest.mark.parametrize("name", DAYS)
def test_days_that_recur_are_learnt_and_foreseen(pd, name):
    days = pd.date_range("2011", "2018", inclusive="left")
    means = np.where(DAYS[name](days), 1500, 500)
    result = find_changes(dated(np.random.default_rng(0).poisson(means[:-365]), start="2011"), None)
    assert result.findings() == []
    assert result.intensity(np.arange(days.size) + 1) == pytest.approx(means, rel=0.07)


@pytest.mark.parametrize(("n_changes", "length"), [(31, 40), (32, 40), (60, 50), (1200, 60)])
def test_any_number_of_plain_steps_is_found(n_changes, length):
    rng = np.random.default_rng(n_changes)
    levels = np.cumsum(rng.choice([-1, 1], n_changes + 1) * rng.uniform(3.5, 6, n_changes + 1))
    points = find_changes(rng.normal(np.repeat(levels, length))).change_points
    assert points.size == pytest.approx(n_changes, rel=0.04)
    assert np.mean(abs((points + 5) % length - 5) <= 1) > 0.95


@pytest.mark.parametrize("count", [4, 8])
def test_outages_that_are_alike_do_not_hide_each_other(count):
    starts = (np.arange(count) * 5000 + 2100) // count
    x = np.random.default_rng(0).normal(100, 1, 5000)
    x[(starts[:, None] + np.arange(12)).ravel()] -= 7
    assert told(find_changes(x)) == [("episode", start, start + 12) for start in starts]


def test_a_few_events_teach_no_calendar(pd):
    x = dated(np.random.default_rng(0).poisson(0.003, 30_000), start="1900")
    assert find_changes(x, None).model["cycles"] == []


def test_a_step_of_the_values_that_brings_no_event_gives_way_to_the_events_own(pd, shared):
    sales = pd.read_csv(shared / "cases/vioxx.csv", index_col=0, parse_dates=True).value
    limit = sales.quantile(0.85)
    assert find_changes(sales, limit).findings()[0].start == np.argmax(sales > limit)


def test_a_steep_turn_in_the_values_is_one_finding_in_the_events():
    for seed in range(5):
        x = np.random.default_rng(seed).normal(3 - np.maximum(T - 400, 0) / 70)
        assert [each[0] for each in told(find_changes(x, 1))] == ["turn"]


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: (rng.normal(10, 0.2, 5000) + 5 * (rng.random(5000) < 0.08),),
        lambda rng: (rng.poisson(30, 450) * (rng.random(450) < 0.7), None),
    ],
    ids=["slow runs", "empty days"],
)
def test_a_chance_run_of_common_steps_is_no_episode(make):
    rng = np.random.default_rng(1)
    found = [find_changes(*make(rng)).findings() for _ in range(100)]
    assert sum(any(f.shape == "episode" for f in each) for each in found) <= 12


def test_a_long_run_of_them_is():
    rng = np.random.default_rng(2)
    x = rng.normal(10, 0.2, 5000) + 5 * (rng.random(5000) < 0.08)
    x[3000:3012] = rng.normal(15, 0.2, 12)
    (found,) = (f for f in find_changes(x).findings() if f.shape != "spike")
    assert found.shape == "episode" and abs(found.start - 3000) <= 2


@pytest.mark.parametrize("steps", [[1, 2], [0, 1, 2], [-3, -2], [-3, -2, -1]])
def test_a_few_outliers_at_an_end_are_seldom_a_change(steps):
    table = np.random.default_rng(3).normal(10, 0.2, (50, 300))
    table[:, steps] += 5
    assert sum(find_changes(x).change_points.size > 0 for x in table) <= 12
