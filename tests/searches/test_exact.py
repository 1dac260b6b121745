import naive
import numpy as np
import pytest
from sweeps import few

from cpgen import NHPP, ExactChangePointSearch, Rate, ThresholdLadder

MODELS = [
    *(NHPP(None, family) for family in naive.FAMILIES),
    ThresholdLadder(4),
    Rate(None),
    Rate(None, cycles=[3], trend=True),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)


def cost_matrix(model, counts):
    starts, stops = np.triu_indices(counts.size + 1, 1)
    fit = model.evaluate(counts, [])._details.bound.compile()
    costs = np.full((counts.size + 1,) * 2, np.inf)
    costs[starts, stops] = fit.costs(starts, stops)
    return costs, fit.change_terms


def random_limits(rng):
    size = int(rng.integers(0, 5))
    return [{}, {}, {"n_change_points": size}, {"max_change_points": size}][rng.integers(4)]


@every_model
@pytest.mark.filterwarnings("ignore:the series has overdispersion")
def test_equals_brute_force(model):
    rng, sizes_found = np.random.default_rng(0), set()
    for _ in range(40):
        counts = rng.poisson(rng.choice([0.2, 4, 25], 4).repeat(3)).astype(float)
        counts[rng.random(12) < rng.choice([0, 0.25])] = np.nan
        counts[rng.choice(12, 3, replace=False)] = 1, 2, 3
        kind, min_size = rng.choice(["exceedances", "edges", "all"]), int(rng.choice([1, 1, 2, 3]))
        limits = random_limits(rng)
        costs, (penalty, mdl) = cost_matrix(model, counts)
        most = limits.get("n_change_points", limits.get("max_change_points", 11))
        best = naive.brute_force(
            costs,
            (lambda p: naive.mdl_penalty(p, 12))
            if mdl
            else (lambda p, each=penalty: each * len(p)),
            ~np.isnan(counts),
            naive.candidates_of(counts, "all" if isinstance(model, ThresholdLadder) else kind),
            min_size,
            range(limits.get("n_change_points", 0), most + 1),
        )
        search = ExactChangePointSearch(model, candidates=kind, min_size=min_size, **limits)
        if best == np.inf:
            with pytest.raises(ValueError, match="impossible"):
                search.fit(counts)
        else:
            assert search.fit(counts).objective_ == pytest.approx(best, abs=1e-6)
            sizes_found.add(search.change_points_.size)
    assert len(sizes_found) >= 4


@pytest.mark.parametrize("model", [MODELS[0], MODELS[4]], ids=repr)
def test_ln_j_is_settled_exactly_when_many_changes_are_marginal(model):
    rng = np.random.default_rng(1)
    for _ in range(40):
        counts = rng.poisson(np.resize([2, rng.uniform(5, 7)], 20).repeat(8)).astype(float)
        costs, _ = cost_matrix(model, counts)
        n, places = counts.size, np.log(np.arange(counts.size + 1).clip(1))
        best, value = costs[0, n], costs[0]
        for size in range(1, 25):  # plain dynamic programming, one layer for each J
            value = (value[:, None] + (size > 1) * places[:, None] + costs).min(axis=0)
            best = min(best, value[n] + np.log(size) + size * np.log(n - 1))
        search = ExactChangePointSearch(model, candidates="all").fit(counts)
        assert search.objective_ == pytest.approx(best, abs=1e-6)


@every_model
@pytest.mark.sweep
def test_pruning_changes_nothing(model):
    rng = np.random.default_rng(2)
    slow = "okumoto" in getattr(model, "intensity", "")
    for _ in range(12 if slow else 40):
        counts = naive.random_counts(rng, int(rng.integers(100, 300 if slow else 1200)))
        search = ExactChangePointSearch(
            model,
            candidates=rng.choice(["edges", "all"]),
            min_size=int(rng.choice([1, 1, 5, 12])),
            **(random_limits(rng) if np.nansum(counts > 0) > 30 else {}),
        )
        pruned = search.fit(counts).objective_
        assert search.set_params(prune=False).fit(counts).objective_ == pytest.approx(
            pruned, abs=1e-6
        )


@pytest.mark.parametrize("seed", few(range(120), 8))
def test_functional_pruning_changes_nothing_in_long_regimes(seed):
    """With lenient prices and faint changes, so that many starts nearly win."""
    rng, size = np.random.default_rng(seed), 4000
    levels = np.exp(rng.normal(0, rng.choice([0, 0.1, 0.3]), 4)).repeat(size // 4)
    means = rng.choice([0.15, 0.4, 5]) * levels * np.exp(seed % 2 * np.sin(np.arange(size) / 8))
    counts = rng.poisson(means * rng.gamma(shape := rng.choice([2, 1e6]), 1 / shape, size)) * 1.0
    counts[rng.random(size) < rng.choice([0, 0.2])] = np.nan
    threshold, cycles = None if seed % 4 < 2 else np.nanmedian(counts), [16 * np.pi] * (seed % 2)
    search = ExactChangePointSearch(
        Rate(threshold, cycles=cycles, false_alarms=rng.choice([0.05, 0.5])),
        min_size=int(rng.choice([1, 1, 300])),
        **random_limits(rng),
    )
    pruned = search.fit(counts).objective_
    assert search.set_params(prune=False).fit(counts).objective_ == pytest.approx(pruned, abs=1e-6)


@pytest.mark.parametrize("settings", [{"prune": False}, {"n_change_points": 5000}])
@pytest.mark.sweep
def test_hours_of_work_are_refused(settings):
    x = np.random.default_rng(3).random(1_000_000)
    with pytest.raises(ValueError, match=r"GeneticChangePointSearch.*max_seconds=None"):
        ExactChangePointSearch(**settings).fit(x)


def test_one_can_insist(stepped):
    with pytest.raises(ValueError, match="max_seconds=1e-09"):
        ExactChangePointSearch(max_seconds=1e-9).fit(stepped)
    assert ExactChangePointSearch(max_seconds=None).fit_predict(stepped).size == 2
