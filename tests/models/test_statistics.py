"""Small versions of bench/findings.py, and the uncertainty against its definition."""

import warnings

import naive
import numpy as np
import pytest
from scipy import signal, special

from cpgen import (
    NHPP,
    ClusteringWarning,
    ExactChangePointSearch,
    GeneticChangePointSearch,
    ThresholdLadder,
    compare_intensities,
)
from cpgen.datasets import paper_series

MODELS = [*(NHPP(0.5, family) for family in naive.FAMILIES), ThresholdLadder()]


def fitted(model, x):
    return GeneticChangePointSearch(model, random_state=0).fit(x).result_


def events(seed, rates):
    return (np.random.default_rng(seed).random(len(rates)) < rates).astype(float)


def autoregressive(seed, correlation):
    return signal.lfilter([1], [1, -correlation], np.random.default_rng(seed).normal(size=1096))


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.sweep
def test_false_alarms_are_rare_even_with_gaps(model):
    alarms = 0
    for seed in range(42):
        x = events(seed, np.full(1000, [0.01, 0.05, 0.3][seed % 3]))
        x[400 : 400 + 200 * (seed % 2)] = np.nan
        alarms += fitted(model, x).change_points.size > 0
    assert alarms <= 2


@pytest.mark.parametrize("missing", [slice(None, None, 5), slice(1000, 2000)])
def test_gaps_leave_the_rate_unbiased(missing):
    rates = []
    for seed in range(40):
        x = events(seed, np.full(5000, 0.1))
        x[missing] = np.nan
        rates.append(NHPP(0.5).evaluate(x, []).regimes[0].mean_rate)
    assert np.mean(rates) == pytest.approx(0.1, rel=0.025)


@pytest.mark.parametrize("model", [NHPP(1.5), ThresholdLadder(autocorrelation=0)], ids=repr)
@pytest.mark.parametrize("points", [[], [30], [30, 60]])
def test_uncertainty_is_what_evaluate_implies(model, points):
    x = np.random.default_rng(0).normal(np.repeat([0, 2.5, 0], 30))
    result = model.evaluate(x, points)
    bounds, expected = [0, *points, 90], np.zeros(90)
    spans = [(bounds[j], bounds[j + 2], points[:j] + points[j + 1 :]) for j in range(len(points))]
    spans += [(bounds[j], bounds[j + 1], points) for j in range(len(points) + 1)]
    for j, (start, stop, others) in enumerate(spans):
        options = [sorted([*others, step]) for step in range(start + 1, stop)] + [others]
        objectives = np.array([model.evaluate(x, option).objective for option in options])
        expected[start + 1 : stop] += special.softmax(-objectives)[:-1]
        if j < len(points):
            change = result.changes(0.8)[j]
            assert change.evidence == pytest.approx(objectives[-1] - result.objective)
            inside = special.softmax(-objectives[:-1])[
                change.lower - start - 1 : change.upper - start
            ]
            assert inside.sum() >= 0.8
    assert result.probabilities() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", [NHPP(0.5), ThresholdLadder()], ids=repr)
@pytest.mark.sweep
def test_intervals_and_forecasts_cover(model):
    located, foreseen = [], []
    for seed in range(120):
        x = events(seed, np.repeat([0.1, 0.45], [500, 700]))
        result = fitted(model, x[:1000])
        located.append(any(lower <= 500 <= upper for lower, upper in result.intervals(0.9)))
        _, lower, upper = result.forecast(200, 0.9)
        foreseen.append(lower <= x[1000:].sum() <= upper)
        assert upper - lower < 60
    assert np.mean(located) >= 0.85 and np.mean(foreseen) >= 0.85


def test_forecast_covers_a_level_rate_although_the_weibull_prior_slopes_down():
    covered = []
    for seed in range(200):
        counts = np.random.default_rng(seed).poisson(np.repeat([2, 3], [700, 596]))
        _, lower, upper = NHPP(None).evaluate(counts[:1096], [700]).forecast(200)
        covered.append(lower <= counts[1096:].sum() <= upper)
    assert 0.87 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("draw", [lambda r: r.random(500) < 0.4, lambda r: r.poisson(1.5, 500)])
