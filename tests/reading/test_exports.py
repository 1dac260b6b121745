"""Files as loggers, services and libraries write them."""

import io
import json
import tempfile
import warnings

import numpy as np
import pytest
from files import daily, read, written
from hypothesis import given, settings
from hypothesis import strategies as st
from sweeps import examples

from cpgen import ReadError, find_shared_changes, read_series

pd, pa = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("ignore::cpgen.ReadWarning")
NAN = np.nan


def assert_holds(x, first, values):
    assert x.index[0].tz_localize(None) == pd.Timestamp(first)
    np.testing.assert_allclose(x, np.array(values, float))


def test_the_reference_exports(shared):
    for case in json.loads((shared / "expected_exports.json").read_text(encoding="utf-8")):
        x = read_series(shared / case["file"], **case["options"])
        assert_holds(x, case["first"], case["values"])
    with pytest.raises(ReadError, match=r"^(?!.*Longitude).*--events"):
        read_series(shared / "small/incidents_with_coordinates.csv")


BUOY = "#YY MM DD hh mm WSPD\n#yr mo dy hr mn kts\n95 03 01 00 10 2\n95 03 01 00 00 1\n"
NOTES = "Zero:\nsince;height\n1.1.1960;210\nUnit:;m\nValues:\n"
BARS = "date,v,sky\n2020-01-01,1,a |61\n2020-01-02,2,b |63\n2020-01-03,3,c |6 |7"


@pytest.mark.parametrize(
    ("text", "options", "first", "values"),
    [
        (BUOY, {}, "1995-03-01", [1, 2]),
        (BUOY, {"time": ["#YY", "MM", "DD", "hh", "mm"]}, "1995-03-01", [1, 2]),
        ("1990,11,4.5\n1990,12,5.5\n1991,2,7", {}, "1990-11-01", [4.5, 5.5, NAN, 7]),
        ("1990,364,4.5\n1990,365,5.5\n1991,1,7", {}, "1990-12-30", [4.5, 5.5, 7]),
        ("1990,1,2,23,4.5\n1990,1,3,0,5.5\n1990,1,3,1,7", {}, "1990-01-02 23:00", [4.5, 5.5, 7]),
        (NOTES + "".join(f"{k}.1.2010 00:00;{k}\n" for k in range(1, 4)), {}, "2010", [1, 2, 3]),
        (BARS, {}, "2020", [1, 2, 3]),
        (daily([4, 5, 6]) + "\n2020-01-02 10:07,", {}, "2020", [4, 5, 6]),
        (daily([4, 5, 6]) + "\n2020-01-03,6\n2020-01-04,7", {}, "2020", [4, 5, 6, 7]),
        (daily([4, 5, 6]) + "\n2020-01-05,7", {"absent": "zero"}, "2020", [4, 5, 6, 0, 7]),
        ("unix,v\n-86399,1\n1,2\n86401,3", {}, "1969-12-31 00:00:01", [1, 2, 3]),
        ("when,v\n157766400,1\n157852800,2\n157939200,3", {}, "1975", [1, 2, 3]),
        ("time,v\n-631152000000,1\n-631065600000,2", {}, "1950", [1, 2]),
        ('[{"target": "a", "datapoints": [[3, 1577836800], [4, 1577836815]]}]', {}, "2020", [3, 4]),
    ],
)
def test_kinds_of_export(text, options, first, values):
    assert_holds(read(text, **options), first, values)


def test_seconds_since_a_start_stay_numbers():
    assert read("time,v\n0,1\n60,2\n120,3").index.tolist() == [0, 60, 120]


def test_rows_that_only_happen_to_agree_are_kept():
    ones = daily([1, 1, 1]) + "\n2020-01-02,1"
    with pytest.raises(ReadError, match="same time"):
        read(ones)
    assert_holds(read(ones, resample="D", aggregate="sum"), "2020", [1, 2, 1])
    twice = daily([4, 5, 6, 7]) + "\n" + daily([4, 5, 6]).partition("\n")[2]
    assert_holds(read(twice, resample="D", aggregate="sum"), "2020", [4, 5, 6, 7])


