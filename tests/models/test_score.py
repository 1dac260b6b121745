"""The engine's score against dense linear algebra, and its search against enumeration."""

import itertools

import naive
import numpy as np
import pytest
from naive import EPISODE, GRADUAL, PEAK, STEP, TURN
from scipy import special, stats
from simulated import air, coin, overdispersed, red_noise

from cpgen import find_changes
from cpgen._native import intervals, rate_priors
from cpgen._native.inspection import Panel
from cpgen.models.baseline.shapes import Shape

RECORDS = {
    "events": lambda: find_changes(coin(0, [0.1, 0.3, 0.2], 500), 0.5),
    "counts": lambda: find_changes(overdispersed(1, np.repeat([20, 30], 400)), None),
    "shares": lambda: find_changes(
        np.random.default_rng(2).binomial(50, np.repeat([0.9, 0.8], 90)), None, trials=50
    ),
    "values among spells and seasons": lambda: find_changes(air(3, 6, -1), cycles=[365.25]),
    "values that swing": lambda: find_changes(red_noise(np.random.default_rng(4), 900, 0.95)),
}


def panel_of(result):
    (engine := result._details.bound.record.engine()).find()
    return Panel(engine)


def random_shape(rng, edges):
    start, top, end = np.sort(rng.choice(edges[1:-1], 3, replace=False)).tolist()
    return [
        Shape(STEP, start, edges[-1]),
        Shape(EPISODE, start, end),
        Shape(GRADUAL, start, end),
        Shape(TURN, start, edges[-1]),
        Shape(TURN, 0, end),
        Shape(PEAK, start, end, top),
        Shape(PEAK, start, end, start),
    ][rng.integers(7)]


@pytest.mark.parametrize("name", RECORDS)
def test_the_score_is_that_of_dense_matrices(name):
    panel, rng, kinds = panel_of(RECORDS[name]()), np.random.default_rng(0), set()
    cells = panel.cells
    models = [panel.best]
    for k in range(24):
        models.append((k % 3 == 0, [random_shape(rng, cells["edges"]) for _ in range(k % 4)]))
    for sloped, shapes in models:
        if (score := panel.score(sloped, shapes)) is not None:
            kinds |= {shape[0] for shape in shapes}
            expected = naive.engine_score(cells, sloped, shapes, rate_priors.current())
            assert score == pytest.approx(expected, abs=0.02)  # it skips noises that are far behind
    assert len(kinds) >= 4


def every_model(n_steps):
    """Of up to two jumps' shapes, or any one shape; with a trend and without."""
    dates, ends = range(1, n_steps), range(n_steps + 1)
    boxes = [Shape(STEP, date, n_steps) for date in dates]
    boxes += [Shape(EPISODE, *pair) for pair in itertools.combinations(dates, 2)]
    slopes = [
        Shape(GRADUAL, *pair) for pair in itertools.combinations(ends, 2) if pair != (0, n_steps)
    ]
    slopes += [
        Shape(PEAK, a, c, b)
        for a, b, c in itertools.combinations_with_replacement(dates, 3)
        if b < c
    ]
    sets = [[], *([shape] for shape in boxes + slopes), *itertools.combinations(boxes, 2)]
    return itertools.product((False, True), sets)


def test_the_search_finds_the_best_model_of_a_short_record():
    shortfalls, models, n_changed = [], list(every_model(20)), 0
    for seed in range(30):
        rng, t = np.random.default_rng(seed), np.arange(20)
        a, b = np.sort(rng.choice(np.arange(4, 17), 2, replace=False))
        level = [t >= a, (t >= a) & (t < b + 3), 1.0 * (t >= a) + (t >= b), t / 15, 0 * t][seed % 5]
        panel = panel_of(find_changes(4 * level + rng.normal(size=20)))
        best = max(s for model in models if (s := panel.score(*model)) is not None)
        shortfalls.append(best - panel.score(*panel.best))
        n_changed += bool(panel.best[1])
    assert np.mean(np.array(shortfalls) < 0.1) >= 0.9 and max(shortfalls) < 2.5
    assert n_changed >= 12


@pytest.mark.parametrize("events", [(0.3, 40), (3, 3), (25, 700), (1e5, 2e7), (1, 1e4), (3e6, 3)])
@pytest.mark.parametrize("tail", [0.25, 0.05, 1e-4, 1e-9])
def test_a_ratios_interval_is_jeffreys(events, tail):
    a, b = events
    shares = stats.beta.ppf([tail, 1 - tail], a + 0.5, b + 0.5)
    expected = 2 * b / a * np.exp(special.logit(shares))
    lower, upper = intervals.interval(2, a, b, tail, False)
    assert (lower, upper) == pytest.approx(
        np.clip(expected, [2 * np.exp(-40), 2], [2, 2 * np.exp(40)]), rel=2e-3
    )


@pytest.mark.parametrize("freedom", [3, 11.5, 400])
def test_a_tail_allows_for_students_law(freedom):
    expected = stats.norm.cdf(stats.t.ppf(0.05, freedom))
    assert intervals.normal_tail(0.05, freedom) == pytest.approx(expected, rel=1e-3)