@pytest.mark.sweep
def test_fit_test_has_its_level(draw):
    p_values = [
        NHPP(None).evaluate(draw(np.random.default_rng(seed)), []).goodness_of_fit(39, seed).p_value
        for seed in range(100)
    ]
    assert 0.1 <= np.mean(np.array(p_values) <= 0.2) <= 0.3


def test_fit_test_rejects_wrong_models():
    rising = events(0, np.linspace(0.05, 0.5, 1000))
    assert NHPP(None, "constant").evaluate(rising, []).goodness_of_fit().p_value < 0.01
    assert NHPP(1).evaluate(autoregressive(0, 0.8), []).goodness_of_fit().p_value < 0.01
    with pytest.raises(TypeError, match="ladder"):
        ThresholdLadder().evaluate(rising, []).goodness_of_fit()


def test_comparison_prefers_the_true_family():
    t = np.arange(1.0, 1501)
    counts = np.random.default_rng(0).poisson(naive.step_means("goel-okumoto", t, (2000, 3e-3)))
    ranking = compare_intensities(counts, ExactChangePointSearch(NHPP(None)))
    assert ranking[0].intensity == "goel-okumoto" and ranking[0].excess == 0
    assert ranking[-1].excess > 20 and len(ranking) == 5


@pytest.mark.filterwarnings("ignore:the series has overdispersion")
def test_clustering_warns_and_declustering_cures_it():
    with pytest.warns(ClusteringWarning, match="decluster=1"):
        fitted(NHPP("85%"), autoregressive(1, 0.8))
    with pytest.warns(ClusteringWarning):
        fitted(NHPP(None), np.random.default_rng(0).negative_binomial(0.5, 0.3, 1000))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fitted(NHPP("85%", decluster=1), autoregressive(1, 0.8)).change_points.size == 0
        for seed in range(30):
            fitted(NHPP(), paper_series(2, seed)[0])


@pytest.mark.parametrize(("n_changes", "least"), [(1, 0.95), (3, 0.95), (10, 0.88), (50, 0.82)])
def test_ladder_finds_the_papers_changes(n_changes, least):
    scores = []
    for seed in range(40):
        x, truth = paper_series(n_changes, seed)
        found = fitted(ThresholdLadder(), x).change_points
        hits = np.sum(np.abs(found[:, None] - truth).min(axis=0) <= 10)
        scores.append(2 * min(hits, found.size) / (found.size + truth.size))
    assert np.mean(scores) >= least


def test_ladder_allows_for_autocorrelation_but_not_for_shifts():
    results = [fitted(ThresholdLadder(), autoregressive(seed, 0.8)) for seed in range(40)]
    assert sum(result.change_points.size > 0 for result in results) <= 4
    assert np.mean([r.model["autocorrelation"] for r in results]) == pytest.approx(0.8, abs=0.03)
    assert fitted(ThresholdLadder(), paper_series(20)[0]).model["autocorrelation"] < 0.12


def test_ladder_cost_is_the_dirichlet_marginal_likelihood():
    x = np.random.default_rng(0).gamma(2, 20, 2000)
    result = ThresholdLadder(thresholds=[55, 12, 35], autocorrelation=0.5).evaluate(x, [700])
    total = 3 * 0.8 * np.log(2000)
    for part in (x[:700], x[700:]):
        counts = np.histogram(part, [0, 12, 35, 55, np.inf])[0]
        total += special.gammaln(part.size + 2) - special.gammaln(2)
        total -= np.sum(special.gammaln(counts + 0.5) - special.gammaln(0.5))
    assert result.objective == pytest.approx(total)
    assert result.forecast(100, threshold=35).expected == pytest.approx(
        100 * np.mean(x[700:] > 35), rel=0.01
    )
    lower, upper = result.band(2000)
    assert lower < result.n_events < upper


def test_ladder_spends_no_band_on_ties_and_ignores_the_scale():
    rng = np.random.default_rng(0)
    rain = rng.exponential(np.repeat([1, 5], 600)) * (rng.random(1200) < 0.5)
    result = fitted(ThresholdLadder(), rain)
    assert result.threshold[0] == 0 and np.unique(result.threshold).size == 7
    assert np.abs(result.change_points - 600).max() < 20
    assert fitted(ThresholdLadder(), np.sqrt(rain)).objective == result.objective
