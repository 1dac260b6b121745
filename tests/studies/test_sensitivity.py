"""What an effect hangs on."""

import json
import pickle
import re

import numpy as np
import pytest
from scipy import optimize, stats
from simulated import dated

from cpgen import effect

T = np.arange(730)


def figures(found):
    return [found.rate_ratio, found.lower, found.upper]


def first_paragraph(found):
    return " ".join(found.summary().split("\n\n")[0].split())


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_trends_are_weighed_as_in_a_regression_with_their_prior(seed):
    x = np.random.default_rng(seed).poisson(3 * np.exp(-0.25 * T / 730))
    found, y = effect(x, 400, None), x[:400]
    assert not found.other_changes
    readings, time = [], (T + 0.5) / 730
    for deviation, chance in (1e-9, 0.1), (0.15, 0.05), (0.6, 0.2), (2.4, 0.65):
        slopes = deviation * np.linspace(-5, 5, 2001)
        rates = np.exp(np.outer(slopes, time))
        before = rates[:, :400].sum(axis=1)
        fits = slopes * (y @ time[:400]) - y.sum() * np.log(before / 400)
        weights = chance * np.exp(fits) * stats.norm.pdf(slopes / deviation)
        readings.append([weights, np.log(x[400:].sum() * before / y.sum() / rates[:, 400:].sum(1))])
    weights, logs = np.concatenate(readings, axis=1)
    error = np.sqrt(1 / y.sum() + 1 / x[400:].sum())

    def quantile(share):
        def below(log):
            return np.average(stats.norm.cdf(log, logs, error), weights=weights) - share

        return np.exp(optimize.brentq(below, -3, 3))

    assert figures(found) == pytest.approx([quantile(p) for p in (0.5, 0.05, 0.95)], rel=0.03)


@pytest.fixture
def study(pd):
    rng = np.random.default_rng(0)
    wind, shared = rng.normal(size=(2, 730))
    sites = pd.DataFrame(np.exp(3 + 0.3 * shared[:, None] + 0.1 * rng.normal(size=(730, 3))))
    x = np.exp(3 + 0.3 * shared - 0.2 * wind - 0.3 * (T >= 400) + 0.1 * rng.normal(size=730))
    return x, wind, sites.set_axis([*"ABC"], axis=1)


def test_each_row_is_the_effect_under_its_choice(study):
    x, wind, sites = study
    told = {"covariates": {"wind": wind}, "controls": sites}
    found = effect(x, 400, **told)
    heaviest = next(iter(found.controls))
    expected = {
        "with a trend": effect(x, 400, **told, trend=True),
        "without a trend": effect(x, 400, **told, trend=False),
        "with the time before from step 200": effect(np.where(T < 200, np.nan, x), 400, **told),
        "with the time after up to step 564": effect(x, 400, **told, end=564),
        "without the covariate wind": effect(x, 400, controls=sites),
        f"without the control {heaviest}": effect(
            x, 400, covariates={"wind": wind}, controls=sites.drop(columns=heaviest)
        ),
        **{f"at the placebo date step {k}": effect(x, k, **told, end=399) for k in (200, 266, 333)},
    }
    assert [row.choice for row in found.sensitivity()] == list(expected)
    for row in found.sensitivity():
        assert figures(row) == pytest.approx(figures(expected[row.choice]), rel=0.01)
        assert row.is_placebo == ("placebo" in row.choice)
    assert "verdict" not in found.summary()


def test_a_verdict_that_hangs_on_one_value_names_its_date(pd):
    x = dated(20 + np.random.default_rng(0).normal(size=730))
    x["2002-06-15"] = 999
    found = effect(x, "2002-01-01")
    assert found.lower > 1  # a disaster of one day is still an effect
    assert "without the value of 15 June 2002 it is 1.0" in first_paragraph(found)


def test_a_verdict_that_hangs_on_the_trend_says_so():
    x = np.random.default_rng(2).poisson(20 * np.exp(-0.15 * T / 730))
    assert re.search("with a trend it is [^;]*within chance", first_paragraph(effect(x, 365, None)))


def test_later_changes_to_the_input_and_pickling_change_nothing(study):
    x, _, sites = study
    controls, expected = sites.to_numpy().copy(), effect(x, 400, 22, controls=sites.to_numpy())
    found, summary = effect(x, 400, 22, controls=controls), expected.summary()
    x[:], controls[:] = 1, 2
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary() == summary


def test_the_report_has_a_forest_plot(study):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    found = effect(study[0], 400)
    forest = found._draw(True).axes[-1]
    labels = [text.get_text() for text in forest.texts]
    pyplot.close(forest.figure)
    assert labels == ["as reported", *(row.choice for row in found.sensitivity())]
    assert "Without a trend it is 0.7" in found.to_html()


def test_the_command_prints_it_and_takes_all_controls(cli, study, tmp_path):
    pytest.importorskip("pyarrow")
    x, _, sites = study
    table = sites.assign(ours=x).set_index(dated(x).index.rename("date"))
    table.to_csv(wide := tmp_path / "wide.csv")
    table.melt(var_name="site", ignore_index=False).to_csv(long := tmp_path / "long.csv")
    asked = "--at", "2002-02-05", "--controls", "all"
    for how in (wide, "--column", "ours"), (long, "--by", "site", "--treated", "ours"):
        status, out, _ = cli("effect", *how, *asked, "--sensitivity")
        assert status == 0 and "\nwithout the control " in out
        saved = json.loads(cli("effect", *how, *asked, "--json")[1])
        assert sorted(saved["controls"]) == [*"ABC"]
        assert saved["sensitivity"][0]["choice"] == "with a trend"
    assert "needs --treated" in cli("effect", long, "--by", "site", *asked)[2]
    table.ours.to_csv(wide)
    assert "no other column" in cli("effect", wide, *asked)[2]


def test_no_placebo_date_lies_within_an_episode():
    x = np.random.default_rng(1).poisson(np.where(abs(T - 266) < 15, 5, 20) * (1 - (T >= 400) / 2))
    placebos = [row.choice for row in effect(x, 400, None).sensitivity() if row.is_placebo]
    assert placebos == [f"at the placebo date step {step}" for step in (200, 333)]


@pytest.mark.parametrize("seed", range(6))
def test_a_trend_that_is_asked_for_is_in_every_reading(seed):
    months = np.arange(60)
    means = 700 * np.exp(0.006 * months + 0.05 * np.cos(months * np.pi / 6) - 0.1 * (months >= 36))
    x = np.random.default_rng(seed).poisson(means)
    found = effect(x, 36, None, cycles=[12], trend=True)
    assert 0.83 < found.lower < found.upper < 0.98 and "cycle" in found.summary()
