import json

import numpy as np
import pytest
from scipy import special
from simulated import air, coin, dated, overdispersed, red_noise

from cpgen import effect

YEAR = [365.25]


def words(found):
    return " ".join(found.summary().split())


@pytest.mark.parametrize("trend", [False, True])
def test_on_independent_counts_it_is_a_poisson_regression(trend):
    sm = pytest.importorskip("statsmodels.api")
    rng, t = np.random.default_rng(4), np.arange(2000)
    exposure, switch = rng.uniform(1, 2, 2000), rng.integers(2, size=2000)
    design = np.column_stack([t >= 1200, np.ones(2000), switch, t / 2000])[:, : 3 + trend]
    x = rng.poisson(exposure * np.exp(design @ [-0.1, 0.3, 0.4, -0.5][: 3 + trend]))
    ours = effect(x, 1200, None, exposure, switch, trend=trend)
    theirs = sm.GLM(x, design, sm.families.Poisson(), exposure=exposure).fit()
    expected = np.exp([theirs.params[0], *theirs.conf_int(0.1)[0]])
    assert [ours.rate_ratio, ours.lower, ours.upper] == pytest.approx(expected, rel=0.006)
    assert np.log(ours.p_value) == pytest.approx(np.log(theirs.pvalues[0]), rel=0.15)
    assert ours.avoided == pytest.approx(x[1200:].sum() * (1 / expected[0] - 1), rel=0.02)
    assert ours.avoided_lower < ours.avoided < ours.avoided_upper


def test_on_independent_events_it_is_the_ratio_of_two_shares():
    x = coin(0, [0.3, 0.2], 2000)
    found, shares = effect(x, 2000, 0.5, trend=False), x.reshape(2, -1).mean(axis=1)
    error = np.sqrt(np.sum((1 - shares) / shares / 2000))
    expected = shares[1] / shares[0] * np.exp(1.645 * error * np.array([0, -1, 1]))
    assert [found.rate_ratio, found.lower, found.upper] == pytest.approx(expected, rel=0.005)
    assert found.avoided == pytest.approx(2000 * (shares[0] - shares[1]), rel=0.001)


