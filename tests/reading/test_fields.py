"""Files from health, climate and operations, with the values that they hold."""

import json

import numpy as np
import pytest
from files import LOGS, daily, follow, read

from cpgen import ReadError, ReadWarning, find_changes, read_series

pd = pytest.importorskip("pandas")
for extra in ("pyarrow", "charset_normalizer"):
    pytest.importorskip(extra)
pytestmark = pytest.mark.filterwarnings("ignore::cpgen.ReadWarning")
NAN = np.nan


def assert_holds(x, first, values):
    assert x.index[0].tz_localize(None) == pd.Timestamp(first)
    np.testing.assert_array_equal(x, values)


def test_the_reference_files(shared):
    for case in json.loads((shared / "expected_forms.json").read_text(encoding="utf-8")):
        if case["file"].endswith(".nc"):
            pytest.importorskip("netCDF4")
        x = read_series(shared / case["file"], **case["options"])
        first = case["first"] if "syslog" not in case["file"] else f"{x.index[0].year}-08-15 09:00"
        step = {"1M": "MS", "1Y": "YS"}.get(case["step"], case["step"])
        assert_holds(x, first, np.array(case["values"], float))
        assert x.index[-1].tz_localize(None) == pd.date_range(first, None, len(x), step)[-1], case


def test_running_totals():
    added = np.random.default_rng(0).poisson(9, 60)
    text = daily([*added[:40].cumsum(), *added[40:].cumsum()])
    with pytest.warns(ReadWarning, match="--cumulative"):
        totals = read(text)
    with pytest.warns(UserWarning, match="running total"):
        find_changes(totals.to_numpy(), None)
    assert_holds(read(text, cumulative=True), "2020-01-02", added[1:])
    weekly = read(text, cumulative=True, resample="W", aggregate="sum")
    assert weekly.iloc[1] == added[5:12].sum()
    parts = "place,1/13/20,1/14/20,1/15/20\na,1,3,6\nb,50,50,55"
    assert_holds(
        read(parts, cumulative=True, resample="D", aggregate="sum"), "2020-01-13", [NAN, 2, 8]
    )
    corrected = daily([10, 15, "", 30, 28, 33])
    assert_holds(read(corrected, cumulative=True, missing=-2), "2020-01-02", [5, NAN, NAN, NAN, 5])
    assert read(corrected, cumulative=True, corrections="zero").iloc[3] == 0


def test_us_weeks_start_on_sunday():
    for text, options in (("MMWR year,MMWR week", {}), ("year,week", {"weeks": "us"})):
        assert_holds(read(f"{text},v\n2021,52,1\n2022,1,2", **options), "2021-12-26", [1, 2])
    with pytest.raises(ReadError, match="row 3 has week 53 of 2021"):
        read("year,week,v\n2021,52,1\n2021,53,2")


def test_longer_periods_are_never_joined_to_shorter_ones():
    text = "t,v\n2017,9\n2018,9\n2018 Q1,1\n2018 Q2,2\n2018 Q3,3\n2018 Q4,4"
    with pytest.warns(ReadWarning, match="left out the years"):
        assert_holds(read(text), "2018-01-01", [1, 2, 3, 4])
    assert_holds(read("year,quarter,v\n2018,4,1\n2019,1,2"), "2018-10-01", [1, 2])


@pytest.mark.parametrize("stamp", ["2024*02*{}", "{} de nunca de 2024", "20240{}01-x"])
def test_times_that_do_not_parse_are_never_ignored(stamp):
    with pytest.raises(ReadError, match="not a time"):
        read("\n".join(["when,v", *(f"{stamp.format(k)},{k}" for k in (3, 2, 1))]))


def test_times_across_are_told_from_data():
    assert read("geo\t2020-W01\t2020-W02\t2020-W03\nAT\t: \t4 p\t5 bp").tolist()[1:] == [4, 5]
    assert read("a,b,c\n2001,2002,2003\n5,6,7", "b").tolist() == [2002, 6]


def test_a_day_column_beside_months_across():
    months = "jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec"
    rows = [
        f"2021,{day}," + ",".join(f"{m}.{day:02}" for m in range(1, 13)) for day in range(1, 32)
    ]
    x = read("\n".join([f"year,day,{months}", *rows]))
    assert len(x) == 365 and x["2021-03-04"] == 3.04


def test_flags_and_markers():
    cells = [5, "380#", 7, "9A", "3*"]
    assert_holds(read(daily(cells)), "2020-01-01", [5, NAN, 7, NAN, NAN])
    assert_holds(read(daily(cells), flags="A"), "2020-01-01", [5, NAN, 7, 9, NAN])
    checked = daily(["5,1", "0,-1", "7,2"], "date,v,Validity")
    assert_holds(read(checked), "2020-01-01", [5, NAN, 7])
    degrees = [-1, -1, 0, 0, 1, 1, 2, 2, 9, 15, 25]
    assert read(daily(degrees)).tolist() == degrees


def test_another_column_shows_the_decimal_mark():
    assert read("t;v;w\n1;1.412;8,5\n2;1.305;7,25", "v").tolist() == [1412, 1305]
    assert read('t,v,w\n1,"1,412",8.5\n2,"1,305",7.25', "v").tolist() == [1412, 1305]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("日期,数值", "gbk"), ("日期,病例", "gbk"), ("날짜,기온", "cp949"), ("일시,측정값", "cp949")],
)
def test_short_headers(header, encoding):
    assert read(daily([1, 2], header).encode(encoding)).name == header.split(",")[1]


