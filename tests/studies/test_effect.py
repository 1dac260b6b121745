import datetime as dt
import json

import numpy as np
import pytest
from scipy import special
from simulated import air, coin, dated, overdispersed, red_noise

from cpgen import ModelWarning, datasets, effect, find_changes

YEAR = [365.25]


def words(found):
    return " ".join(found.summary().split())


@pytest.mark.parametrize("trend", [False, True])
def test_on_independent_counts_it_is_a_poisson_regression_on_the_time_before(trend):
    sm = pytest.importorskip("statsmodels.api")
    rng, t = np.random.default_rng(4), np.arange(2000)
    exposure, switch = rng.uniform(1, 2, 2000), rng.integers(2, size=2000)
    design = np.column_stack([t >= 1200, np.ones(2000), switch, t / 2000])[:, : 3 + trend]
    x = rng.poisson(exposure * np.exp(design @ [-0.1, 0.3, 0.4, -0.5][: 3 + trend]))
    ours = effect(x, 1200, None, exposure, switch, trend=trend)
    before = np.delete(design, 0, 1)
    theirs = sm.GLM(x[:1200], before[:1200], sm.families.Poisson(), exposure=exposure[:1200]).fit()
    means, seen = theirs.predict(before[1200:], exposure=exposure[1200:]), x[1200:].sum()
    pulls = means @ before[1200:] / means.sum()
    error = np.sqrt(1 / seen + pulls @ theirs.cov_params() @ pulls)
    expected = seen / means.sum() * np.exp(1.645 * error * np.array([0, -1, 1]))
    assert [ours.rate_ratio, ours.lower, ours.upper] == pytest.approx(expected, rel=0.006)
    assert -special.ndtri(ours.p_value / 2) == pytest.approx(-np.log(expected[0]) / error, rel=0.1)
    assert ours.avoided == pytest.approx(means.sum() - seen, abs=0.006 * seen)
    assert ours.avoided_lower < ours.avoided < ours.avoided_upper


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_on_independent_events_it_is_the_ratio_of_two_shares(seed):
    x = coin(seed, [0.3, 0.2], 2000)
    assert not find_changes(x[:2000], 0.5, trend=False).close_calls()  # which would be weighed too
    found, shares = effect(x, 2000, 0.5, trend=False), x.reshape(2, -1).mean(axis=1)
    error = np.sqrt(np.sum((1 - shares) / shares / 2000))
    expected = shares[1] / shares[0] * np.exp(1.645 * error * np.array([0, -1, 1]))
    assert [found.rate_ratio, found.lower, found.upper] == pytest.approx(expected, rel=0.006)
    assert found.avoided == pytest.approx(2000 * (shares[0] - shares[1]), rel=0.02)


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
    found = [effect(x, len(x) * 2 // 5, limit, cycles=YEAR) for x, limit in map(make, range(400))]
    assert np.mean([each.lower <= 1 <= each.upper for each in found]) >= 0.82
    assert np.mean([each.avoided_lower <= 0 <= each.avoided_upper for each in found]) >= 0.82


@pytest.mark.sweep
def test_intervals_are_no_wider_than_they_need_be_where_there_can_be_no_trend():
    found = [effect(air(seed), 1461, 1, cycles=YEAR, trend=False) for seed in range(200)]
    assert 0.85 <= np.mean([each.lower <= 1 <= each.upper for each in found]) <= 0.97


def test_a_weak_season_is_allowed_for_over_a_part_of_the_year(pd):
    x = dated(np.random.default_rng(0).normal(size=1500))
    assert "yearly" in words(effect(x, 1450, 1)) and "yearly" not in words(effect(x, 700, 1))


@pytest.mark.sweep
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
        found = effect(
            x, "2002-01-01", None, np.ones(780), transition=transition, end="2002", trend=False
        )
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
    assert wrong.lower < (500 + 1500 / 2) / 2000 < wrong.upper
    assert wrong.elsewhere == pytest.approx(3000, abs=250)
    assert "It came late: the data put the change elsewhere" in words(wrong)
    too_late = effect(x, 3700, 0.5, trend=False)
    assert too_late.lower < 1 < too_late.upper and too_late.elsewhere == pytest.approx(3000, abs=60)


@pytest.mark.parametrize(
    ("at", "more", "cause"),
    [
        ("1999-01-01", {}, "at=1999-01-01 is outside the series"),
        ("2030-01-01", {}, "outside"),
        ("2001-01-01", {}, "too little before"),
        ("2002-01-01", {"transition": "9000D"}, "too little after"),
        ("01.06.2002", {}, "could be 2002-01-06 or 2002-06-01"),
        ("2002-01-01", {"end": "01/06/2002"}, "end='01/06/2002' could be"),
        ("2002-01-01", {"transition": "6m"}, "minutes or months"),
        ("2002-01-01", {"transition": "6 moons"}, "such as '30D'"),
        ("2002-01-01", {"end": "2001-06-01"}, "end=2001-06-01 is before"),
        ("2002-01-01", {"transition": "2001-06-01"}, "before it starts"),
        ("soon", {}, "must be a date"),
        ("2002-01-01", {"controls": np.ones(5)}, "the lengths must match"),
        ("2002-01-01", {"controls": {}}, "no columns"),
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
    (x + 9).rename("no2").to_csv(tmp_path / "no2.csv")
    assert "the mean value in no2" in cli("effect", tmp_path / "no2.csv", "--at", "2004")[1]


def visits(seed, after):
    """Twenty a day for four years, and then this many times as many."""
    return np.random.default_rng(seed).poisson(20 * np.append(np.ones(1461), after))


@pytest.mark.parametrize(
    ("after", "told"),
    [
        (np.full(730, 0.6), "It came at once. Allowed"),
        (np.repeat([0.6, 1], [60, 670]), "It came at once, and was over by step 1,5"),
        (np.repeat([1, 0.6], [90, 640]), "It came late"),
        (np.linspace(1, 0.4, 730), "It built up gradually"),
        (np.repeat([9, 1], [1, 729]), "was over by step 1,462. At step 1,461 there were"),
        (np.repeat([0.8, 0.3], [400, 330]), "may have another cause. To leave it out, set end"),
    ],
    ids=["at once", "for a time", "late", "building up", "a spike", "a later change"],
)
def test_the_whole_period_is_compared_and_its_course_is_told(after, told):
    found = effect(visits(1, after), 1461, None)
    assert found.expected == pytest.approx(20 * 730, rel=0.02)
    assert found.lower < after.mean() < found.upper
    assert found.avoided_lower < 20 * (1 - after).sum() < found.avoided_upper
    assert told in words(found)


def test_a_recovery_is_no_later_change():
    found = effect(visits(1, np.repeat([3, 1.3], [30, 700])), 1461, None)
    assert "another cause" not in words(found) and "over by" not in words(found)


def test_what_was_expected_does_not_hang_on_what_happened():
    afters = np.ones(730), np.linspace(3, 0.1, 730)
    one, other = (effect(visits(1, after), 1461, None, cycles=YEAR) for after in afters)
    assert one.expected == other.expected


def test_a_change_just_before_the_date_is_not_carried_far():
    x = np.random.default_rng(1).poisson(np.repeat([100, 50, 30], [1000, 7, 300]))
    found = effect(x, 1007, None)
    assert found.rate_ratio == pytest.approx(0.3, rel=0.05) and found.upper < 0.35
    assert effect(x, 1007, None, level=0.99).upper > 0.5
    assert "counts only for the chance that it would have lasted" in words(found)


def test_a_policy_that_starts_on_a_holiday_is_not_credited_with_it(pd):
    days = pd.date_range("2001", "2006-12-31")
    x = pd.Series(np.random.default_rng(0).poisson(np.where(days.day_of_year == 1, 15, 50)), days)
    for end in (None, "2005-01-01"):
        found = effect(x, "2005-01-01", None, end=end)
        assert found.lower < 1 < found.upper


def test_a_short_time_before_borrows_the_season():
    t = np.arange(1000)
    x = np.random.default_rng(0).poisson(50 * np.exp(np.cos(t / 58.13)) * np.where(t < 150, 1, 0.7))
    found = effect(x, 150, None, cycles=YEAR)
    assert found.rate_ratio == pytest.approx(0.7, rel=0.04) and "is short" in words(found)


@pytest.mark.parametrize(
    ("name", "at", "end", "lowest", "highest"),
    [
        ("louisiana_katrina", "2005-08-29", "2006-12-31", -500, 1000),
        ("puerto_rico_maria", "2017-09-20", "2018-02-28", 2100, 3000),
    ],
)
def test_hurricanes(shared, pd, name, at, end, lowest, highest):
    table = pd.read_csv(shared / f"cases/{name}.csv", index_col=0, parse_dates=True)
    assert lowest < -effect(table.value, at, None, table.exposure, end=end).avoided < highest


def test_values_give_the_ratio_of_their_means():
    covered = []
    for rng in map(np.random.default_rng, range(60)):
        x = np.exp(red_noise(rng, 1500, 0.5)) * np.repeat([1, 0.7], [1000, 500])
        found = effect(x, 1000, trend=False)
        covered.append(found.lower < 0.7 < found.upper)
        if not found.other_changes and "recent" not in words(found):
            assert found.rate_ratio == pytest.approx(x[1000:].mean() / x[:1000].mean(), rel=0.03)
    assert np.mean(covered) >= 0.8
    with pytest.raises(ValueError, match="no ratio"):
        effect(x - 5, 1000)


@pytest.mark.parametrize("n_steps", [1, 4])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.sweep
def test_a_few_steps_get_an_honest_interval(n_steps, is_first):
    at = n_steps if is_first else 300 - n_steps
    draws = (np.random.default_rng(seed).poisson(8, 300) for seed in range(100))
    assert np.mean([(e := effect(x, at, None)).lower <= 1 <= e.upper for x in draws]) >= 0.85


def test_a_side_without_events_is_no_refusal():
    x = np.append(np.random.default_rng(0).poisson(10, 400), np.zeros(400))
    gone, come = effect(x, 400, None), effect(x[::-1], 400, None)
    assert gone.rate_ratio == gone.lower == 0 and gone.upper < 0.01 and gone.p_value < 1e-9
    assert come.lower > 100 and come.p_value < 1e-9 and "no upper limit" in words(come)
    with pytest.warns(UserWarning, match="no exceedance"):
        never = effect(x, 400, 99)
    assert never.lower < never.rate_ratio == 1 < never.upper and never.p_value == 1
    assert never.avoided == 0 and "no ratio to give" in words(never)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(60))
def test_every_figure_is_possible(seed):
    rng = np.random.default_rng(seed)
    n_steps = rng.choice([6, 40, 400, 1500])
    t, at = np.arange(n_steps), int(rng.choice([1, n_steps - 1, *rng.integers(1, n_steps, 3)]))
    x = red_noise(rng, n_steps, 0.8) + rng.normal(0, 2, 3) @ [t > at, t / n_steps, np.sin(t / 58)]
    threshold = rng.normal(0, 3)
    found, most = effect(x, at, threshold, cycles=YEAR), n_steps - at
    lowest, highest = found.observed + np.array([found.avoided_lower, found.avoided_upper])
    assert (
        -1e-9 <= lowest <= found.expected + 1e-9 and found.expected <= highest + 1e-9 <= most + 1e-6
    )
    assert 0 <= found.lower <= found.rate_ratio <= found.upper < 1e6
    assert found.lower * found.expected <= most
    assert (found.p_value < 0.1) == (not found.lower <= 1 <= found.upper)
    ratios = find_changes(x, threshold, cycles=YEAR).rate_ratios()
    assert (ratios[:, 2] < 1e7 * ratios[:, 1]).all()


@pytest.mark.filterwarnings("ignore:.*as a stuck sensor")
def test_a_regime_without_events_has_a_ratio_that_is_surely_a_fall():
    x = np.where(
        abs(np.arange(3000) - 1500) < 300, -9, red_noise(np.random.default_rng(1), 3000, 0.9)
    )
    (_, _, fall), (_, rise, _) = find_changes(x, 0).rate_ratios()
    assert fall < 0.5 and rise > 2


def test_covariates_that_nearly_settle_every_event_still_converge(pd):
    rng = np.random.default_rng(1)
    shared = 2.5 * np.cos(np.arange(7305) / 58.1) + red_noise(rng, 7305, 0.7)
    x = pd.DataFrame(shared[:, None] + 0.25 * rng.normal(size=(7305, 37)))
    x = x.mask(np.repeat(rng.random((244, 37)) < 0.03, 30, 0)[:7305])
    found = effect(x[0], 3600, x[0].quantile(0.9), covariates=x.iloc[:, 1:], trend=False)
    assert 0.9 < found.rate_ratio < 1.1


def test_too_many_categories_are_refused_before_they_are_all_read():
    class Unread(list):
        def __len__(self):
            raise AssertionError

    kinds = np.random.default_rng(0).integers(30, size=(4, 5000)).astype(str)
    with pytest.raises(ValueError, match="up to '3' already need 97 columns"):
        effect(coin(0, [0.3], 5000), 99, 0.5, covariates=dict(enumerate([*kinds, Unread()])))


def test_a_covariate_that_moved_at_the_date_is_warned_of():
    rng = np.random.default_rng(0)
    traffic = rng.normal(size=2000) - 0.7 * (np.arange(2000) >= 1200)
    with pytest.warns(ModelWarning, match="'traffic' itself moved at the date"):
        found = effect(
            rng.poisson(20 * np.exp(traffic / 2)), 1200, None, None, {"traffic": traffic}
        )
    assert "Warning: the covariate 'traffic'" in words(found)


def test_dates_mean_what_the_user_meant(pd):
    rng = np.random.default_rng(0)
    days = pd.date_range("2021", "2023-06-30", tz="Europe/Berlin")
    x = pd.Series(rng.poisson(9, days.size), days)
    for end, last in [
        (pd.Period("2022"), "2022-12-31"),
        (pd.Period("2022Q1"), "2022-03-31"),
        (np.datetime64("2022-02"), "2022-02-28"),
        ("13.02.2022", "2022-02-13"),
        ("March 2022", "2022-03-31"),
    ]:
        assert str(effect(x, "2021-10-15", None, end=end).index[-1].date()) == last
    for length, last in [
        ("30D", "11-13"),
        (dt.timedelta(30), "11-13"),
        ("2 months", "12-14"),
        ("2M", "12-14"),
        ("36h", "10-16"),
    ]:
        found = effect(x, "2021-10-15", None, transition=length)
        assert f"to 2021-{last} is left out" in words(found)
    quarters = pd.date_range("2021-10-25", "2021-11-05", freq="15min", tz="Europe/Berlin")
    x = pd.Series(rng.poisson(9, quarters.size), quarters)
    for end in ("2021-10-31", dt.date(2021, 10, 31)):
        assert str(effect(x, "2021-10-29", None, end=end).index[-1]) == "2021-10-31 23:45:00+01:00"


@pytest.mark.parametrize(("form", "step"), [("%d.%m.%Y", 151), ("%m/%d/%Y", 5), ("%Y-%m-%d", None)])
def test_the_command_follows_the_files_order(cli, pd, tmp_path, form, step):
    pytest.importorskip("pyarrow")
    dated(coin(0, [0.3], 700)).to_csv(tmp_path / "a.csv", date_format=form, index_label="date")
    options = "--threshold", 0.5, "--at", "01.06.2001", "--json"
    status, out, errors = cli("effect", tmp_path / "a.csv", *options)
    assert json.loads(out)["step"] == step if step else status and "could be" in errors


def test_a_fall_to_next_to_nothing_came_at_once(pd):
    record = pd.Series(*datasets.air_record())
    assert "It came at once." in effect(record, "2022-03-01", 37).summary()