def test_seat_belts(shared, pd):
    drivers = pd.read_csv(shared / "records/uk_drivers.csv", index_col=0, parse_dates=True).value
    found = effect(drivers, "1983-02", None, level=0.95)
    assert 0.75 < found.rate_ratio < 0.88 and found.upper < 1
    assert "From 1983-02-01 to 1984-12-01" in words(found) and "does not show why" in words(found)


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: (air(seed), 1),
        lambda seed: (air(seed, drift=-1.3), 1),
        lambda seed: (air(seed, drift=-0.5), 1),
        lambda seed: (overdispersed(seed, 20 * np.exp(0.3 * air(seed, 4))), None),
    ],
    ids=["spells", "a trend", "a weak trend", "counts"],
)
@pytest.mark.sweep
def test_intervals_cover_at_placebo_dates(make):
    found = [effect(x, len(x) * 2 // 5, limit, cycles=YEAR) for x, limit in map(make, range(200))]
    assert 0.84 <= np.mean([each.lower <= 1 <= each.upper for each in found]) <= 0.97
    assert (
        0.84 <= np.mean([each.avoided_lower <= 0 <= each.avoided_upper for each in found]) <= 0.97
    )


def test_a_weak_season_is_allowed_for_over_a_part_of_the_year(pd):
    x = dated(np.random.default_rng(0).normal(size=1500))
    assert "yearly" in words(effect(x, 1450, 1)) and "yearly" not in words(effect(x, 700, 1))


def test_a_control_site_narrows_the_interval():
    widths, covered = [], []
    for rng in map(np.random.default_rng, range(40)):
        weather = red_noise(rng, 3000, 0.9)
        site, control = np.exp(weather + 0.3 * rng.normal(size=(2, 3000)))
        site[1500:] *= 0.7
        # The ratio is for the weather that came.
        cut, kept = (special.ndtr((weather[1500:] + np.log(k / 2)) / 0.3).sum() for k in (0.7, 1))
        truth = cut / kept
        alone, helped = effect(site, 1500, 2), effect(site, 1500, 2, covariates=control)
        widths.append(np.log(helped.upper / helped.lower) / np.log(alone.upper / alone.lower))
        covered.append(helped.lower < truth < helped.upper)
    assert np.median(widths) < 0.5 and np.mean(covered) >= 0.8


def test_a_transition_and_an_end_leave_steps_out(pd):
    x = dated(np.random.default_rng(0).poisson(np.repeat([20, 99, 10, 99], [365, 31, 334, 50])))
    for transition in (31, "31D", "2002-02-01"):
        found = effect(x, "2002-01-01", None, np.ones(780), transition=transition, end="2002")
        assert found.rate_ratio == pytest.approx(
            x.iloc[396:730].mean() / x.iloc[:365].mean(), rel=0.001
        )
        assert found.observed == x.iloc[396:730].sum() and "to 2002-01-31 is left out" in words(
            found
        )


def test_other_changes_are_allowed_for_and_a_misplaced_date_is_said():
    x = coin(0, [0.5, 0.3, 0.15], 1500)
    right, wrong = effect(x, 3000, 0.5, trend=False), effect(x, 2500, 0.5, trend=False)
    assert right.other_changes == pytest.approx([1500], abs=50) and right.lower < 0.5 < right.upper
    assert "elsewhere" not in words(right) and "No trend is assumed" in words(right)
    assert wrong.lower < 1 < wrong.upper and wrong.elsewhere == pytest.approx(3000, abs=60)
    assert "The data put the change elsewhere" in words(wrong)


@pytest.mark.parametrize(
    ("at", "more", "cause"),
    [
        ("1999-01-01", {}, "at=1999-01-01 is outside the series"),
        ("2030-01-01", {}, "outside"),
        ("2001-01-03", {}, "too little before"),
        ("2002-01-01", {"end": "2002-01-02"}, "too little after"),
        ("2002-01-01", {"end": "2001-06-01"}, "end=2001-06-01 is before"),
        ("2002-01-01", {"transition": "2001-06-01"}, "before it starts"),
        ("soon", {}, "must be a date"),
        ("2002-01-01", {"threshold": 99}, "too few events"),
    ],
)
def test_bad_dates_are_refused_by_name(pd, stepped, at, more, cause):
    with pytest.raises(ValueError, match=cause):
        effect(dated(stepped), at, **{"threshold": 1} | more)


def test_the_plot_ends_at_the_events_avoided():
    pytest.importorskip("matplotlib")
    found = effect(coin(0, [0.3, 0.2], 800), 800, 0.5)
    assert found.plot().axes[1].lines[0].get_ydata()[-1] == pytest.approx(-found.avoided, abs=0.1)


def test_the_command(cli, pd, tmp_path):
    pytest.importorskip("pyarrow")
    pytest.importorskip("matplotlib")
    x = dated(air(0, 6, shift=-1)).round(3)
    pd.DataFrame({"pm": x, "wind": np.resize([1, 5, 2], x.size)}).to_csv(tmp_path / "air.csv")
    options = ("--column", "pm", "--threshold", 1, "--at", "2004-01-01", "--covariates", "wind")
    files = ("--plot", tmp_path / "a.svg", "--output", tmp_path / "a.csv")
    status, out, _ = cli("effect", tmp_path / "air.csv", *options, *files, "--json")
    expected = effect(x, "2004-01-01", 1, covariates=np.resize([1, 5, 2], x.size)).rate_ratio
    assert status == 0 and json.loads(out)["rate_ratio"] == pytest.approx(expected)
    assert pd.read_csv(tmp_path / "a.csv").rate_ratio[0] == pytest.approx(expected)
    assert "--threshold is needed" in cli("effect", tmp_path / "air.csv", "--at", "2004")[2]
