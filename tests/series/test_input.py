import datetime
import decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpgen import (
    NHPP,
    ExactChangePointSearch,
    GeneticChangePointSearch,
    NoExceedanceWarning,
    ThresholdLadder,
    seasonal_threshold,
)


def fitted(x, **model):
    return ExactChangePointSearch(NHPP(**model)).fit(x).result_


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([], "empty"),
        ([1.0], "too short"),
        ([1, np.nan], "too short"),
        ([np.nan] * 5, "all NaN"),
        ([1, 2, -np.inf], "infinite value at position 2"),
        (["1", "2"], "text"),
        ([1, None, "x"], "item 2 is text"),
        ("12", "text"),
        (5, "sequence"),
        (None, "sequence"),
        (np.ones((5, 2)), "one column"),
        ([[1], [2, 3]], "one column"),
        ([1j, 2], "real numbers"),
        ([10**400, 1], "too large"),
        (np.arange(3).astype("M8[D]"), "real numbers"),
    ],
)
def test_bad_series(x, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fitted(x)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"model": NHPP(None)}, "-1 at position 1 is negative"),
        ({"model": NHPP("median")}, "threshold must be"),
        ({"model": NHPP("101%")}, "percentile"),
        ({"model": NHPP(np.nan)}, "threshold"),
        ({"model": NHPP([1, 2])}, "2 values, but the series has 6"),
        ({"model": NHPP([1, 2, np.nan, 1, 1, 1])}, "missing or infinite at position 2"),
        ({"model": NHPP("seasonal 90%")}, "dates"),
        ({"model": NHPP(intensity="normal")}, "intensity"),
        ({"model": NHPP(side="up")}, "side"),
        ({"model": NHPP(None, side="below")}, "needs a threshold"),
        ({"model": NHPP(prior="flat")}, "prior"),
        ({"model": NHPP(prior={"gamma": (1, 1)})}, "gamma"),
        ({"model": NHPP(prior={"beta": (0, 1)})}, "shape of beta"),
        ({"model": NHPP(prior={"beta": 3})}, r"Gamma\(shape, rate\)"),
        ({"model": NHPP(decluster=-1)}, "decluster"),
        ({"model": ThresholdLadder(1)}, "levels"),
        ({"model": ThresholdLadder(thresholds=[np.inf])}, "finite"),
        ({"model": ThresholdLadder(autocorrelation=1)}, "autocorrelation"),
        ({"model": 37}, "model must be"),
        ({"candidates": "some"}, "candidates"),
        ({"min_size": 0}, "min_size"),
        ({"min_size": 7}, "too short"),
        ({"min_size": 1.5}, "whole number"),
        ({"n_change_points": 3, "min_size": 2}, "impossible"),
        ({"n_change_points": 3, "max_change_points": 2}, "more than"),
        ({"population_size": 10**12}, "population_size"),
        ({"generations": 0}, "generations"),
        ({"patience": -1}, "patience"),
        ({"mutation_probability": 1.1}, "mutation_probability"),
        ({"random_state": "a"}, "random_state"),
        ({"callback": 3}, "callable"),
        ({"n_threads": 0}, "n_threads"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        GeneticChangePointSearch(**settings).fit([0, -1, 3, 0, 5, 1])


def test_fractional_counts_and_huge_populations_are_refused():
    with pytest.raises(ValueError, match=r"0\.5 at position 1 is fractional"):
        fitted([1, 0.5], threshold=None)
    with pytest.raises(ValueError, match="would hold"):
        GeneticChangePointSearch.paper(population_size=10**6).fit(np.arange(100_000))


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([3, 2], "increasing"),
        ([2, 2], "increasing"),
        ([0], r"range 1\.\.5"),
        ([6], "range"),
        ([1.5], "whole"),
        ([np.nan], "whole"),
        ([3, 4], "from 3 to 4 has no observed"),
    ],
)
def test_bad_change_points(points, cause):
    with pytest.raises(ValueError, match=cause):
        NHPP().evaluate([0, 1, 3, np.nan, 5, 1], points)


@pytest.mark.parametrize("model", [NHPP(37), ThresholdLadder(thresholds=[37, 50])])
def test_no_exceedance(model):
    with pytest.warns(NoExceedanceWarning, match=r"threshold 37; the maximum is 12\.5"):
        search = GeneticChangePointSearch(model, candidates="all").fit([1, 12.5, 3] * 20)
    assert search.change_points_.size == 0


def test_rounding_of_the_mean_makes_no_events():
    with pytest.warns(NoExceedanceWarning):
        assert fitted([0.7] * 3).n_events == 0


def test_array_forms_agree(stepped):
    x = (10 * stepped).round()
    frozen = x.copy()
    frozen.flags.writeable = False
    forms = x.tolist(), x.astype("i2"), x.astype(">f4"), x[:, None], x.repeat(2)[::2], frozen
    assert all(fitted(form) == fitted(x) for form in (*forms, [decimal.Decimal(v) for v in x]))
    hidden = np.arange(900) % 7 == 0
    expected = fitted(np.where(hidden, np.nan, x))
    assert fitted(np.ma.array(x, mask=hidden)) == expected
    assert fitted([None if h else v for h, v in zip(hidden, x, strict=True)]) == expected


