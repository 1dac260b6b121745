"""The rate model against its definition, and against independent fits."""

import itertools

import numpy as np
import pytest
from scipy import special, stats
from simulated import air, coin, dated, overdispersed, red_noise

from cpgen import ExactChangePointSearch, GeneticChangePointSearch, Rate, Segmentation, find_changes
from cpgen._native import kernels

YEAR = [365.25]


def price(result):
    n, lengths = result.n_observed, [regime.n_observed for regime in result.regimes]
    each = 3.3 - 0.15 * np.clip(7 - np.log(n), 0, 2)
    return each * result.change_points.size + 1.2 * np.log(n / np.array(lengths)).sum()


@pytest.mark.parametrize("size", [300, 40_000])
def test_a_flat_objective_is_the_bernoulli_ratio_and_the_price(size):
    x = coin(0, [0.1, 0.4, 0.2], size)
    x[5:50] = np.nan
    result = Rate(0.5, trend=False).evaluate(x, [size, 2 * size])
    parts = [part[~np.isnan(part)] for part in (x, *np.split(x, 3))]
    whole, *each = (stats.bernoulli.logpmf(part, part.mean()).sum() for part in parts)
    assert result.objective == pytest.approx(
        price(result) - (sum(each) - whole) / result.model["inflation"]
    )
    assert [r.mean_rate for r in result.regimes] == pytest.approx(
        [part.mean() for part in parts[1:]]
    )


def test_a_flat_objective_for_counts_is_the_negative_binomial_ratio():
    x = overdispersed(0, np.repeat([10.0, 30], 400))
    result = Rate(None, trend=False).evaluate(x, [400])
    shape = 1 / result.model["dispersion"]
    assert shape == pytest.approx(4, rel=0.25)
    whole, *each = (
        stats.nbinom.logpmf(p, shape, shape / (shape + p.mean())).sum()
        for p in (x, *np.split(x, 2))
    )
    gain = (sum(each) - whole) / result.model["inflation"]
    assert result.objective == pytest.approx(price(result) - gain, rel=0.01)


@pytest.mark.parametrize("counted", [False, True])
def test_the_fitted_rate_is_a_regression_with_a_level_for_each_regime(counted):
    sm = pytest.importorskip("statsmodels.api")
    rng, t = np.random.default_rng(1), np.arange(3000)
    switch, exposure = rng.integers(2, size=3000), rng.uniform(1, 3, 3000) if counted else None
    design = np.column_stack(
        [
            t < 1200,
            t >= 1200,
            t / 3000,
            np.cos(2 * np.pi * t / 50),
            np.sin(2 * np.pi * t / 50),
            switch,
        ]
    )
    predictor = design @ [-1, 0, -0.7, 0.6, 0.4, 0.5]
    x = (
        rng.poisson(exposure * np.exp(predictor))
        if counted
        else rng.random(3000) < special.expit(predictor)
    )
    result = Rate(None, cycles=[50], trend=True).evaluate(x, [1200], exposure, switch)
    for frequency, *_ in result._details.process.baseline.waves[1:]:  # chance may add a harmonic
        angles = 2 * np.pi * frequency * t
        design = np.column_stack([design, np.cos(angles), np.sin(angles)])
    family = sm.families.Poisson() if counted else sm.families.Binomial()
    theirs = sm.GLM(x * 1.0, design * 1.0, family, exposure=exposure).fit()
    assert result.intensity() == pytest.approx(theirs.fittedvalues, rel=0.015)
    if counted:
        ratio, _, upper = result.rate_ratios(0.9)[0]
        test = theirs.t_test([-1, 1] + [0] * (design.shape[1] - 2))
        assert np.log([ratio, upper]) == pytest.approx(
            [test.effect[0], test.conf_int(0.1)[0, 1]], abs=0.015
        )


def test_a_large_step_does_not_make_changes_of_the_seasons_after_it():
    t = np.arange(7300)
    chances = special.expit(-2.2 + 1.3 * np.cos(2 * np.pi * t / 365.25) + 3 * (t >= 3000))
    found = find_changes(np.random.default_rng(0).random(7300) < chances, 0.5, cycles=YEAR)
    assert found.change_points == pytest.approx([3000], abs=10)


@pytest.mark.parametrize("seed", range(6))
def test_both_searches_and_all_constraints_see_one_objective(seed):
    x, model = air(seed, 4, shift=-1), Rate(1, cycles=YEAR)
    exact, shaped = ExactChangePointSearch(model).fit(x).result_, find_changes(x, 1, cycles=YEAR)
    steps = GeneticChangePointSearch(Rate(1, cycles=YEAR, shapes=False), random_state=0).fit(x)
    assert exact == steps.result_ == model.evaluate(x, exact.change_points)
    assert exact.objective <= shaped.objective == model.evaluate(x, shaped.change_points).objective
    forced = GeneticChangePointSearch(model, n_change_points=3, min_size=20, candidates="all").fit(
        x
    )
    assert forced.result_ == model.evaluate(x, forced.change_points_)


