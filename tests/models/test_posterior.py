"""The paper's parameters' intervals, against a plain sum over a fine grid."""

import numpy as np
import pytest
from simulated import coin

from cpgen import NHPP, Segmentation, find_changes
from cpgen.models.intensities import FAMILIES


def summed(result, j, found, points, shares_steps):
    """Over a box in the logarithms that reaches far beyond the intervals that were found."""
    family, regime = FAMILIES[result.model["intensity"]], result.regimes[j]
    logs = np.log(list(found.values()))
    axes = [np.linspace(a - 3 * (b - a), b + 2 * (b - a), points) for a, b in logs]
    grid = [np.exp(x) for x in np.meshgrid(*axes, indexing="ij", sparse=True)]
    priors, counts = result._details.process.priors, result.counts
    total = sum(p.shape * np.log(x) - p.rate * x for p, x in zip(priors, grid, strict=True))
    with np.errstate(all="ignore"):
        for t in range(regime.start + 1, regime.stop + 1):
            if not np.isnan(counts[t - 1]):
                mean = family.cumulative(t, *grid) - family.cumulative(t - 1, *grid)
                rate = mean if shares_steps else family.rate(t, *grid)
                total = total - mean + (counts[t - 1] and counts[t - 1] * np.log(rate))
    weights = np.exp(np.nan_to_num(total - np.nanmax(total), nan=-np.inf))
    for k, axis in enumerate(axes):
        masses = weights.sum(axis=tuple({*range(len(axes))} - {k}))
        yield np.interp([0.05, 0.95], (masses.cumsum() - masses / 2) / masses.sum(), axis)


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("intensity", FAMILIES)
def test_intervals_are_the_posteriors_quantiles(intensity, counted):
    x = np.random.default_rng(0).poisson(2, 90) * 1.0 if counted else coin(0, [0.5, 0.25], 45)
    x[10:16] = np.nan
    result = NHPP(None if counted else 0.5, intensity).evaluate(x, [45])
    for j, found in enumerate(result.parameter_intervals()):
        points = 500 if len(found) < 3 else 70
        for ours, theirs in zip(
            found.values(), summed(result, j, found, points, counted), strict=True
        ):
            assert np.log(ours) == pytest.approx(
                theirs, abs=(0.02 if len(found) < 3 else 0.04) * np.ptp(theirs)
            )


def test_a_long_regimes_interval_holds_the_truth_and_survives_saving():
    t = np.arange(50_001.0)
    x = np.random.default_rng(0).poisson(np.diff((t / 2) ** 0.9))
    result = NHPP(None).evaluate(x, [])
    (found,) = result.parameter_intervals(0.99)
    assert found["alpha"][0] < 0.9 < found["alpha"][1] < 0.94
    assert found["beta"][0] < 2 < found["beta"][1] < 3.5
    assert Segmentation.from_json(result.to_json()).parameter_intervals(0.99) == [found]


def test_a_regime_without_events_has_intervals_too():
    _, empty = NHPP(0.5).evaluate(coin(0, [0.4, 0], 100), [100]).parameter_intervals()
    assert all(0 < lower < upper < np.inf for lower, upper in empty.values())


def test_only_the_papers_model_has_them(stepped):
    with pytest.raises(ValueError, match="for the paper's model"):
        find_changes(stepped, 1).parameter_intervals()


def test_detect_prints_them(cli, tmp_path):
    pytest.importorskip("pyarrow")
    np.savetxt(source := tmp_path / "x.csv", x := coin(0, [0.3], 400), header="x", comments="")
    lower, upper = NHPP(0.5).evaluate(x, []).parameter_intervals()[0]["alpha"]
    assert f"{lower:#.3g} to {upper:#.3g}" in cli("detect", source, "--threshold", 0.5)[1]
