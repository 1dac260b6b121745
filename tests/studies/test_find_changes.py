"""Small versions of bench/calibration.py, the real records, and what goes beside a series."""

import re
import warnings

import naive
import numpy as np
import pytest
from simulated import air, coin, dated, overdispersed, red_noise

from cpgen import (
    NHPP,
    GeneticChangePointSearch,
    ModelWarning,
    Rate,
    ThresholdLadder,
    find_changes,
    fit_many,
)
from cpgen.datasets import paper_series

YEAR, DAYS = [365.25], np.arange(730)
QUIET = {
    "independent": lambda seed: find_changes(coin(seed, [0.2], 1096), 0.5),
    "seasons and spells": lambda seed: find_changes(air(seed), 1, cycles=YEAR),
    "the same, no threshold": lambda seed: find_changes(air(seed, 4), cycles=YEAR),
    "weekends": lambda seed: find_changes(
        overdispersed(seed, 200 - 90 * (DAYS % 7 > 4)), None, cycles=[7]
    ),
    "large counts": lambda seed: find_changes(np.random.default_rng(seed).poisson(1e6, 500), None),
    "empty days": lambda seed: find_changes(
        overdispersed(seed, 30 + 0 * DAYS, 99) * coin(seed, [0.7], 730), None
    ),
}


def record(shared, name, pd):
    return pd.read_csv(shared / "records" / f"{name}.csv", index_col="date", parse_dates=True)


@pytest.mark.parametrize("name", QUIET)
def test_false_alarms_are_rare(name):
    assert sum(QUIET[name](seed).change_points.size > 0 for seed in range(60)) <= 6


def test_false_alarms_follow_what_is_asked():
    series = [coin(seed, [0.2], 2000) for seed in range(400)]
    shares = [
        np.mean([find_changes(x, 0.5, false_alarms=a).change_points.size > 0 for x in series])
        for a in (0.01, 0.2)
    ]
    assert shares[0] <= 0.02 and 0.1 <= shares[1] <= 0.3


@pytest.mark.parametrize(
    ("make", "threshold", "truth", "margin"),
    [
        (lambda seed: coin(seed, [0.8, 0.95], 500), 0.5, [500], 80),
        (lambda seed: coin(seed, [0.1, 0.3] * 2, 274), 0.5, [274, 548, 822], 70),
        (lambda seed: overdispersed(seed, np.repeat([0.5, 5], 200), 2), None, [200], 10),
        (lambda seed: overdispersed(seed, np.repeat([40, 90], [710, 20])), None, [710], 10),
        (
            lambda seed: overdispersed(seed, np.repeat([10, 50] * 10, 50), 99),
            None,
            range(50, 1000, 50),
            3,
        ),
    ],
)
def test_real_changes_are_found(make, threshold, truth, margin):
    found = [find_changes(make(seed), threshold).change_points.tolist() for seed in range(30)]
    assert np.mean([points == pytest.approx(list(truth), abs=margin) for points in found]) >= 0.75


def test_very_many_changes_are_not_taken_for_spells():
    assert find_changes(coin(0, [0.1, 0.5] * 100, 200), 0.5).change_points.size > 190


@pytest.mark.sweep
def test_intervals_cover_under_seasons_and_spells():
    from scipy.special import ndtr

    season = np.cos(np.linspace(0, 2 * np.pi, 365))
    ratio, hits = ndtr(season - 1.8).mean() / ndtr(season - 1).mean(), []
    for seed in range(100):
        result = find_changes(air(seed, shift=-0.8), 1, cycles=YEAR)
        if result.change_points.size == 1:
            (first, last), (_, lower, upper) = result.intervals()[0], result.rate_ratios()[0]
            hits.append((first <= 1826 <= last, lower <= ratio <= upper))
    assert len(hits) > 80 and np.mean(hits, axis=0).min() >= 0.85


def test_the_summary_says_what_was_allowed_for(pd):
    summary = " ".join(find_changes(dated(air(1, 20, drift=-1.5)), 1).summary().split())
    assert (
        summary.startswith("No change")
        and "a yearly cycle; spells, which make counts vary" in summary
    )
    shares = np.mean([air(seed, 20, drift=-1.5) > 1 for seed in range(30)], axis=0)
    first, last = np.array_split(shares, 2)
    fall = 100 * (1 - (last.mean() / first.mean()) ** (1 / 10))
    assert int(re.search(r"a steady fall of (\d+)% a year", summary)[1]) == pytest.approx(
        fall, abs=1.5
    )
    assert "season cannot be told from a change" in " ".join(
        find_changes(dated(air(0, 1.5)), 1).summary().split()
    )
    close = [find_changes(air(seed, 5, drift=-1.3, season=0), 1).summary() for seed in range(20)]
    assert any("in place of the trend" in " ".join(text.split()) for text in close)


