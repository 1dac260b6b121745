import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from cpgen import NHPP, ExactChangePointSearch, Segmentation, ThresholdLadder

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture
def gappy(stepped):
    stepped[100:150] = np.nan
    return stepped


def test_curves_follow_the_parameters(gappy):
    result = NHPP(1).evaluate(gappy, [300, 600])
    for t, j in ((1, 0), (300, 0), (300.5, 1), (600, 1), (601, 2), (2000, 2)):
        alpha, beta = result.regimes[j].parameters.values()
        assert result.intensity(t) == pytest.approx(alpha / beta * (t / beta) ** (alpha - 1))
    pieces = [(0, 100), (150, 300), (300, 600), (600, 700.25)]
    area = sum(integrate.quad(result.intensity, *piece)[0] for piece in pieces)
    assert result.cumulative_mean(700.25) == pytest.approx(area)
    assert np.ptp(result.cumulative_mean([100, 120.5, 150])) == 0 == result.cumulative_mean(0)
    beyond = result.cumulative_mean(1000) - result.cumulative_mean(900)
    assert beyond == pytest.approx(result.forecast(100).expected)
    assert result.band(700.25) == tuple(stats.poisson.ppf([0.025, 0.975], area))
    assert result.band(0) == (0, 0)
    assert result.intensity().shape == result.band()[0].shape == (900,)
    rates = result.intensity(np.arange(301, 601))
    assert result.regimes[1][-3:] == pytest.approx((rates.min(), rates.mean(), rates.max()))


def test_bad_arguments(stepped):
    result = NHPP().evaluate(stepped, [300])
    for call, cause in (
        (lambda: result.intensity(0), "above 0"),
        (lambda: result.cumulative_mean([-1]), "0 or more"),
        (lambda: result.band("2020"), "step numbers"),
        (lambda: result.intervals(90), "level"),
        (lambda: result.forecast(0), "horizon"),
        (lambda: result.forecast(5, threshold=1), "ladder"),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            call()


def test_result_is_immutable_and_owns_its_data(stepped):
    result = NHPP().evaluate(stepped, [300])
    twin = NHPP().evaluate(stepped.copy(), [300])
    stepped[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 0
    with pytest.raises(ValueError, match="read-only"):
        result.change_points[0] = 1
    result.regimes[0].parameters.clear()
    result.probabilities()[:] = result.counts[:] = 7
    assert result.to_json() == twin.to_json()


@pytest.mark.parametrize(
    "model", [NHPP(), NHPP(np.linspace(1, 2, 900), "generalized-goel-okumoto"), ThresholdLadder()]
)
def test_json_keeps_everything(gappy, model):
    result = ExactChangePointSearch(model).fit(gappy).result_
    text = result.to_json()
    opened = Segmentation.from_json(text)
    assert opened == result and opened.to_json() == text and opened.summary() == result.summary()
    assert opened.changes(0.5) == result.changes(0.5) and opened.forecast(30) == result.forecast(30)
    for method in ("intensity", "cumulative_mean", "band", "probabilities"):
        np.testing.assert_array_equal(getattr(opened, method)(), getattr(result, method)())
    saved = json.loads(text, parse_constant=pytest.fail)
    assert saved["format_version"] == 1 and saved["n_observed"] == 850
    assert saved["intervals"] == result.intervals().tolist()


@pytest.mark.parametrize("name", ["nhpp", "ladder"])
def test_results_saved_in_format_1_still_open(pd, name):
    text = (SAVED / f"format_1_{name}.json").read_text()
    opened = Segmentation.from_json(text)
    assert json.loads(opened.to_json()) == json.loads(text)
    assert opened.change_labels.tolist() == [pd.Timestamp("2020-01-31")]
    assert opened.cumulative_mean(60) == pytest.approx(opened.n_events, rel=0.1)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda saved: saved | {"format_version": 99}, "newer cpgen"),
        (lambda saved: saved | {"change_points": [7]}, "disagree"),
        (lambda saved: {"a": 1}, "format_version"),
        (lambda saved: [1], "cannot open"),
    ],
)
def test_damaged_json_is_refused(stepped, damage, cause):
    saved = json.loads(NHPP().evaluate(stepped, [300]).to_json())
    with pytest.raises(ValueError, match=cause):
        Segmentation.from_json(json.dumps(damage(saved)))


def test_summary_and_frame_carry_dates(pd, stepped):
    series = pd.Series(stepped, pd.date_range("2020-01-01", periods=900), name="pm\x1b[2J")
    result = NHPP(1).evaluate(series, [300, 600])
    summary, frame = result.summary(), result.to_frame()
    assert "2 changes in pm\\x1b[2J" in summary and "2020-10-27  2021-08-22" in summary
    assert f"{result.changes()[0].evidence:.1f}" in summary
    assert frame["first"].tolist() == series.index[[0, 300, 600]].tolist()
    assert frame["n_events"].tolist() == (stepped > 1).reshape(3, -1).sum(axis=1).tolist()
    assert frame["rate_ratio"][1] == pytest.approx(frame["mean_rate"][1] / frame["mean_rate"][0])
