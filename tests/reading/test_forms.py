"""Each kind of file that was once misread or refused, with the values that it holds."""

import datetime
import json

import numpy as np
import pytest
from files import PACKERS, daily, read, written, zipped

from cpgen import (
    NHPP,
    GeneticChangePointSearch,
    Rate,
    ReadError,
    ReadWarning,
    ThresholdLadder,
    find_changes,
    read_series,
)

pd = pytest.importorskip("pandas")
for extra in ("pyarrow", "python_calamine", "charset_normalizer", "openpyxl", "odf"):
    pytest.importorskip(extra)
pytestmark = pytest.mark.filterwarnings("ignore::cpgen.ReadWarning")


def workbook(rows, edit=lambda book: None):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book)
    return written(book.save)


def test_the_small_reference_files(shared):
    for case in json.loads((shared / "expected_small.json").read_text(encoding="utf-8")):
        if "stacked" in case["file"]:
            continue
        x = read_series(shared / case["file"], **case["options"])
        step = "MS" if case["step"] == "1M" else case["step"]
        assert x.index.tz_localize(None).tolist() == list(
            pd.date_range(case["first"], periods=len(x), freq=step)
        ), case
        if "values" in case:
            np.testing.assert_array_equal(x, np.array(case["values"], float), case["file"])
        else:
            result = NHPP(case["threshold"]).evaluate(x, [])
            assert (result.n_observed, result.n_events) == (case["n_observed"], case["n_events"])


@pytest.mark.parametrize(
    ("text", "options", "first", "size"),
    [
        ("day,v\n301216,1\n311216,2\n020117,3", {}, "2016-12-30", 4),
        ("x,v\n991230,1\n991231,2\n000102,3", {"time": "x"}, "1999-12-30", 4),
        ("date,v\n201111,1\n201112,2\n201202,3", {}, "2011-11-01", 4),
        ("YYMMDD,v\n201101,1\n201102,2", {"time": "YYMMDD"}, "2020-11-01", 2),
        ("year,jday,v\n2021,1,5\n2021,40,6\n2021,41,6", {}, "2021-01-01", 41),
        (
            "date,acq_time,v\n2020-01-01,35,1\n2020-01-01,135,2\n2020-01-01,235,3",
            {},
            "2020-01-01 00:35",
            3,
        ),
        ("date,Uhrzeit,v\n2020-01-01,9.30,1\n2020-01-01,10.00,2", {}, "2020-01-01 09:30", 2),
        ("2020-01-01 00:00:00,22\n2020-01-01 01:00:00,7", {}, "2020-01-01", 2),
        (
            "at\n2020-01-01 00:00:00,250\n2020-01-01 00:00:02,750",
            {"events": True, "resample": "s"},
            "2020-01-01",
            3,
        ),
        ("date,v\n30/12/1659,1\n02/01/1660,2\n03/01/1660,2", {}, "1659-12-30", 5),
    ],
)
def test_times(text, options, first, size):
    x = read(text, **options)
    assert (x.index[0], len(x)) == (pd.Timestamp(np.datetime64(first)), size)


ORDINARY = [50, 61, 44, 72, 58, 39, 66, 47]


@pytest.mark.parametrize("marker", [-200, -888, -32768, 99999, 1e20])
def test_a_marker_is_known_by_its_look(marker):
    text = daily([*ORDINARY, marker, marker, 50])
    with pytest.warns(ReadWarning, match="taken to mean a missing value"):
        assert read(text).isna().tolist() == [False] * 8 + [True, True, False]
    assert read(text, keep=marker).iloc[8] == marker


def test_zeros_and_ceilings_are_never_dropped():
    for real in (0, 500, 985):
        assert read(daily([*ORDINARY, real, real, real])).iloc[-1] == real
    assert read(daily([-3, -8, 2, 5, -12, 7, -12, -12, -9])).notna().all()
    with pytest.raises(ReadError, match=r"--missing=499.9|--keep=999"):
        read(daily([50, 161, 44, 72, 58, 39, 999, 999]))


def test_traces_limits_and_flags_are_observed():
    text = daily(["40", "T", "<31", "45s", "> 500", "60*", "20"])
    x = read(text)
    assert NHPP(35).evaluate(x, []).counts.tolist() == [1, 0, 0, 1, 1, 1, 0]
    for threshold, cell in ((25, "<31"), (600, "> 500")):
        with pytest.raises(ValueError, match=f"'{cell}', which may lie on either side.*--censored"):
            find_changes(x, threshold)
    assert NHPP(25).evaluate(read(text, censored="limit"), []).n_events == 5
    assert read(text, censored="missing").isna().sum() == 3
    with pytest.raises(ReadError, match="--flags='k'"):
        read(daily(["1", "2", "5k"]))
    assert read(daily(["1", "2", "5 est"]), flags="est").tolist() == [1, 2, 5]


def test_stacked_tables_are_never_averaged():
    north, south = f"North\n{daily([80, 70])}\n", f"\nSouth\n{daily([10, 20])}\n"
    for options in ({}, {"resample": "D"}):
        with pytest.raises(ReadError, match=r"stacks 2 tables.*--where 'table=North'.*--by table"):
            read(north + south, **options)
    assert {name: x.tolist() for name, x in read(north + south, by="table").items()} == {
        "North": [80, 70],
        "South": [10, 20],
    }
    assert read(north + south, where={"table": "south"}).tolist() == [10, 20]
    assert read(north + south.replace("-01-0", "-02-0")).sum() == 180
    with pytest.raises(ReadError, match="starts another table"):
        read(north + south.replace("date,v", "date,w"))