def test_what_a_meter_added_during_an_outage_is_unknown():
    hours = pd.date_range("2020", periods=24 * 6, freq="h")
    totals = pd.Series(np.arange(hours.size), hours).drop(hours[48:96])
    x = read(totals.to_csv(), cumulative=True, resample="D")
    assert_holds(x, "2020", [23, 24, NAN, NAN, 23, 24])


def test_a_total_is_no_station_and_absent_weeks_can_be_zeros():
    weeks = pd.date_range("2020-01-06", periods=60, freq="7D", name="week")
    table = pd.DataFrame(np.random.default_rng(0).poisson(1, (60, 4)), weeks, list("abcd"))
    table.iloc[0] = [0, 1, 2, 3]
    long = table.assign(all=table.sum(axis=1)).melt(ignore_index=False).query("value > 0")
    regions = read(long.to_csv(), by="variable", absent="zero")
    assert_holds(regions["a"], weeks[0], table.a)
    with warnings.catch_warnings(action="ignore"):
        assert find_shared_changes(regions, None).left_out == {"all": "the sum of the others"}


def test_a_step_that_leaves_nearly_all_empty_is_refused():
    for gap in ("262801s", "962801s"):
        rows = pd.Series(1.5, pd.date_range("2020", periods=120, freq=gap)).to_csv()
        with pytest.raises(ReadError, match="a longer step such as D"):
            read(rows, resample="1s")


def grid(tmp_path, values, times=None, lons=(0.0,), bounds=None, units="days", **attrs):
    """As netCDF4 writes it, with the stored numbers as they are given."""
    pytest.importorskip("xarray")
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "a.nc", "w") as file:
        for name, size in {"time": len(values), "x": len(lons), "ends": 2}.items():
            file.createDimension(name, size)
        time, x = file.createVariable("time", "f8", "time"), file.createVariable("x", "f4", "x")
        time[:], time.units = (
            range(len(values)) if times is None else times,
            f"{units} since 2020-1-1",
        )
        x[:], x.units = lons, "degrees_east"
        if bounds is not None:
            file.createVariable("spans", "f8", ("time", "ends"))[:], time.bounds = bounds, "spans"
        v = file.createVariable(
            "v", values.dtype, ("time", "x"), fill_value=attrs.pop("fill", None)
        )
        v.set_auto_maskandscale(False)
        v[:] = values.reshape(len(values), -1)
        v.setncatts(attrs)
    return tmp_path / "a.nc"


@pytest.mark.parametrize(
    ("stored", "attrs", "values"),
    [
        (np.float32([0.1, 7, -3]), {"valid_range": np.float32([0, 0.1])}, [0.1, NAN, NAN]),
        (np.int16([1, 7, 3]), {"valid_max": np.int16(5), "scale_factor": 10.0}, [10, NAN, 30]),
        (np.int16([1, 7, 3]), {"valid_min": np.float32(20), "scale_factor": 10.0}, [NAN, 70, 30]),
        (np.int16([1, 77, 3]), {"fill": 77, "scale_factor": 0.1}, [0.1, NAN, 0.3]),
        (np.int16([1, 77, 3]), {"missing_value": np.int16(77), "add_offset": 5.0}, [6, NAN, 8]),
        (np.int16([1, -32767, 3]), {"scale_factor": np.float32(0.1)}, [0.1, NAN, 0.3]),
        (np.int8([1, -56, -1]), {"_Unsigned": "true", "valid_max": np.int8(-6)}, [1, 200, NAN]),
    ],
)
def test_netcdf_values(tmp_path, stored, attrs, values):
    np.testing.assert_array_equal(read_series(grid(tmp_path, stored, **attrs)), values)