@pytest.mark.parametrize("n_changes", [2, 20, 50])
@pytest.mark.sweep
def test_without_a_threshold_the_papers_changes_are_found_as_by_the_plain_ladder(n_changes):
    plain = GeneticChangePointSearch(ThresholdLadder(), random_state=0)
    series = [paper_series(n_changes, seed)[0] for seed in range(20)]
    found = sum(find_changes(x).change_points.size for x in series)
    assert 0.93 * sum(plain.fit_predict(x).size for x in series) <= found <= 21 * n_changes


def test_real_records(shared, pd):
    kerbside = find_changes(record(shared, "marylebone_no2", pd).value, 120).change_labels
    assert len(kerbside) <= 4 and abs(kerbside - pd.Timestamp("2003-02-10")).min().days <= 60
    drivers = find_changes(record(shared, "uk_drivers", pd).value, None).change_labels
    assert len(drivers) <= 3 and abs(drivers - pd.Timestamp("1983-02-01")).min().days <= 31
    for step in (None, "D", "Y"):
        coal = find_changes(record(shared, "coal_explosions", pd).index, step=step).change_labels
        assert len(coal) <= 2 and any(1886 <= date.year <= 1896 for date in coal)
    heat = find_changes(record(shared, "fort_collins_tmax", pd).value, 90)
    assert min(regime.n_observed for regime in heat.regimes) > 730


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_a_change_in_exposure_alone_is_none(threshold):
    exposure, alarms = np.repeat([1.0, 3], 1500), 0
    for seed in range(20):
        x = (
            overdispersed(seed, 9 * exposure)
            if threshold is None
            else coin(seed, 0.1 * exposure, 1)
        )
        assert find_changes(x, threshold).change_points.size
        alarms += GeneticChangePointSearch(Rate(threshold)).fit_predict(x, exposure).size
    assert alarms <= 2


@pytest.mark.parametrize("kind", ["number", "category", "direction", "gaps", "noisy"])
def test_bad_weather_is_no_change_and_hides_none(pd, kind):
    rng, t = np.random.default_rng(0), np.arange(4000)
    weather = red_noise(rng, 4000, 0.5) + 1.5 * ((t > 1000) & (t < 1500))
    given = {
        "number": weather,
        "category": np.array(["calm", "fair", "foul"])[np.digitize(weather, [-0.5, 0.7])],
        "noisy": weather + 0.7 * rng.normal(size=4000),
        "direction": np.where(rng.random(4000) < 0.5, 1, -1)
        * 90
        * (1 - np.tanh(weather / 2))
        % 360,
        "gaps": np.where(rng.random(4000) < 0.1, np.nan, weather),
    }[kind]
    covariates = dated(given).to_frame("wind_dir" if kind == "direction" else "weather")[::-1]
    x = dated(weather + rng.normal(size=4000))
    assert find_changes(x, 1.5).change_points.size >= 2
    assert find_changes(x, 1.5, covariates=covariates).change_points.size == 0
    stepped = find_changes(x - (t >= 2800), 1.5, covariates=covariates)
    assert stepped.change_points == pytest.approx([2800], abs=100)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("asked", "drift", "least", "most"), [(0.2, 0, 0.04, 0.3), (0.01, -1, 0, 0.08)]
)
def test_false_alarms_holds_at_both_ends(asked, drift, least, most):
    series = (air(seed, drift=drift) for seed in range(300))
    found = [find_changes(x, 1, cycles=[365.25], false_alarms=asked) for x in series]
    assert least <= np.mean([each.change_points.size > 0 for each in found]) <= most


def test_a_step_is_found_under_weather_that_turns_with_it():
    rng, after = np.random.default_rng(0), np.arange(4000) >= 2000
    weather = red_noise(rng, 4000, 0.5) + after
    x = weather - after + rng.normal(size=4000)
    assert find_changes(x, 1.5).change_points.size == 0
    assert find_changes(x, 1.5, covariates=weather).change_points == pytest.approx([2000], abs=100)


