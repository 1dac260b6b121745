"""A series without its calendar and weather, and what each of those is worth."""

import numpy as np
import pytest
from simulated import dated, red_noise

from cpgen import NHPP, Segmentation, find_changes

T = np.arange(2200)
POLICY = np.where(T < 1500, 1, 0.7)
HOLIDAYS = {
    f"{year}-{day}": name
    for year in range(2001, 2008)
    for day, name in ((f"03-{year % 20 + 9}", "fair"), (f"10-{year % 20 + 12}", "strike"))
}


@pytest.fixture
def city(pd):
    """The mean of each day, and its weather."""
    rng = np.random.default_rng(0)
    weather = dated(12 + 5 * red_noise(rng, T.size, 0.6)).to_frame("temp")
    weather["wind_dir"], weather["sky"] = (
        rng.uniform(0, 360, T.size),
        rng.choice(["clear", "wet"], T.size),
    )
    days, names = weather.index, weather.index.strftime("%Y-%m-%d").map(HOLIDAYS)
    logs = (
        0.03 * weather.temp
        + 0.2 * np.cos(np.radians(weather.wind_dir - 90))
        - 0.3 * (weather.sky == "wet")
    )
    logs += 0.3 * np.cos(2 * np.pi * T / 365.25) - 0.2 * (days.day_of_week > 4)
    return 200 * POLICY * np.exp(
        logs + 0.5 * (names == "fair") - 0.6 * (names == "strike")
    ), weather


@pytest.mark.parametrize("threshold", [(None,), (), (300,)], ids=["counts", "values", "threshold"])
def test_the_adjusted_series_has_only_its_changes_and_its_noise(city, threshold):
    means, weather = city
    x = (means * np.random.default_rng(1).lognormal(0, 0.05, T.size)).round()
    x.iloc[50] = np.nan
    adjusted = find_changes(x, *threshold, covariates=weather, holidays=HOLIDAYS).adjusted()
    assert adjusted.index.equals(x.index) and adjusted.isna().tolist() == x.isna().tolist()
    assert np.log(x / POLICY).std() > 0.3 and np.log(adjusted / POLICY).std() < 0.06
    assert (adjusted / POLICY).mean() == pytest.approx((x / POLICY).mean(), rel=0.01)


def test_values_that_can_be_negative_are_adjusted_by_amounts():
    rng = np.random.default_rng(0)
    weather, noise = rng.normal(size=(2, T.size))
    result = find_changes(5 * POLICY - 4 + 3 * weather + noise, covariates={"wind": weather})
    assert result.adjusted() == pytest.approx(5 * POLICY - 4 + 3 * weather.mean() + noise, abs=0.25)
    (wind,) = result.coefficients()
    assert wind.difference == pytest.approx(3, abs=0.06) and np.isnan(wind.rate_ratio)


def test_shares_are_adjusted_as_successes():
    rng, weekend = np.random.default_rng(0), T % 7 > 4
    x = rng.binomial(4000, np.where(weekend, 0.6, 0.9))
    adjusted = find_changes(x, None, trials=4000, covariates=weekend).adjusted()
    assert adjusted[weekend].mean() == pytest.approx(adjusted[~weekend].mean(), rel=0.002)
    assert adjusted.mean() == pytest.approx(x.mean(), rel=0.01)


@pytest.mark.parametrize("threshold", [(None,), ()], ids=["counts", "values"])
def test_coefficients_cover_what_was_planted(city, threshold):
    means, weather = city
    planted = {"temp": 0.03, "wind_dir": 0.4, "sky": -0.3, "fair": 0.5, "strike": -0.6}
    covered = []
    for seed in range(10):
        x = dated(np.random.default_rng(seed).poisson(means))
        found = find_changes(x, *threshold, covariates=weather, holidays=HOLIDAYS).coefficients()
        assert {c.name: np.log(c.rate_ratio) for c in found} == pytest.approx(planted, rel=0.15)
        covered += [c.lower < np.exp(planted[c.name]) < c.upper for c in found]
    assert np.mean(covered) >= (0.75 if threshold else 0.5)  # values' scale is taken as known
    assert [c.per for c in found][::2] == ["unit", "wet against clear", "holiday"]
    assert int(found[1].per.split("°")[0]) == pytest.approx(90, abs=3)


def test_a_coefficient_is_a_poisson_regressions():
    sm = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(3)
    dose = rng.uniform(100, 900, T.size)
    x = rng.poisson(np.exp(0.5 + 0.002 * dose))
    (ours,) = find_changes(x, None, covariates={"dose": dose}).coefficients(0.8)
    theirs = sm.GLM(x, sm.add_constant(dose), sm.families.Poisson()).fit()
    expected = theirs.params[1], *theirs.conf_int(0.2)[1]
    assert np.log([ours.rate_ratio, ours.lower, ours.upper]) == pytest.approx(expected, rel=0.01)


def test_what_has_nothing_to_adjust_says_so(stepped):
    with pytest.raises(ValueError, match="no baseline"):
        NHPP().evaluate(stepped, []).adjusted()
    with pytest.raises(ValueError, match="has not kept its values"):
        Segmentation.from_json(find_changes(stepped).to_json()).adjusted()
    assert find_changes(stepped).coefficients() == []


def test_the_command_writes_both(cli, city, pd, tmp_path):
    pytest.importorskip("pyarrow")
    means, weather = city
    source, series, terms = (tmp_path / f"{name}.csv" for name in ("in", "series", "terms"))
    weather.assign(no2=means.round(1)).to_csv(source, index_label="date")
    options = "--covariates", "temp,sky", "--adjusted", series, "--coefficients", terms
    assert cli("changes", source, "--column", "no2", *options)[0] == 0
    result = find_changes(means.round(1), covariates=weather[["temp", "sky"]])
    assert pd.read_csv(series).adjusted.tolist() == pytest.approx(result.adjusted().tolist())
    assert pd.read_csv(terms).rate_ratio.tolist() == pytest.approx(
        [c.rate_ratio for c in result.coefficients()]
    )
