import naive
import numpy as np
import pytest
from sweeps import few

from cpgen import baselines
from cpgen.datasets import paper_series


@pytest.mark.parametrize("seed", few(range(25), 5))
def test_pelt_equals_unpruned_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(rng.normal(0, 2, 15).repeat(8))
    min_size, penalty = int(rng.choice([1, 2, 7, 15])), rng.uniform(0.5, 10)
    costs = np.full((121, 121), np.inf)
    for start, stop in zip(*np.triu_indices(121, min_size), strict=True):
        costs[start, stop] = x[start:stop].var() * (stop - start)
    objective, points = naive.partition(costs, penalty)
    found = baselines.pelt(x, penalty, sigma=1, min_size=min_size)
    assert found.objective == pytest.approx(objective)
    assert found.change_points.tolist() == points


def test_pelt_defaults_find_the_papers_changes():
    x, truth = paper_series(3)
    found = baselines.pelt(np.log(x)).change_points
    assert np.abs(found[:, None] - truth).min(axis=0).max() <= 5 and found.size <= 4


def test_cusum_follows_pages_recursion(stepped):
    stepped[50] = np.nan
    chart = baselines.cusum(stepped[:600], slack=1, decision_interval=4, target=0, sigma=1)
    upper = lower = 0
    for t, value in enumerate(stepped[:600]):
        if not np.isnan(value):
            upper, lower = max(0, upper + value - 1), max(0, lower - value - 1)
        assert (chart.upper[t], chart.lower[t]) == pytest.approx((upper, lower))
        assert (t in chart.alarms) == (max(upper, lower) > 4)
    assert chart.change_points == pytest.approx([300], abs=2)


def test_li_lund_minimises_the_log_normal_mdl():
    x, truth = paper_series(1)
    points, objective = baselines.li_lund(x, generations=200, random_state=0)
    parts = np.split(np.log(x), points)
    variance = sum(part.var() * part.size for part in parts) / x.size
    expected = x.size / 2 * np.log(variance) + sum(np.log(part.size) for part in parts) / 2
    assert objective == pytest.approx(expected + np.log(points.size) + np.log(points[1:]).sum())
    assert np.abs(points - truth[0]).min() <= 5
    with pytest.raises(ValueError, match="positive"):
        baselines.li_lund([1, 0, 2])
