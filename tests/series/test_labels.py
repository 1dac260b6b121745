"""Indexes and arrays as pandas, xarray and Dask hand them over."""

import datetime
import warnings

import numpy as np
import pytest
from simulated import coin, dated

from cpgen import NHPP, ExactChangePointSearch, ModelWarning, Rate, find_changes, fit_many

X = coin(0, [0.8, 0.05], 150)
SEARCH = ExactChangePointSearch(Rate(0.5, cycles=None))


def labels_of(pd, index):
    result = NHPP(0.5).evaluate(pd.Series(np.resize(X, len(index)), index), [])
    assert result.n_observed == len(index)
    return result.index


def test_row_numbers_are_not_times(pd):
    frame = pd.DataFrame({"date": dated(X).index, "value": X, "wind": np.arange(300) % 7})
    expected = find_changes(X, 0.5)
    for shuffled in (frame[::-1], frame.sample(frac=1, random_state=0)):
        ordered = shuffled.reset_index(drop=True).sort_values("date")
        assert (
            find_changes(ordered.value, 0.5) == expected and expected.changes()[0].rate_ratio < 0.1
        )
        by_label = find_changes(ordered.value, 0.5, covariates=ordered.wind.sort_index())
        assert by_label == find_changes(X, 0.5, covariates=frame.wind.to_numpy())
    assert find_changes(frame[frame.wind != 3].value, 0.5) == find_changes(X[frame.wind != 3], 0.5)


@pytest.mark.filterwarnings("ignore:these look like counts")
def test_years_and_named_numbers_are_times(pd):
    assert labels_of(pd, pd.Index([1990, 1991, 1994])).tolist() == list(range(1990, 1995))
    assert labels_of(pd, pd.Index([5, 2, 3], name="t")).tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("freq", ["BME", "BMS", "BQE", "29", "30", "31"])
def test_monthly_labels_are_kept(pd, freq):
    if freq.isdecimal():
        index = pd.DatetimeIndex(
            [pd.Timestamp(f"2019-01-{freq}") + pd.DateOffset(months=k) for k in range(40)]
        )
    else:
        index = pd.date_range("2019", periods=40, freq=freq)
    given = index[1:].delete(9)
    full = labels_of(pd, given)
    assert full.delete(9).equals(given) and abs(full[9] - index[10]).days <= 3


def test_periods_with_a_multiple_lose_no_value(pd):
    starts = pd.date_range("2020", periods=30, freq="5min")
    assert len(labels_of(pd, starts.to_period("15min"))) == 30
    assert len(labels_of(pd, starts[::3].delete(4).to_period("15min"))) == 10


def test_a_tally_without_its_zeros_is_said(pd):
    days = dated(X).index[np.random.default_rng(0).integers(300, size=200)]
    with pytest.warns(ModelWarning, match="counts without their zeros"):
        find_changes(days.to_series().value_counts(), None)
    with warnings.catch_warnings(action="error"):
        find_changes(days.to_series().value_counts().sort_index().asfreq("D", fill_value=0), None)


@pytest.mark.filterwarnings("ignore:these look like counts")
def test_ordinary_indexes(pd):
    pa = pytest.importorskip("pyarrow")
    days = pd.date_range("2017-10-01", periods=40)
    for kind, labels in ((pa.timestamp("us"), days), (pa.date32(), days.date)):
        assert (
            labels_of(pd, pd.Index(labels, pd.ArrowDtype(kind)).delete(3)).tolist() == days.tolist()
        )
    skipping = days.tz_localize("America/Sao_Paulo", nonexistent="shift_forward")
    assert all(labels_of(pd, skipping.delete(k)).equals(skipping) for k in (3, 14))
    hours = pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/London")
    assert labels_of(pd, pd.Index([hour.isoformat() for hour in hours])).tolist() == hours.tolist()
    early = [datetime.date(1659, month, 1) for month in (1, 2, 3, 5)]
    assert (
        len(labels_of(pd, pd.Index(early)))
        == len(labels_of(pd, pd.Index(list(map(str, early)))))
        == 5
    )


@pytest.mark.parametrize("late", [-1, 1, 2])
def test_a_make_up_day_takes_the_place_of_the_day_it_is_for(pd, late):
    schedule = pd.date_range("2020", periods=30, freq="3D")
    given = schedule.delete(10).insert(10, schedule[10] + pd.Timedelta(days=late))
    assert labels_of(pd, given).equals(given)
    assert len(labels_of(pd, given.insert(0, schedule[10]))) == 88  # with both, steps are days


@pytest.mark.parametrize("freq", ["5min", "h", "D"])
def test_jitter_is_kept_in_the_labels(pd, freq):
    even = pd.date_range("2020-01-01", periods=200, freq=freq)
    given = (even + pd.to_timedelta(np.random.default_rng(0).integers(-9, 10, 200), "s")).delete(50)
    full = labels_of(pd, given)
    assert full.delete(50).equals(given) and abs(full[50] - even[50]) < pd.Timedelta("20s")


def test_an_xarray_is_the_same_in_any_order_chunked_or_not(pd):
    xr = pytest.importorskip("xarray")
    pytest.importorskip("dask")
    series = dated(X).drop(dated(X).index[20:70])
    expected = SEARCH.fit(series).result_
    one = xr.DataArray(series.to_numpy(), {"when": series.index.to_numpy()}, "when")
    table = one.expand_dims(station=["a", "b", "c"])
    for array in (table, table.T, table.chunk(station=2, when=99)):
        results = list(np.asarray(fit_many(SEARCH, array)))
        assert results == [expected] * 3 and results[2].name == "c"
        assert results[0].change_labels.equals(expected.change_labels)
    assert SEARCH.fit(table[:1]).result_.change_labels.equals(expected.change_labels)
    grid = one.expand_dims(lat=[1, 2], lon=[5, 6, 7]).transpose("lat", "when", "lon")
    for array in (grid, grid.chunk(lat=1)):
        results = fit_many(SEARCH, array).compute()
        assert results.dims == ("lat", "lon") and results.sel(lat=2, lon=6).item() == expected


def test_a_dask_array_keeps_its_mask():
    da = pytest.importorskip("dask.array")
    masked = np.ma.masked_array(X, np.arange(300) % 5 == 0)
    expected = SEARCH.fit(masked).result_
    lazy = da.from_array(masked[:, None], (100, 1), asarray=False)
    assert fit_many(SEARCH, lazy).compute()[0] == SEARCH.fit(lazy[:, 0]).result_ == expected
    assert expected.n_observed == 240
