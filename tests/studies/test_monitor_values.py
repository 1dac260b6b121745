"""A monitor of plain values, and single values under any monitor."""

import json
from pathlib import Path

import numpy as np
import pytest
from simulated import dated, red_noise

from cpgen import Monitor

SAVED = Path(__file__).parents[1] / "saved"


def timings(seed, levels, each=150, slow=0.0):
    rng = np.random.default_rng(seed)
    x = np.repeat(levels, each) * (1 + 0.01 * rng.normal(size=each * len(levels)))
    return x + (rng.random(x.size) < slow) * rng.uniform(20, 100, x.size)


def alarms(x, n_history=300, **options):
    return Monitor(x[:n_history], **options).update(x[n_history:])


@pytest.mark.parametrize("slow", [0, 0.03])
@pytest.mark.parametrize("seed", range(4))
def test_each_change_has_one_alarm_with_its_ratio(seed, slow):
    levels = np.array([130, 100, 100, 105, 525, 500, 5])
    found = alarms(timings(seed, levels, slow=slow))
    assert [alarm.started for alarm in found] == pytest.approx([450, 600, 750, 900], abs=4)
    assert all(0 < alarm.step - alarm.started < 12 for alarm in found)
    assert [alarm.rate_ratio for alarm in found] == pytest.approx(levels[3:] / levels[2:-1], 0.03)


NOISES = {
    "slow runs": lambda rng: timings(rng, [100], 4000, 0.08),
    "heavy tails": lambda rng: rng.standard_t(3, 4000),
    "skew": lambda rng: rng.lognormal(3, 0.8, 4000),
    "spells": lambda rng: 50 + red_noise(rng, 4000, 0.8),
    "zeros": lambda rng: (rng.random(4000) < 0.15) * rng.lognormal(2, 1, 4000),
    "no noise": lambda rng: np.full(4000, 0.3),
}


@pytest.mark.parametrize("name", NOISES)
def test_untidy_noise_is_quiet(name):
    found = [alarms(NOISES[name](np.random.default_rng(seed)), 1000) for seed in range(10)]
    assert sum(map(len, found)) <= 4  # three were asked for


def test_values_without_noise_show_any_change_that_lasts():
    x = np.repeat([0.001, 0.5, 0.001, 0.00101, 0], [320, 1, 29, 50, 50])
    assert alarms(x) == [(353, 350, pytest.approx(1.01)), (403, 400, pytest.approx(0, abs=1e-3))]


def test_a_season_and_weekends_are_no_change(pd):
    days, rng = np.arange(2200), np.random.default_rng(0)
    level = 0.5 * np.cos(days * 2 * np.pi / 365.25) - 0.4 * (days % 7 > 4) + 0.3 * (days >= 1900)
    (alarm,) = alarms(dated(np.exp(level + 0.05 * rng.normal(size=days.size))), 1100)
    assert alarm.started == 1900 and alarm.rate_ratio == pytest.approx(np.exp(0.3), 0.06)


@pytest.mark.parametrize("options", [{}, {"threshold": None}])
def test_small_changes_are_told_once_they_add_up(options):
    x = np.random.default_rng(0).poisson(np.repeat([10_000, 10_000, 10_400, 10_800, 11_600], 150))
    assert len(alarms(x, **options)) == 3
    (alarm,) = alarms(x, min_change=0.1, **options)
    assert alarm.started == 600 and alarm.rate_ratio == pytest.approx(1.16, 0.02)


def test_a_direction_ignores_the_other_and_the_return_from_it():
    x = timings(0, [100] * 5 + [90, 100, 110, 100, 110], 60)
    assert [alarm.started for alarm in alarms(x, direction="rise")] == [420, 540]


def test_values_that_can_be_negative_say_which_way_they_went():
    rise, fall = alarms(np.random.default_rng(0).normal(np.repeat([-5, -5, 0, -9], 150)))
    assert rise.rate_ratio > 1 > fall.rate_ratio


@pytest.mark.parametrize("options", [{}, {"threshold": 60}, {"threshold": None}])
def test_single_values_batches_and_saved_states_agree(pd, options):
    rng, days = np.random.default_rng(1), np.arange(3000)
    means = 50 * np.where(days % 7 > 4, 0.7, 1) * np.repeat([1, 1, 1.4, 1.4, 1, 1.3], 500)
    x = np.where(rng.random(3000) < 0.05, np.nan, rng.poisson(means))
    whole, single = (Monitor(dated(x[:800]), **options) for _ in range(2))
    expected, found = whole.update(x[800:]), []
    for step in range(800, 3000):
        assert single.n_steps == step
        found += single.update(x[step])
        single = Monitor.from_json(single.to_json()) if step % 701 == 0 else single
    assert found == expected != [] and single.to_json() == whole.to_json()


def test_a_single_value_is_checked_like_any_other():
    monitor = Monitor(np.random.default_rng(0).poisson(5, 100), None)
    monitor.update(5)
    for value, cause in (-1, "negative"), (0.5, "fractional"), (np.inf, "infinite"):
        with pytest.raises(ValueError, match=cause):
            monitor.update(value)
    assert monitor.update(6.0) == [] and monitor.n_steps == 102


def test_what_needs_events_is_refused():
    with pytest.raises(ValueError, match="need a threshold"):
        Monitor(timings(0, [1]), exposure=np.ones(150))


def test_a_state_saved_in_format_4_resumes():
    monitor = Monitor.from_json((SAVED / "monitor_format_4.json").read_text())
    (alarm,) = monitor.update([110, 110])  # it was saved two values into a run
    assert alarm == (123, 120, pytest.approx(1.1, 0.01))


@pytest.mark.parametrize(
    "damage", [{"variance": 0}, {"recent": [[1e30, 1, 1]]}, {"run": None}, {"untold": -1}]
)
def test_a_damaged_state_is_refused(damage):
    saved = json.loads((SAVED / "monitor_format_4.json").read_text())
    with pytest.raises(ValueError, match="cannot open this"):
        Monitor.from_json(json.dumps(saved | damage))