def test_results_depend_on_neither_threads_nor_instruction_set():
    x, default, found = air(0, 3000, shift=0.1, season=0.3), kernels.current(), []
    try:
        for name, n_threads in itertools.product(kernels.available(), (1, 2)):
            kernels.select(name)
            found.append(find_changes(x, 1, cycles=YEAR, n_threads=n_threads))
    finally:
        kernels.select(default)
    assert found[0] == found[1] and found[-1] == found[-2] and found[0].change_points.size
    assert found[0].change_points.tolist() == found[-1].change_points.tolist()
    assert found[0].objective == pytest.approx(found[-1].objective)


@pytest.mark.parametrize("seed", range(6))
def test_the_correlation_of_plain_events_is_that_of_their_residuals(seed):
    x = (red_noise(np.random.default_rng(seed), 2000, 0.6) > np.repeat([0.8, -0.8], 1000)) * 1.0
    result = find_changes(x, 0.5, trend=False)
    parts = [part - part.mean() for part in np.split(x, result.change_points)]
    lags = [sum(part[lag:] @ part[: part.size - lag] for part in parts) for lag in range(9)]
    far = np.mean(lags[5:])
    correlation = result._details.process.fitted.spread.correlation
    assert correlation == pytest.approx((lags[1] - far) / (lags[0] - far), abs=0.03)


def test_below_mirrors_above():
    x = air(0, 4, shift=1)
    below, above = find_changes(-x, -1, side="below", cycles=YEAR), find_changes(x, 1, cycles=YEAR)
    assert below == above and "below -1" in below.summary()


def test_intervals_near_each_change_equal_those_from_every_step():
    x = coin(3, [0.1, 0.3, 0.25, 0.6], 6000)
    result = GeneticChangePointSearch(Rate(0.5, shapes=False), random_state=0).fit(x).result_
    fit, bounds = result._details.bound.compile(), [0, *result.change_points, x.size]
    for j, change in enumerate(result.changes(0.9)):
        steps = np.arange(bounds[j] + 1, bounds[j + 2])
        totals = special.softmax(
            -fit.costs(bounds[j], steps) - fit.costs(steps, bounds[j + 2])
        ).cumsum()
        ends = steps[totals.searchsorted([0.05, 0.95])]
        assert (change.lower, change.upper) == pytest.approx(ends, abs=1)  # far tails are cut


def test_the_input_is_neither_kept_nor_changed():
    x = coin(0, [0.1, 0.4], 300)
    result, before = find_changes(x, 0.5), find_changes(x.copy(), 0.5).to_json()
    x[:] = 0
    assert result.to_json() == before and x.flags.writeable


@pytest.mark.sweep
def test_forecasts_follow_the_season_and_cover():
    covered = []
    for seed in range(60):
        x = air(seed, 7)
        result = find_changes(x[:2500], 1, cycles=YEAR)
        _, lower, upper = result.forecast(56, 0.9)
        covered.append(lower <= np.sum(x[2500:] > 1) <= upper)
    assert 0.83 <= np.mean(covered) < 1
    assert result.forecast(56).expected == pytest.approx(
        result.intensity(np.arange(2501, 2557)).sum()
    )
    assert result.intensity(2557) > 5 * result.intensity(2557 + 183)
    assert result.cumulative_mean(2500) == pytest.approx(result.n_events, rel=0.001)
    assert result.band(2500)[0] < result.n_events < result.band(2500)[1]


def test_the_fit_test_passes_spells_and_rejects_a_missed_change():
    model = Rate(1, cycles=YEAR)
    p_values = [model.evaluate(air(seed), []).goodness_of_fit(99).p_value for seed in range(30)]
    assert np.mean(np.array(p_values) <= 0.05) <= 0.1
    assert model.evaluate(air(0, shift=-1.2), []).goodness_of_fit().p_value < 0.02


def test_json_keeps_the_baseline(pd):
    weather = np.random.default_rng(0).normal(size=1461)
    x = dated(
        overdispersed(
            0, 9 * np.exp(0.3 * weather + 0.5 * (np.arange(1461) > 700) + air(0, 4, spells=0) * 0.1)
        )
    )
    result = find_changes(x, None, exposure=np.linspace(1, 1.1, 1461), covariates=weather)
    opened = Segmentation.from_json(result.to_json())
    assert opened == result and opened.to_json() == result.to_json()
    assert opened.summary() == result.summary() and opened.forecast(99) == result.forecast(99)
    np.testing.assert_array_equal(opened.rate_ratios(0.8), result.rate_ratios(0.8))
    np.testing.assert_array_equal(opened.intensity(), result.intensity())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"cycles": ["month"]}, "cycle's name"),
        ({"cycles": [1]}, "period in steps"),
        ({"cycles": "year"}, "needs dates"),
        ({"cycles": [2, 3, 4, 5, 6]}, "most is 4"),
        ({"trend": "linear"}, "trend must be"),
        ({"false_alarms": 0}, "false_alarms must be"),
        ({"side": "up"}, "side must be"),
    ],
)
def test_bad_settings(stepped, settings, cause):
    with pytest.raises(ValueError, match=cause):
        find_changes(stepped, 1, **settings)