def test_netcdf_times_and_places(tmp_path):
    values = np.arange(3.0)
    path = grid(tmp_path, values, [1, 2, 3], bounds=[[0, 1], [1, 2], [2, 3]])
    assert_holds(read_series(path), "2020", values)
    for units, step in (("months", "MS"), ("years", "YS")):
        x = read_series(grid(tmp_path, values, [0.5, 1.5, 2.5], units=units))
        assert x.index.tolist() == pd.date_range("2020", periods=3, freq=step).tolist()
    path = grid(tmp_path, np.tile(np.arange(4.0), (3, 1)), lons=[0, 2, 356, 358])
    assert [read_series(path, where={"x": x}).iloc[0] for x in (-0.5, 359.5, -1.9)] == [0, 0, 3]
    with pytest.raises(ReadError, match="no 'x' is '90'"):
        read_series(path, where={"x": 90})


def pandas_writers(x):
    frame = x.reset_index()
    for each in (x, x.to_frame(), frame):
        yield each.to_json()
        yield each.to_csv()
    for orient in ("records", "index", "split", "table"):
        yield frame.to_json(orient=orient)
    yield written(x.to_frame().to_parquet)
    yield written(frame.to_feather)
    yield written(frame.to_stata)
    pytest.importorskip("python_calamine"), pytest.importorskip("openpyxl")
    yield written(x.to_excel)


def polars_writers(x):
    pytest.importorskip("pyarrow", minversion="16")  # for its views of text
    frame = pytest.importorskip("polars").from_pandas(x.reset_index().assign(site="a"))
    for form in ("csv", "json", "ndjson", "parquet", "ipc", "ipc_stream"):
        yield written(getattr(frame, f"write_{form}"))


def arrow_writers(x):
    from pyarrow import csv, feather, parquet

    table = pa.Table.from_pandas(x.reset_index().assign(site="a"))
    for write in (csv.write_csv, feather.write_feather, parquet.write_table):
        sink = pa.BufferOutputStream()
        write(table, sink)
        yield sink.getvalue().to_pybytes()


def xarray_writers(x):
    pytest.importorskip("netCDF4")
    with tempfile.TemporaryDirectory() as folder:
        pytest.importorskip("xarray").DataArray(x).to_netcdf(f"{folder}/a.nc")
        with open(f"{folder}/a.nc", "rb") as file:
            yield file.read()


WRITERS = [pandas_writers, polars_writers, arrow_writers, xarray_writers]


def files_of(writers, x):
    with warnings.catch_warnings(action="ignore"):  # of the writers' own future defaults
        return [own.encode() if isinstance(own, str) else own for own in writers(x)]


@pytest.mark.parametrize("writers", WRITERS)
@settings(max_examples=examples(12))
@given(
    st.integers(0, 10**6),
    st.integers(1900, 2030),
    st.sampled_from(["D", "h", "15min", "7D", "MS"]),
    st.sampled_from(["date", "time", "when"]),
)
def test_every_default_writer_is_read_back(writers, seed, year, step, name):
    rng = np.random.default_rng(seed)
    times = pd.date_range(f"{year}-05-01", periods=rng.integers(20, 90), freq=step, name=name)
    x = pd.Series(rng.gamma(2, 9, times.size).round(2), times, name="v")
    x.iloc[rng.integers(1, times.size - 1)] = NAN
    for content in files_of(writers, x):
        found = read(content)
        assert found.index.tz_localize(None).tolist() == times.tolist(), content[:200]
        np.testing.assert_allclose(found, x)


@pytest.mark.parametrize("writers", WRITERS[:3])
def test_a_broken_file_gets_the_readers_own_message(writers):
    rng = np.random.default_rng(0)
    x = pd.Series(np.arange(9.0), pd.date_range("2020", periods=9, name="date"), name="v")
    for content in files_of(writers, x):
        for _ in range(examples(10)):
            first, stop = np.sort(rng.integers(len(content), size=2))
            try:
                found = read_series(io.BytesIO(content[:first] + content[stop:]))
            except ReadError as error:
                assert error.__cause__ is None, error.__cause__
            else:
                assert found.dtype == float
