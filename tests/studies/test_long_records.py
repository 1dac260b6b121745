"""Long records are fitted on blocks and samples. They must give what every step would."""

import numpy as np
import pytest
from scipy import special
from simulated import dated, red_noise

from cpgen import (
    ExactChangePointSearch,
    GeneticChangePointSearch,
    Rate,
    ThresholdLadder,
    find_changes,
    fit_many,
)
from cpgen.series import local_times

pd = pytest.importorskip("pandas")
T = np.arange(60_001)


def hourly(seed, heights=0, spreads=1):
    noise = spreads * red_noise(np.random.default_rng(seed), T.size, 0.95)
    return dated(0.8 * np.cos(T / 1395.1) + 0.5 * np.cos(T * np.pi / 12) + heights + noise, "h")


def told(result):
    return [(each.shape, each.start, each.end) for each in result.findings()]


@pytest.mark.parametrize("kind", ["events", "counts", "shares"])
def test_blocks_give_the_regression_on_every_step(kind):
    sm = pytest.importorskip("statsmodels.api")
    rng, angles = np.random.default_rng(2), 2 * np.pi * T / np.array([[5000], [10]])
    design = np.column_stack(
        [T < 20_011, T >= 20_011, T / T.size, *np.cos(angles), *np.sin(angles)]
    )
    predictor = design @ [-1, 0.5, -0.7, 0.6, 0.4, 0.3, -0.5]
    trials = rng.integers(5, 30, T.size) if kind == "shares" else np.ones(T.size, int)
    x = rng.binomial(trials, special.expit(predictor)) * 1.0
    if kind == "counts":
        x = rng.poisson(np.exp(predictor)) * 1.0
    x[(rng.random(T.size) < 0.1) | (abs(T - 40_000) < 900)] = np.nan
    seen, given = ~np.isnan(x), {"trials": trials} if kind == "shares" else {}
    result = Rate(None, cycles=[5000, 10], trend=True).evaluate(x, [20_011], **given)
    family = sm.families.Poisson() if kind == "counts" else sm.families.Binomial()
    theirs = sm.GLM((x / trials)[seen], design[seen], family, var_weights=trials[seen]).fit()
    ours, exact = result.intensity()[seen], theirs.fittedvalues * trials[seen]
    assert np.abs(np.log(ours / exact)).mean() < 0.03  # the quick wave is from a sample
    starts = np.arange(0, ours.size - 500, 500)
    assert np.add.reduceat(ours, starts) == pytest.approx(np.add.reduceat(exact, starts), rel=0.02)
    if kind == "counts":
        ratio, _, upper = result.rate_ratios(0.9)[0]
        test = theirs.t_test([-1, 1, 0, 0, 0, 0, 0])
        assert np.log(ratio) == pytest.approx(test.effect[0], abs=0.005)
        assert np.log(upper / ratio) == pytest.approx(1.645 * test.sd[0, 0], rel=0.2)


@pytest.mark.parametrize("threshold", [(), (1.0,)])
def test_changes_among_spells_are_dated_to_the_step(threshold):
    x = hourly(0, 6.0 * ((T >= 20_011) & (T < 20_333)) - 5.0 * (T >= 45_007))
    x.iloc[30_000:31_000] = np.nan
    assert told(find_changes(x, *threshold)) == [
        ("episode", 20_011, 20_333),
        ("step", 45_007, 45_007),
    ]


def test_a_change_in_spread_among_spells_is_dated_finely():
    (found,) = find_changes(hourly(1, spreads=np.where(T < 33_333, 1, 20))).findings()
    assert abs(found.start - 33_333) < 25


def test_spikes_keep_their_steps_among_gaps():
    rng = np.random.default_rng(3)
    x = np.where(rng.random(T.size) < 0.3, np.nan, rng.poisson(50, T.size))
    steps = [0, 64, 31_999, T.size - 1]
    x[steps] = 500
    assert told(find_changes(x, None)) == [("spike", step, step + 1) for step in steps]


@pytest.mark.parametrize("seed", range(8))
def test_spells_in_hourly_counts_are_no_dense_changes(seed):
    rng, hours = np.random.default_rng(seed), pd.date_range("2010", periods=35_000, freq="h")
    means = np.where((hours.hour > 7) & (hours.hour < 18) & (hours.day_of_week < 5), 60, 12)
    slow = 0.2 * np.cos(T[:35_000] / 1395) + 0.4 * red_noise(rng, 35_000, 0.9)
    x = pd.Series(rng.poisson(means * np.exp(slow) * rng.gamma(30, 1 / 30, 35_000)), hours)
    assert find_changes(x, None).change_points.size == 0


def test_the_storms_of_hourly_rain_are_seldom_episodes():
    rains = [np.maximum(np.exp(hourly(seed)[:30_000]) - 3, 0).round(1) for seed in range(20)]
    assert sum(find_changes(rain, 0.5).change_points.size > 0 for rain in rains) <= 4


