import naive
import numpy as np
import pytest

from cpgen import NHPP, ExactChangePointSearch, Gamma
from cpgen._native import kernels
from cpgen.models.base import Context
from cpgen.series.values import as_series

every_family = pytest.mark.parametrize("family", naive.FAMILIES)


def compiled(family, counts):
    return NHPP(None, family)._binder()(as_series(counts), Context()).compile()


def random_regimes(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count // 2):
        counts = naive.random_counts(rng, int(np.exp(rng.uniform(3, 8))))
        yield from ((counts, *naive.random_span(rng, counts)) for _ in range(2))


@every_family
@pytest.mark.sweep
def test_fit_is_no_worse_than_scipy_from_several_starts(family):
    for counts, start, stop in random_regimes(0, 200):
        plain = naive.Regime(family, counts, start, stop)
        cost = compiled(family, counts).costs(start, stop)[0]
        cost -= len(plain.bounds) / 2 * np.log(plain.t.size)
        assert cost <= plain.minimum() + 1e-6


@every_family
def test_reported_objective_is_the_plain_formula_at_the_reported_parameters(family):
    rng = np.random.default_rng(1)
    for counts, start, stop in random_regimes(1, 60):
        seen = np.flatnonzero(~np.isnan(counts))[1:]
        points = np.unique([*rng.choice(seen, 2), *np.intersect1d([start, stop], seen)])
        result = NHPP(None, family).evaluate(counts, points)
        total = naive.mdl_penalty(points, counts.size)
        for regime in result.regimes:
            logs = np.log(list(regime.parameters.values()))
            total += naive.Regime(family, counts, regime.start, regime.stop)(logs)
            total += logs.size / 2 * np.log(regime.n_observed)
        assert result.objective == pytest.approx(total, abs=1e-6)
        bounds = [0, *points, counts.size]
        searched = compiled(family, counts).costs(bounds[:-1], bounds[1:]).sum()
        assert searched + naive.mdl_penalty(points, counts.size) == pytest.approx(total, abs=1e-6)


@every_family
def test_value_and_gradient_match_plain_differences(family):
    rng = np.random.default_rng(2)
    for counts, start, stop in random_regimes(2, 100):
        plain = naive.Regime(family, counts, start, stop)
        logs = rng.choice(plain.starts()) + rng.normal(0, 0.03, len(plain.bounds))
        value, gradient = compiled(family, counts).neg_log_posterior(start, stop, logs)
        assert value == pytest.approx(plain(logs), rel=1e-8, abs=1e-8)
        differences = [(plain(logs + h) - plain(logs - h)) / 2e-6 for h in 1e-6 * np.eye(logs.size)]
        assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-5 + 1e-8 * abs(value))


@every_family
def test_floor_bounds_what_a_regime_gains_by_growing(family):
    rng = np.random.default_rng(3)
    for _ in range(20):
        counts = naive.random_counts(rng, 2000)
        seen = np.flatnonzero(~np.isnan(counts))
        a, b, c = np.sort([rng.choice(seen, 3, replace=False) for _ in range(100)]).T
        fit = compiled(family, counts)
        assert (fit.costs(a, c) >= fit.costs(a, b) + fit.costs(b, c, floors=True) - 1e-6).all()


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("weibull", (0.7, 0.01)),
        ("weibull", (1.3, 8)),
        ("musa-okumoto", (3000, 10_000)),
        ("goel-okumoto", (30_000, 1e-4)),
        ("generalized-goel-okumoto", (30_000, 1e-6, 1.5)),
        ("generalized-goel-okumoto", (40_000, 2e-3, 0.7)),
        ("constant", (0.8,)),
    ],
)
def test_simulated_rate_comes_back(family, truth):
    t = np.arange(1.0, 20_001)
    counts = np.random.default_rng(4).poisson(naive.step_means(family, t, truth))
    result = NHPP(None, family).evaluate(counts, [])
    later = t[1000::1000]
    assert result.intensity(later) == pytest.approx(
        np.exp(naive.log_rates(family, later, truth)), rel=0.06
    )


@every_family
@pytest.mark.sweep
def test_one_step_and_empty_regimes_at_large_times(family):
    n = 3_000_000
    counts = np.zeros(n)
    counts[::1000] = counts[-1] = 1
    fit = compiled(family, counts)
    for start, stop in ((n - 1, n), (n - 2, n - 1), (n - 900, n - 1), (0, 1), (1, 2)):
        plain = naive.Regime(family, counts, start, stop)
        cost = fit.costs(start, stop)[0] - len(plain.bounds) / 2 * np.log(stop - start)
        assert plain.minimum() - 1 < cost <= plain.minimum() + 1e-6


def test_own_priors(stepped):
    own = {"alpha": Gamma(shape=2, rate=1), "beta": (1.2, 3)}
    assert NHPP(prior=own).evaluate(stepped, [300]) == NHPP(prior="paper").evaluate(stepped, [300])
    result = NHPP(None, "constant", {"alpha": Gamma(5, 10)}).evaluate([3, 0, 1, 2], [])
    assert result.regimes[0].parameters["alpha"] == pytest.approx((6 + 5 - 1) / (4 + 10))
    with pytest.warns(UserWarning, match="Weibull intensity only"):
        NHPP(intensity="goel-okumoto", prior="paper").evaluate(stepped, [])


@every_family
def test_instruction_sets_agree(family):
    rng = np.random.default_rng(5)
    cases = [naive.random_counts(rng, 400) for _ in range(4)]
    starts, stops = np.sort(rng.integers(401, size=(2, 500)), axis=0)
    default, answers = kernels.current(), []
    try:
        for name in kernels.available():
            kernels.select(name)
            costs = [compiled(family, counts).costs(starts, stops) for counts in cases]
            search = ExactChangePointSearch(NHPP(None, family))
            answers.append([*np.concatenate(costs), *(search.fit(c).objective_ for c in cases)])
    finally:
        kernels.select(default)
    for answer in answers:
        np.testing.assert_allclose(answer, answers[0], rtol=0, atol=1e-7)
    assert default == kernels.available()[-1]
