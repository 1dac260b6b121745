"""Other libraries' tables and calendars, and the times of events."""

import numpy as np
import pytest

from cpgen import GeneticChangePointSearch, Rate, find_changes, fit_many

pd = pytest.importorskip("pandas")
DAYS = pd.date_range("2020-01-01", periods=200)
COUNTS = np.random.default_rng(0).poisson(np.repeat([3, 9], 100))
WIND = np.random.default_rng(1).normal(size=200)


def test_dates_without_times_are_counted_by_the_day():
    result = find_changes(DAYS.repeat(COUNTS))
    assert result.n_steps == 200 and result.change_points == pytest.approx([100], abs=3)
    assert find_changes(DAYS[::7].repeat(3)).n_steps == 29
    with pytest.raises(ValueError, match="only given to a step of D"):
        find_changes(DAYS.repeat(COUNTS), step="h")


def test_seconds_are_counted_by_the_second():
    times = np.datetime64("2020-01-01T00:00:00") + np.arange(200).repeat(COUNTS + 1).astype("m8[s]")
    assert find_changes(times).change_points == pytest.approx([100], abs=3)


def test_text_dates_have_one_order():
    texts = list(DAYS.repeat(COUNTS + 1).strftime("%d/%m/%Y"))
    assert find_changes(texts, step="D").index.tolist() == DAYS.tolist()
    with pytest.raises(ValueError, match="day or the month first"):
        find_changes(["01/02/2020", "03/02/2020"], step="D")


@pytest.mark.parametrize("library", ["polars", "pyarrow", "dask.dataframe"])
def test_a_table_of_dates_and_values(library):
    module, frame = pytest.importorskip(library), pd.DataFrame({"day": DAYS.date, "n": COUNTS})
    pytest.importorskip("narwhals")
    if library == "dask.dataframe":
        x, beside = module.from_pandas(pd.Series(COUNTS, DAYS, name="n"), 2), {"wind": WIND}
    else:
        make = module.table if library == "pyarrow" else module.from_pandas
        x, beside = make(frame), make(pd.DataFrame({"day": DAYS, "wind": WIND})[::-1])
    result = find_changes(x, None, covariates=beside)
    assert result.index.tolist() == DAYS.tolist() and "effects of wind" in result.summary()
    same = find_changes(pd.Series(COUNTS, DAYS), None, covariates=WIND)
    assert result.objective == pytest.approx(same.objective)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_a_climate_models_calendar_keeps_its_season(calendar):
    xr = pytest.importorskip("xarray")
    pytest.importorskip("cftime")
    times = xr.date_range("2001", periods=3000, calendar=calendar, use_cftime=True)
    turns = np.array([t.dayofyr for t in times]) / (360 if calendar == "360_day" else 365)
    x = np.random.default_rng(0).poisson(20 * np.exp(np.cos(2 * np.pi * turns)))
    beside = xr.DataArray(np.resize(WIND, (3000, 2)) * [1, -2], {"time": times, "v": ["u", "w"]})
    result = find_changes(xr.DataArray(x, {"time": times}), None, covariates=beside)
    assert result.change_points.size == 0 and "year" in result.model["cycles"]
    assert "effects of u, w" in " ".join(result.summary().split())


def test_exposure_is_matched_by_name():
    xr = pytest.importorskip("xarray")
    people = pd.DataFrame({"b": np.repeat([1.0, 3], 100), "a": 1.0}, DAYS)
    table = pd.DataFrame({"a": np.resize(COUNTS[:100], 200), "b": COUNTS}, DAYS)
    search = GeneticChangePointSearch(Rate(None), random_state=0)
    for pair in (
        (xr.DataArray(table, dims=["time", "site"]), people),
        (table, xr.DataArray(people, dims=["time", "site"]).T),
    ):
        assert [result.change_points.size for result in fit_many(search, *pair)] == [0, 0]
    with pytest.raises(ValueError, match="exposure has no column 'a'"):
        fit_many(search, table, people.rename(columns={"a": "A"}))