def test_time_across_the_columns():
    hours = ",".join(map(str, range(101, 125)))
    header = "date,item," + ",".join(f"H{hour:02}" for hour in range(1, 25))
    text = f"{header}\n2020-01-01,o3,{hours}\n2020-01-01,pm,{hours}\n2020-01-02,pm,{hours}"
    x = read(text, where={"item": "pm"})
    assert (
        x.index.tolist() == list(pd.date_range("2020-01-01", periods=48, freq="h"))
        and x.iloc[24] == 101
    )
    with pytest.raises(ReadError, match=r"rows 2 and 3 .*'item' tells them apart"):
        read(text)
    assert read(f"2020-01-01,{hours}\n2020-01-02,{hours}", across="hours").tolist() == x.tolist()
    months = " ".join(map(str, range(1, 13)))
    assert read(f"1999 {months} 78\n2000 {months} 78", across="months")["2000-03-01"] == 3
    flagged = "year;month;" + ";".join(f"D{day:02};V{day:02}" for day in range(1, 32))
    february = "2021;02;" + ";".join(
        f"{day};V" if 2 != day <= 28 else "0;N" for day in range(1, 32)
    )
    np.testing.assert_array_equal(read(f"{flagged}\n{february}"), [1, np.nan, *range(3, 29)])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("最高気温", "cp932"),
        ("最高气温", "gbk"),
        ("최고기온", "cp949"),
        ("最高氣溫", "big5"),
        ("температура", "cp1251"),
    ],
)
def test_encodings(name, encoding):
    content = daily([1, 2, 3], f"date,{name}").encode(encoding)
    assert read(content, name).name == name and read(content).tolist() == [1, 2, 3]


def test_workbooks():
    def from_1904(book):
        book.epoch = datetime.datetime(1904, 1, 1)

    def format_the_last_column(book):
        for row in range(1, 4000):
            book.active.cell(row, 16384).number_format = "0.0"

    numbered, days = (
        [["date", "v"], [42369, 1], [42370, 2]],
        [[datetime.date(1900, 1, day), day] for day in (1, 2, 3)],
    )
    assert read(workbook(numbered, from_1904)).index[0] == pd.Timestamp("2020-01-01")
    assert read(workbook([["date", "v"], *days], format_the_last_column)).index[0] == pd.Timestamp(
        "1900-01-01"
    )
    for cell, cause in (
        ("=1+1", "row 3 .*formula with no stored value"),
        ("#DIV/0!", "row 3 has '#DIV/0!'"),
    ):
        with pytest.raises(ReadError, match=cause):
            read(workbook([*numbered[:2], [42370, cell], [42371, 3]]))
    with pytest.raises(ReadError, match=r"limit of .* cells"):
        read(workbook(numbered, lambda book: book.active.cell(1_000_000, 16384, 1)))
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate(numbered):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    assert read(written(book.save)).to_dict() == {
        pd.Timestamp("2015-12-31"): 1,
        pd.Timestamp("2016-01-01"): 2,
    }


@pytest.mark.parametrize("index", [range(1990, 1993), [1990, 1991, 1992]])
def test_a_parquet_index_of_years_is_kept_and_one_of_rows_is_not(index):
    assert read(written(pd.DataFrame({"v": [5, 6, 7]}, index).to_parquet)).index.year.tolist() == [
        1990,
        1991,
        1992,
    ]
    assert read(written(pd.DataFrame({"v": [5, 6, 7]}, [9, 2, 4]).to_parquet)).tolist() == [5, 6, 7]


def test_events_by_size_and_at_plain_numbers():
    text = "t,mag\n0.5,5\n1.2,4.5\n7.9,6\n8.1,4.6\n9,3"
    assert read(text, events=True, resample="2", where={"mag": ">4.5"}).to_dict() == {
        0: 1,
        2: 0,
        4: 0,
        6: 1,
        8: 1,
    }
    assert read(text, events=True, resample="5", where={"mag": [">=4.5", "<6"]}).tolist() == [2, 1]


def test_limits_bound_the_whole_job(monkeypatch):
    monkeypatch.setattr("cpgen.reading.formats.sources.MAX_BYTES", 10_000)
    for pack in PACKERS[1:]:
        with pytest.raises(ReadError, match="limit"):
            read(pack(b"1\n" * 10_000))
    rows = [
        f"{site},{year}-01-01 00:00:0{k},1"
        for site in range(40)
        for year in (2020, 2021)
        for k in (0, 9)
    ]
    with pytest.raises(ReadError, match="groups together span"):
        read("\n".join(["site,time,v", *rows]), by="site", resample="10s")
    with pytest.raises(ReadError, match=r"'a\.csv', 'b\.csv'; pick a file with --sheet"):
        read(zipped({"a.csv": "1", "b.csv": "2"}))


@pytest.mark.parametrize(
    "model", [Rate(None), NHPP(None), NHPP("mean"), ThresholdLadder()], ids=repr
)
def test_sums_over_partial_steps_are_no_change(model):
    days = pd.date_range("2020-01-04", periods=700)
    counts = pd.Series(np.random.default_rng(0).poisson(1000, 700), days)
    weeks = read(
        counts[~((days.year == 2021) & (days.day_of_week == 2))].to_csv(),
        resample="W",
        aggregate="sum",
    )
    assert "partial step" in " ".join(weeks.attrs["notes"]) and weeks.iloc[0] == counts[:2].sum()
    assert GeneticChangePointSearch(model, random_state=0).fit_predict(weeks).size == 0