@pytest.mark.parametrize("start", range(20_000, 26_000, 1000))
def test_no_sample_misses_the_dispersion_of_a_burst(start):
    rng = np.random.default_rng(start)
    x = rng.poisson(0.5, 100_000) * 1.0
    x[start : start + 1000] = rng.poisson(1000 * rng.gamma(3, 1 / 3, 1000))
    assert find_changes(x, None).model["dispersion"] > 0.04  # every step gives 0.05 to 0.08


@pytest.mark.parametrize("spells", [0.5, 0.8])
@pytest.mark.parametrize("threshold", [(), (1.5,)])
def test_dense_changes_among_spells_are_found(spells, threshold):
    x = 3.0 * (T // 300 % 2) + red_noise(np.random.default_rng(0), T.size, spells)
    points = find_changes(x, *threshold).change_points
    assert points.size == pytest.approx(199, abs=4)
    assert np.median(abs((points + 150) % 300 - 150)) <= 1


@pytest.mark.parametrize("seed", [11, 12])
def test_a_staircase_is_found_among_the_lesser_steps_of_long_spells(seed):
    rng = np.random.default_rng(seed)
    x = 3.0 * (T // 800 % 2) + red_noise(rng, T.size, 0.9)
    for result in find_changes(x, 1.5), find_changes(rng.poisson(20 * np.exp(x / 4)), None):
        assert result.change_points.size == pytest.approx(74, abs=3)


@pytest.mark.parametrize("seed", range(3))
def test_smooth_curves_in_large_counts_are_few_findings(seed):
    rng, times = np.random.default_rng(seed), np.arange(3000) / 3000
    assert told(find_changes(rng.poisson(400 * np.exp(4 * times)), None)) == []
    for means in 1 + 3 * times**2, 1 + 3 * np.sin(np.pi * times):
        assert len(told(find_changes(rng.poisson(20_000 * means), None))) < 20


@pytest.mark.parametrize("threshold", [(), (3.0,), (None,)])
def test_threads_change_no_bit_of_the_answer(threshold):
    steps, rng = np.arange(300_001), np.random.default_rng(0)
    slow = 0.3 * np.cos(steps / 1395.1) + 0.2 * red_noise(rng, steps.size, 0.9)
    x = rng.poisson(3 * np.exp(slow - 0.5 * (steps >= 200_000))) * 1.0
    x[rng.random(steps.size) < 0.1], x[123_456] = np.nan, 500
    one, two = (find_changes(dated(x, "h"), *threshold, n_threads=n) for n in (1, 2))
    assert one == two
    assert one.findings() == two.findings()
    *spikes, step = one.findings()
    assert step.start == pytest.approx(200_000, abs=100)
    assert threshold == (3.0,) or 123_456 in [spike.start for spike in spikes]


def test_spells_are_no_weekly_cycle():
    series = [dated(red_noise(np.random.default_rng(seed), 3000, 0.6)) for seed in range(40)]
    results = [find_changes(x) for x in series]
    assert sum("weekly" in result.summary() for result in results) <= 1


def test_every_way_in_sees_one_objective():
    x, model = hourly(2, -1.0 * (T >= 30_000)), Rate(1.0)
    result, search = find_changes(x, 1.0), GeneticChangePointSearch(model, random_state=0)
    assert result.change_points.size == 1
    assert result == search.fit(x).result_ == fit_many(search, x.to_frame())[0]
    assert result.objective == model.evaluate(x, result.change_points).objective
    assert ExactChangePointSearch(model).fit(x).objective_ <= result.objective + 1e-9


def test_a_ladders_large_counts_have_the_dirichlets_cost():
    x = np.random.default_rng(0).normal(size=T.size)
    model = ThresholdLadder(thresholds=[-1, 2], autocorrelation=0)
    counts = np.bincount(np.digitize(x, [-1, 2]))
    after, before = special.gammaln(counts + 0.5).sum(), 3 * special.gammaln(0.5)
    likelihood = after - before - special.gammaln(T.size + 1.5) + special.gammaln(1.5)
    assert model.evaluate(x, []).objective == pytest.approx(-likelihood, abs=1e-6)


@pytest.mark.parametrize("zone", [None, "America/Havana"])
@pytest.mark.parametrize("step", ["h", "7min", "5h", "D"])
def test_local_times_are_those_of_pandas(zone, step):
    index = pd.date_range("1969-11-03 09:00", periods=9000, freq=step, tz=zone)
    times, wall = local_times.LocalTimes.of(index), index.tz_localize(None)
    hours = (wall.day_of_week - 3) % 7 * 24 + wall.hour
    assert np.resize(times.weekly(np.arange(168)), 9000).tolist() == hours.tolist()
    days, _, lengths = times.days
    days = np.repeat(days, lengths)
    assert (days.astype("M8[D]") == wall.normalize()).all()


def test_a_table_works_out_its_calendar_once(monkeypatch):
    made, make = [], local_times.LocalTimes.of
    monkeypatch.setattr(local_times.LocalTimes, "of", lambda index: made.append(1) or make(index))
    table = pd.concat([hourly(seed)[:2000] for seed in range(4)], axis=1)
    assert len(fit_many(GeneticChangePointSearch(Rate(1.0), n_threads=1), table)) == 4
    assert len(made) == 1
