import naive
import numpy as np
import pytest
from simulated import coin

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch, Rate, ThresholdLadder


def shortfalls(model, n_series, longest, **settings):
    rng = np.random.default_rng(0)
    for seed in range(n_series):
        counts = naive.random_counts(rng, int(rng.integers(60, longest)))
        counts[::9] = np.maximum(counts[::9], 1 if settings else 0)  # room for the constraints
        exact = ExactChangePointSearch(model, **settings).fit(counts)
        genetic = GeneticChangePointSearch(model, random_state=seed, **settings).fit(counts)
        yield genetic.objective_ - exact.objective_


@pytest.mark.parametrize(
    ("model", "n_series", "longest"),
    [
        (NHPP(None), 200, 4000),
        (NHPP(None, prior="paper"), 50, 2000),
        (ThresholdLadder(), 50, 2000),
        *((NHPP(None, family), 15, 600) for family in naive.FAMILIES[1:]),
    ],
    ids=repr,
)
@pytest.mark.sweep
def test_default_search_reaches_the_optimum(model, n_series, longest):
    assert max(map(abs, shortfalls(model, n_series, longest))) < 1e-6


@pytest.mark.parametrize(
    "settings", [{"min_size": 15}, {"max_change_points": 1}, {"n_change_points": 3}], ids=str
)
@pytest.mark.sweep
def test_constrained_search_is_near_the_optimum(settings):
    gaps = np.array(list(shortfalls(NHPP(None), 60, 1500, **settings)))
    assert gaps.min() > -1e-6 and gaps.max() < 1 and np.mean(gaps < 1e-6) >= 0.95


@pytest.mark.sweep
def test_changes_demanded_of_noise_are_the_best_ones():
    for seed in range(40):
        x, settings = coin(seed, [0.1], 5000), {"model": Rate(0.5), "n_change_points": 6}
        found = GeneticChangePointSearch(random_state=seed, **settings).fit(x)
        best = ExactChangePointSearch(**settings).fit(x)
        assert found.objective_ == pytest.approx(best.objective_, abs=1e-6)


@pytest.mark.sweep
def test_slow_families_reach_the_optimum_of_long_regimes_too():
    x = np.random.default_rng(4).random(60_000) < np.repeat([0.3, 0.35, 0.25], 20_000)
    model = NHPP(intensity="goel-okumoto")
    genetic = GeneticChangePointSearch(model, random_state=0).fit(x).result_
    assert genetic == ExactChangePointSearch(model).fit(x).result_ and genetic.change_points.size


def test_finds_a_short_burst_in_a_long_series():
    x = np.random.default_rng(1).random(300_000) < 0.01
    x[200_000:200_025] = True
    assert GeneticChangePointSearch(random_state=0).fit_predict(x).tolist() == [200_000, 200_025]


@pytest.mark.parametrize("build", [GeneticChangePointSearch, GeneticChangePointSearch.paper])
def test_one_seed_gives_one_history_at_any_n_threads(build):
    rates = np.random.default_rng(2).uniform(0.05, 0.6, 40).repeat(2000)
    x = np.random.default_rng(3).random(rates.size) < rates

    def history(seed, n_threads):
        search = build(random_state=seed, n_threads=n_threads, generations=8).fit(x)
        return [(g.objective, g.change_points.tolist()) for g in search.history_], search.result_

    assert history(0, 1) == history(0, 2) == history(0, 7)
    assert build is GeneticChangePointSearch or history(0, 1) != history(1, 1)


def test_the_papers_search_keeps_its_best_but_no_elite(stepped):
    search = GeneticChangePointSearch.paper(random_state=0).fit(stepped)
    objectives = [generation.objective for generation in search.history_]
    assert [generation.number for generation in search.history_] == list(range(50))
    assert search.objective_ == pytest.approx(min(objectives))
    assert np.diff(objectives).max() > 0
    for generation in search.history_[::7]:
        evaluated = search.model.evaluate(stepped, generation.change_points)
        assert evaluated.objective == pytest.approx(generation.objective)


def test_the_memetic_search_breeds_ranked_generations_and_keeps_its_elite(stepped):
    seen = []
    GeneticChangePointSearch(random_state=0, callback=seen.append).fit(stepped)
    assert len(seen) > 2 and np.diff([generation.objective for generation in seen]).max() <= 0
    for generation in seen:
        scores = [NHPP().evaluate(stepped, points).objective for points in generation.population]
        assert len(scores) == 4 and scores == sorted(scores)


def test_patience_and_callback_stop_the_search(stepped):
    search = GeneticChangePointSearch.paper(random_state=0, generations=500, patience=4)
    objectives = [generation.objective for generation in search.fit(stepped).history_]
    assert len(objectives) - 1 - np.argmin(objectives) == 4
    search.set_params(callback=lambda generation: generation.number == 2)
    assert len(search.fit(stepped).history_) == 3
    with pytest.raises(ZeroDivisionError):
        search.set_params(callback=lambda generation: 1 / 0).fit(stepped)


def test_numpy_generators_seed_the_search(stepped):
    for make in (np.random.default_rng, np.random.RandomState):
        first, second = (
            GeneticChangePointSearch.paper(random_state=make(5)).fit(stepped) for _ in range(2)
        )
        assert first.history_[0].objective == second.history_[0].objective