def test_many_empty_columns_and_a_quoted_comma():
    header = ",".join(f'"{name}"' for name in ["STATION", "DATE", "NAME", "T", *range(500, 621)])
    rows = [f'"7","2020-01-0{k}T00:53:00","PORT, NY US","{k}"' + "," * 121 for k in range(1, 5)]
    for head in (header, header.replace('"5', '"c5').replace('"6', '"c6')):
        assert read("\n".join([head, *rows]), "T").tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("form", LOGS)
def test_logs_are_events(form):
    times = pd.Timestamp("2021-12-31 22:10") + pd.to_timedelta([0, 5, 70, 130, 131, 190], "min")
    words = ["Disk", "ok", "ok", "disk", "disk", "ok"]
    text = "\n".join(map(LOGS[form].format, times, words))
    assert read(text, events=True, resample="h").tolist() == [2, 1, 2, 1]
    assert read(text, events=True, resample="h", where={"line": "~disk"}).tolist() == [1, 0, 2, 0]


def test_ghcn_drops_what_failed_a_check():
    days = "".join(f"{day:5}{' X' if day == 2 else '  '}7" for day in range(1, 29)) + "-9999   " * 3
    line = f"USW00000001199002PRCP{days}"
    assert_holds(read(line + "\n"), "1990-02-01", [1, NAN, *range(3, 29)])
    with pytest.raises(ReadError, match="row 2 is not a whole month"):
        read(f"{line}\n{line[:99]}")


@pytest.fixture
def grid(tmp_path):
    xr = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    axes = {"lat": [50.0, 51], "time": pd.date_range("2020", periods=4), "lon": [0.0, 180, 359]}
    values = xr.DataArray(np.arange(24.0).reshape(2, 4, 3), axes)
    xr.Dataset({"t": values, "rain": -values}).to_netcdf(tmp_path / "grid.nc")
    return tmp_path / "grid.nc"


def test_one_place_of_a_grid(grid):
    x = read_series(grid, "t", where={"lat": 50.8, "lon": -1})
    assert_holds(x, "2020-01-01", [14, 17, 20, 23])
    assert read_series(grid, "t", where={"lon": 0}, by="lat")["50.0"].tolist() == [0, 3, 6, 9]
    with pytest.raises(ReadError, match="no 'lat' is '60'"):
        read_series(grid, "t", where={"lat": 60, "lon": 0})


def test_a_grid_larger_than_any_limit_is_not_loaded(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(tmp_path / "big.nc", "w") as file:
        for name, size in (("time", 4000), ("y", 1000), ("x", 1000)):
            file.createDimension(name, size)
        file.createVariable("v", "f8", ("time", "y", "x"), chunksizes=(4000, 2, 2))[:, 5, 7] = 3
    assert read_series(tmp_path / "big.nc", where={"y": 5, "x": 7}).tolist() == [3] * 4000


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"$FL2@(#) SPSS\0\0", "SPSS"),
        (b"SQLite format 3\0", "SQLite"),
        (b"X\n\0\0\0\3", "R data"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"<!DOCTYPE html><p>404</p>", "web page"),
        (bytes(range(256)), "nor any format"),
    ],
)
def test_other_formats_are_named(content, name):
    with pytest.raises(ReadError, match=name) as refusal:
        read(content)
    assert "--encoding" not in str(refusal.value)


def test_groups_with_repeated_times_read_the_file_once(monkeypatch):
    from cpgen.reading.formats.delimited import DelimitedGrid

    reads, columns = [], DelimitedGrid.columns
    monkeypatch.setattr(DelimitedGrid, "columns", lambda *a: reads.append(1) or columns(*a))
    rows = [f"s{k},2020-01-0{day},{kind},1" for k in range(9) for day in (1, 2) for kind in "ab"]
    assert len(read("\n".join(["site,date,kind,v", *rows]), by="site", resample="D")) == 9
    assert len(reads) == 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("text", "values"),
    [
        (
            "date,k,v,k\n2020-01-01,a,1,x\n2020-01-01,b,5,x\n2020-01-02,a,2,x\n2020-01-02,b,6,x",
            [1, 2],
        ),
        ("zone,name,1990,1991,1992\n,A,1,2,3\nn,B,4,5,6\ns,C,7,8,9\ns,D,7,8,9", [1, 2, 3]),
        ("geo\\time\t1990\t1991\t1992\n" + "A" * 70 + "\t1\t2\t3\nB\t4\t5\t6", [1, 2, 3]),
        (daily([4, -13, 6]), [4, NAN, 6]),
        (daily([4, "calm", 6]), [4, NAN, 6]),
        (daily([4, "5 est", 6]), [4, 5, 6]),
        (daily([*range(40, 47), 999]), [*range(40, 47), NAN]),
        ("date,v\n01/02/2020,1\n02/02/2020,2", [1, 2]),
        ("[Mon Aug 15 09:00:00 2022] [error] a\n[Mon Aug 15 10:00:01 2022] [error] b", [1, 1]),
    ],
)
def test_a_messages_advice_leads_to_the_series(tmp_path, text, values):
    (tmp_path / "a.csv").write_text(text)
    np.testing.assert_array_equal(follow(tmp_path / "a.csv"), values)


def test_a_grids_advice_leads_to_one_place(grid):
    assert follow(grid, "--column", "t") == [0, 3, 6, 9]
