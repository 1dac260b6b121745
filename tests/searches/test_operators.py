import numpy as np
import pytest
from scipy import stats

from cpgen import GeneticChangePointSearch, _core

TRIALS = 40_000
NOBODY = np.empty(0, np.intc)


def agrees(observed, chances):
    chances = np.array(chances, float)
    return stats.chisquare(observed, chances / chances.sum() * np.sum(observed)).pvalue > 1e-3


def children(mother, father, n_candidates, **changed):
    paper = GeneticChangePointSearch.paper()
    names = ("initial", "crossover", "shift", "mutation")
    odds = {name: getattr(paper, f"{name}_probability") for name in names} | changed
    genes = np.zeros((TRIALS, n_candidates + 1), np.uint8)
    _core.sample_children(np.array(mother, np.intc), np.array(father, np.intc), odds, 0, genes)
    assert genes.max() == 1 and not genes[:, 0].any()
    return genes


def test_parents_are_drawn_by_rank():
    parents = np.empty((TRIALS, 2), np.intc)
    _core.sample_parents(6, 0, parents)
    mothers = np.bincount(parents[:, 0])
    assert agrees(mothers, [6, 5, 4, 3, 2, 1])
    assert not agrees(mothers, [7, 6, 5, 4, 3, 2])
    for mother in range(6):
        fathers = np.bincount(parents[parents[:, 0] == mother, 1], minlength=6)
        assert fathers[mother] == 0
        assert agrees(np.delete(fathers, mother), [5, 4, 3, 2, 1])


def test_first_generation_takes_each_candidate_independently():
    genes = children(NOBODY, NOBODY, 30)[:, 1:]
    assert agrees(genes.sum(axis=0), np.ones(30))
    sizes = np.bincount(np.minimum(genes.sum(axis=1), 6).astype(int))
    for chance, right in ((0.06, True), (0.065, False)):
        masses = stats.binom.pmf(range(6), 30, chance)
        assert agrees(sizes, [*masses, 1 - masses.sum()]) == right


def test_crossover_keeps_each_joined_point_half_the_time_even_if_shared():
    genes = children([2, 5], [5, 8], 10, shift=0, mutation=0)
    assert genes.sum() == genes[:, [2, 5, 8]].sum()
    assert agrees(np.bincount(genes[:, [2, 5, 8]] @ [1, 2, 4]), np.ones(8))


def test_shift_odds():
    moves = children([5], [5], 10, crossover=1, mutation=0).sum(axis=0)[4:7]
    assert moves.sum() == TRIALS
    assert agrees(moves, [0.3, 0.4, 0.3])
    assert not agrees(moves, [0.4, 0.3, 0.4])


def test_mutation_adds_one_uniform_candidate():
    genes = children([5], [5], 10, crossover=0)
    sizes = np.bincount(genes.sum(axis=1).astype(int))
    assert agrees(sizes, [0.97, 0.03])
    assert not agrees(sizes, [0.96, 0.04])
    assert agrees(genes.sum(axis=0)[1:], np.ones(10))


def test_shifts_stay_in_range_and_merge():
    assert children([1, 2], [2, 3], 3, crossover=1, shift=1).sum(axis=1).min() == 2


@pytest.mark.parametrize("strategy", ["paper", "memetic"])
@pytest.mark.parametrize("n_steps", [2, 5, 30, 900])
def test_no_generation_holds_a_chromosome_twice(stepped, strategy, n_steps):
    seen = []
    search = GeneticChangePointSearch.paper(strategy=strategy, random_state=1, generations=15)
    search.set_params(callback=seen.append).fit(stepped[:n_steps])
    assert len(seen) == 15
    for generation in seen:
        assert len({tuple(c) for c in generation.population}) == len(generation.population)
        assert n_steps < 900 or len(generation.population) == 50