@pytest.mark.parametrize(
    ("beside", "cause"),
    [
        ({"exposure": [1, 2]}, "2 values, but the series has 6"),
        ({"exposure": [1, 1, -1, 1, 1, 1]}, "negative at position 2"),
        ({"exposure": [1, 0, 1, 1, 1, 1]}, "zero at position 1, which has events"),
        ({"covariates": {"wind": [1, 2]}}, "'wind' has 2 values"),
        ({"covariates": [1, np.inf, 0, 0, 0, 0]}, "infinite at position 1"),
        ({"covariates": [np.nan] * 6}, "no value"),
    ],
)
def test_bad_exposure_and_covariates(beside, cause):
    with pytest.raises(ValueError, match=cause):
        find_changes([0, 3, 0, 2, 5, 1], None, **beside)


def test_what_cannot_be_used_is_said(pd, stepped):
    with pytest.warns(ModelWarning, match="'law' is itself a step at position 300"):
        find_changes(stepped[:600], 1, covariates={"law": np.arange(600) >= 300})
    with pytest.warns(ModelWarning, match="missing at 10 steps"):
        assert find_changes(dated(stepped), 1, exposure=dated(np.ones(890))).n_observed == 890
    with pytest.raises(ValueError, match="shares no label"):
        find_changes(dated(stepped), 1, covariates=dated(stepped, start="1950"))
    with pytest.warns(ModelWarning, match="ignores fit's second argument"):
        GeneticChangePointSearch().fit(stepped, np.ones(900))
    with pytest.raises(ValueError, match="takes no exposure"):
        GeneticChangePointSearch().fit(stepped, exposure=np.ones(900))


def test_event_times(pd):
    rng = np.random.default_rng(0)
    times = np.append(rng.uniform(0.8, 200, 20_000), rng.uniform(200, 400.1, 30_000))
    numbered = find_changes(times, step=1)
    dates = find_changes(pd.Timestamp("2020") + pd.to_timedelta(times, "D"), step="D")
    assert numbered.change_labels.tolist() == dates.change_points.tolist() == [200]
    assert numbered.n_observed == dates.n_observed == 399  # the partial end days are left out
    with pytest.raises(TypeError, match="step must be one too"):
        find_changes(times, step="D")


@pytest.mark.parametrize("model", [Rate(None), NHPP(None), NHPP(None, "constant")], ids=repr)
def test_february_is_no_change(pd, model):
    months = dated(np.zeros(20), "MS").index
    for days in (months.days_in_month.to_numpy(), np.full(20, 30)):
        x = pd.Series(np.random.default_rng(0).poisson(3000 * days), months)
        assert GeneticChangePointSearch(model).fit_predict(x).size == 0


def test_fit_many_takes_exposure_for_each_column():
    exposure = np.linspace([1, 9], [9, 1], 500)
    table = np.random.default_rng(0).poisson(exposure * np.repeat([5, 9], 250)[:, None])
    results = fit_many(GeneticChangePointSearch(Rate(None), random_state=0), table, exposure)
    assert results == [find_changes(table[:, k], None, exposure=exposure[:, k]) for k in (0, 1)]
    assert results[0].change_points == pytest.approx([250], abs=3)


def test_models_without_a_baseline_warn_of_what_they_would_mistake(pd):
    seasonal, dispersed = dated(air(0, 4, spells=0)), overdispersed(0, np.full(400, 100.0), 30)
    for model, x in ((NHPP(1), seasonal), (ThresholdLadder(), seasonal), (NHPP(None), dispersed)):
        with pytest.warns(ModelWarning, match="(yearly cycle|overdispersion).*find_changes"):
            GeneticChangePointSearch(model).fit(x)
    with warnings.catch_warnings(action="error"):
        GeneticChangePointSearch(NHPP(0.5)).fit(dated(coin(0, [0.1, 0.4], 700)))
        GeneticChangePointSearch(NHPP(None)).fit(
            np.random.default_rng(0).poisson(np.repeat([9, 900], 99))
        )


@pytest.mark.parametrize("family", naive.FAMILIES)
@pytest.mark.sweep
def test_steady_poisson_counts_have_no_change_under_the_papers_model(family):
    search = GeneticChangePointSearch(NHPP(None, family), random_state=0)
    draws = [
        np.random.default_rng(k).poisson(mean, 1000)
        for mean in (0.01, 1, 100, 1e4)
        for k in range(10)
    ]
    assert sum(search.fit_predict(x).size > 0 for x in draws) <= 2


def test_a_summarys_rate_is_its_rows_events_over_its_steps():
    rows = NHPP(None).evaluate([104, 0, 1, 0, 1, 1, 0], [1]).summary().splitlines()[-2:]
    assert [row.split()[-3:] for row in rows] == [["1", "104", "104"], ["6", "3", "0.500"]]