def test_threshold_forms_agree(stepped):
    limit = np.percentile(stepped, 80)
    expected = fitted(stepped, threshold=limit)
    assert expected.n_events == 180
    assert fitted(stepped, threshold="80%") == expected
    assert fitted(stepped, threshold=np.full(900, limit)) == expected
    assert fitted(stepped > limit, threshold=None) == expected
    assert fitted(-stepped, threshold=-limit, side="below") == expected
    assert fitted(stepped).threshold == pytest.approx(stepped.mean())
    assert fitted([1, 2, 2, 3], threshold=2).n_events == 1


def test_declustering_keeps_the_first_of_each_run():
    x = [1, 1, 0, 1, 0, 0, 1, np.nan, 1]
    for run, kept in ((1, [0, 3, 6, 8]), (2, [0, 6]), (3, [0])):
        assert np.flatnonzero(fitted(x, threshold=0, decluster=run).counts > 0).tolist() == kept


@pytest.mark.parametrize(
    "make",
    [
        lambda pd: pd.date_range("2020-01-01", periods=900),
        lambda pd: pd.date_range("2020-03-01", periods=900, freq="h", tz="Europe/London"),
        lambda pd: pd.date_range("2020-01-01", periods=900, tz="America/New_York"),
        lambda pd: pd.date_range("2020-01-06", periods=900, freq="7D"),
        lambda pd: pd.date_range("1920-01-01", periods=900, freq="MS"),
        lambda pd: pd.date_range("1920-01-31", periods=900, freq=pd.offsets.MonthEnd()),
        lambda pd: pd.date_range("1920-01-15", periods=900, freq=pd.DateOffset(months=1)),
        lambda pd: pd.period_range("1920-01", periods=900, freq="M"),
        lambda pd: pd.timedelta_range("0s", periods=900, freq="5min"),
        lambda pd: pd.Index(range(1000, 1900)),
        lambda pd: pd.Index(np.arange(900) / 4),
    ],
)
@pytest.mark.filterwarnings("ignore:the values were sorted")
def test_absent_and_shuffled_labels_go_to_their_steps(pd, stepped, make):
    index = make(pd)
    absent = np.arange(900) % 11 == 5
    series = pd.Series(stepped, index)[~absent].sample(frac=1, random_state=0)
    result = fitted(series, threshold=1)
    assert result == fitted(np.where(absent, np.nan, stepped), threshold=1)
    assert result.index.equals(index)
    assert result.change_labels.equals(index[result.change_points])
    assert result.from_json(result.to_json()).index.equals(index)
    assert fitted(series, threshold=series.to_numpy() - (series > 1)).n_events == result.n_events


def test_other_pandas_forms(pd, stepped):
    dates = pd.date_range("2020-01-01", periods=900)
    for index in (dates.date, dates.strftime("%Y-%m-%d")):
        assert fitted(pd.Series(stepped, index)[::-1]).index.tolist() == dates.tolist()
    assert fitted(pd.DataFrame({"pm": stepped})).name == "pm"
    assert fitted(pd.Series([1, None, 3, 0], dtype="Int64")).n_observed == 3
    assert fitted(pd.Series([True, None, False], dtype="boolean")).n_observed == 2
    limits = pd.Series(stepped + np.where(np.arange(900) < 10, -1, 1), dates)[::-1]
    assert fitted(pd.Series(stepped, dates), threshold=limits).counts[:11].tolist() == [1] * 10 + [
        0
    ]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([1, 2, 2, 3], "repeats 2"),
        (["b", "a", "c", "d"], "not in order"),
        (["01/02/2020", "02/01/2020", "03/01/2020", "04/01/2020"], "dates as text"),
        ([0.0, 1.0, 2.4, 3.0], "not evenly spaced"),
        ([1, 2, 3, 10**12], "mistyped"),
        ([1, 2, None, 4], "no label at position 2"),
        ([datetime.datetime(2020, 1, 1, h, h // 3 * 23) for h in range(4)], "03:23:00 follows"),
    ],
)
def test_bad_index(pd, labels, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(pd.Series([0, 1, 0, 1], labels))


@pytest.mark.filterwarnings("ignore:the series has a yearly cycle")
def test_seasonal_threshold_hides_seasons_but_not_changes(pd):
    dates = pd.date_range("2010-01-01", "2019-12-31")
    season = 2 * np.sin(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    x = pd.Series(np.random.default_rng(0).normal(season), dates)
    assert fitted(x, threshold="70%").change_points.size > 8
    assert fitted(x, threshold="seasonal 70%").change_points.size == 0
    july = x[abs(dates.day_of_year - dates.is_leap_year - 190) <= 5]
    assert seasonal_threshold(x, 70, 5)["2011-07-09"] == pytest.approx(np.percentile(july, 70))
    x["2016":] -= 1
    (change,) = fitted(x, threshold=seasonal_threshold(x, 70)).change_labels
    assert abs(change - pd.Timestamp("2016")).days < 40
    with pytest.raises(ValueError, match="two years"):
        seasonal_threshold(x[:500])


@given(st.integers(0, 999), st.floats(0, 100), st.integers(0, 182))
def test_a_seasonal_threshold_is_numpys_percentile_of_the_days_nearby(seed, percentile, window):
    pd = pytest.importorskip("pandas")
    rng = np.random.default_rng(seed)
    x = pd.Series(rng.normal(size=1095).round(seed % 3), pd.date_range("2001", periods=1095))
    x[rng.random(1095) < 0.1] = np.nan
    day = rng.choice(np.flatnonzero(x.notna()))
    near = x[abs((np.arange(1095) - day + 182) % 365 - 182) <= window]
    expected = np.percentile(near.dropna(), percentile)
    assert seasonal_threshold(x, percentile, window).iloc[day] == expected
