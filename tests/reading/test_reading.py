"""Each way of saving a series must give the same values at the same times."""

import datetime as dt
import io

import numpy as np
import pytest

from cpgen import ReadError, ReadWarning, read_series

pd = pytest.importorskip("pandas")
pytest.importorskip("pyarrow")

DAYS = pd.date_range("2021-01-05", periods=40)
HOURS = pd.date_range("2021-03-27", periods=72, freq="h")
VALUES = [12.5, 40.0, 7.25, 1234.5, -3.0] * 20


def read(content, *args, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_series(io.BytesIO(content), *args, **options)


def table(times=DAYS, form="%Y-%m-%d", sep=",", header=("date", "µg/m³"), number="{:g}".format):
    rows = [
        (time.strftime(form), number(value)) for time, value in zip(times, VALUES, strict=False)
    ]
    return "".join(sep.join(row) + "\n" for row in [header, *rows])


def comma(value):
    return f"{value:g}".replace(".", ",")


def check(series, times=DAYS):
    assert series.tolist() == VALUES[: len(times)]
    assert series.index.tolist() == times.tolist()


def lines_changed(text, change):
    header, *rows = text.splitlines()
    return "\n".join([header, *change(rows)])


FORMS = {
    **{
        code: table().encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {sep!r}": table(sep=sep) for sep in (";", "\t", "|", "   ", " , ", "; ")},
    **{
        f"line end {end!r}": table().replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")
    },
    **{
        form: table(form=form, sep=";")
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%d %B %Y"),
            *("%b %d, %Y", "%A, %B %d, %Y", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%Y年%m月%d日"),
            *("%Y-%m-%d 00:00:00", "%m/%d/%Y 12:00:00 AM", "%d%b%Y", "%Y.%m.%d"),
        )
    },
    "unpadded": table(form="%Y/%m/%d").replace("/0", "/"),
    "spanish": table(form="%d de %b de %Y").replace("Jan", "enero").replace("Feb", "febrero"),
    "decimal commas": table(sep=";", number=comma),
    "quoted decimal commas": table(number=lambda value: f'"{comma(value)}"'),
    "thousands": table(number='"{:,.2f}"'.format),
    "european thousands": table(sep=";", number=comma).replace("1234", "1.234"),
    "spaced thousands": table(sep=";", number=comma).replace("1234", "1\u202f234"),
    "exponents and true minus": table(number="{:E}".format).replace(",-", ",−"),
    "wide digits": table().replace(",40", ",\uff14\uff10"),
    "compact dates by any name": table(form="%Y%m%d", header=("MESS_DATUM", "µg/m³")),
    "station that starts like a comment": table(form="# 1,%Y-%m-%d", header=("id", "d", "µg/m³")),
    "declared separator": "sep=;\n" + table(sep=";"),
    "title and footer": "Air report\nIssued,2022-01-01\nLat,4.6\n\n"
    + table()
    + "\nTotal,99\nEnd\n",
    "comments": "# a, b\n" + lines_changed(table(), lambda rows: [*rows[:5], "# note", *rows[5:]]),
    "unit row": lines_changed(table(), lambda rows: ["yyyy-mm-dd,(ppb)", *rows]),
    "repeated header": lines_changed(table(), lambda rows: [*rows[:9], "date,µg/m³", *rows[9:]]),
    "newest first": lines_changed(table(), reversed),
    "shuffled": lines_changed(table(), lambda rows: rows[::2] + rows[1::2]),
    "row numbers": pd.DataFrame({"date": DAYS, "µg/m³": VALUES[:40]}).to_csv(),
    "three date columns": table(form="%Y,%m,%d", header=("Year", "Month", "Day", "µg/m³")),
}


@pytest.mark.parametrize("form", FORMS)
def test_daily_forms(form):
    series = read(FORMS[form])
    check(series)
    assert series.name == "µg/m³"


def hour_ending(form):
    rows = [form.format(t, t.hour + 1) + f",{v}" for t, v in zip(HOURS, VALUES, strict=False)]
    return "\n".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        table(HOURS, "%Y-%m-%dT%H:%M:%S"),
        table(HOURS, "%m/%d/%Y %I:%M %p"),
        table(HOURS, "%Y%m%d%H"),
        table(HOURS, "%H:07,%Y-%m-%d,%H:%M", header=("sent", "date", "time", "x")),
        table(HOURS, "%d/%m/%Y,%H:%M", header=("Date", "Time", "x")),
        table(HOURS, "%Y-%m-%d,%H", header=("Fecha", "Hora", "x")),
        table(HOURS, "%Y-%m-%d,%H", header=("päivä", "tunti", "x")),
        table(HOURS, "%Y-%m-%d,%H%M", header=("date", "time", "x")),
        table(HOURS, "%Y,%m,%d,%H", header=("year", "month", "day", "hour", "x")),
        table(HOURS, "%Y-%m-%d %H:%M", " ", ("date", "time", "x")),
        "date,time,x\n" + hour_ending("{:%Y-%m-%d},{:02}:00:00"),
        "date,hour,x\n" + hour_ending("{:%Y-%m-%d},{}"),
        "date,hour,x\n" + hour_ending("{:%Y-%m-%d},{}.0") + "\nTotal,900,18000",
        "date,x\n" + hour_ending("{:%d.%m.%Y} {:02}:00"),
        "date,time,x\n" + hour_ending("{0:%Y-%m-%d},{0:%H}:00-{1:02}:00"),
        "timestamp,x\n"
        + "\n".join(f"{t.timestamp():.0f},{v}" for t, v in zip(HOURS, VALUES, strict=False)),
    ],
)
def test_hourly_forms(text):
    check(read(text), HOURS)
    daily = read(text, resample="D", aggregate="sum")
    assert daily.tolist() == np.reshape(VALUES[:72], (3, 24)).sum(axis=1).tolist()


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
def test_clock_changes(start):
    local = pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin")
    by_day = pd.Series(VALUES[:72], local).resample("D").sum().tolist()
    for form in ("%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M %Z"):
        check(read(table(local, form)), local)
        assert read(table(local, form), resample="day", aggregate="sum").tolist() == by_day
    naive = table(local, "%Y-%m-%d %H:%M")
    for text in (naive, lines_changed(naive, reversed)):
        check(read(text, timezone="Europe/Berlin"), local)
    midnights = pd.date_range(start, periods=9, tz="Europe/Berlin")
    check(read(table(midnights, "%Y-%m-%d %H:%M%z")), midnights.tz_localize(None))
    if start == "2021-10-30":
        with pytest.raises(ReadError, match=r"rows 28 and 29 .* --timezone"):
            read(naive)


@pytest.mark.parametrize(
    ("freq", "form"),
    [("MS", "%Y-%m"), ("MS", "%b %Y"), ("MS", "%m/%Y"), ("MS", "%d/%m/%Y"), ("MS", "%Y%m"),
     ("ME", "%Y-%m-%d"), ("YS", "%Y"), ("QS", "%Y-%m-%d")],
)  # fmt: skip
def test_months_and_years_with_one_absent(freq, form):
    times = pd.date_range("1990", periods=30, freq=freq)
    text = table(times, form, header=("year" if form == "%Y" else "date", "x"))
    check(read(text), times)
    series = read(lines_changed(text, lambda rows: rows[:7] + rows[8:]), date_order="dmy")
    assert series.index.tolist() == times.tolist() and np.flatnonzero(series.isna()).tolist() == [7]


@pytest.mark.parametrize("marker", ["", "No data", "NONE", "----", "NaN", "-99", "-999.0", "-9999"])
def test_missing_markers(marker):
    series = read(table().replace(",40\n", f",{marker}\n"))
    assert series.isna().tolist() == [value == 40 for value in VALUES[:40]]
    assert ("missing value (8 times)" in str(series.attrs["notes"])) == ("9" in marker)


def test_own_markers_and_genuine_minus_99():
    assert read("x\n1\nCalm\n999.0\n4\n", missing=["calm", 999]).isna().tolist() == [0, 1, 1, 0]
    signal = read("dBm\n-95\n-99\n-101\n")
    assert signal.tolist() == [-95, -99, -101] and "kept -99" in str(signal.attrs["notes"])


@pytest.mark.parametrize(
    ("text", "values", "note"),
    [
        ("PM2.5\n39,3\n27\n8,25\n", [39.3, 27, 8.25], "decimal commas"),
        ("PM2.5\n39,3\n27,1\n", [39.3, 27.1], "decimal commas"),
        ('"PM, daily"\n"39,3"\n"27,1"\n', [39.3, 27.1], "decimal commas"),
        ("39,3\n27\n8,25\n", [39.3, 27, 8.25], "no header"),
        ("x\n1\n\n3\n4\n\n\n", [1, np.nan, 3, 4], "1 empty line as missing steps, from row 3"),
        ("x\n\n1\nNA\n3\n", [np.nan, 1, np.nan, 3], "from row 2"),
        ("x\n\n1\n\n2\n\n3\n\n4\n", [1, 2, 3, 4], "double-spaced"),
        ("Title\nx\n1\n2\n\nSource: us\n", [1, 2], "footer"),
        ("day,x\nMon,1\nTue,2\nTotal,3\n", [1, 2], "footer"),
        ("t,x\n1,5\n2,6\n4,7\n", [5, 6, np.nan, 7], "times from 't'"),
    ],
)
def test_undated_files(text, values, note, recwarn):
    series = read(text)
    assert any(w.category is ReadWarning for w in recwarn) == (
        "from row" in note or "spaced" in note
    )
    np.testing.assert_array_equal(series, values)
    assert note in " ".join(series.attrs["notes"])


def test_workbooks_and_parquet(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in (["Title"], [], ["Date", "Time", "x"]):
        sheet.append(row)
    for time, value in zip(HOURS, VALUES, strict=False):
        sheet.append([time.date(), dt.timedelta(hours=time.hour + 1), value])
    book.save(tmp_path / "misnamed.csv")
    check(read_series(tmp_path / "misnamed.csv"), HOURS)
    with pytest.raises(ReadError, match="no sheet 'other'"):
        read_series(tmp_path / "misnamed.csv", sheet="other")
    for times in (DAYS, HOURS, HOURS.tz_localize("UTC").tz_convert("Asia/Kolkata")):
        frame = pd.DataFrame({"x": np.float32(VALUES[: len(times)])}, times)
        check(read(frame.to_parquet()), times)
        check(read(frame.reset_index()[::-1].to_parquet()), times)


LONG = "Site,Date,POC,PM\nA,2021-01-01,1,1\n a ,2021-01-01,2,3\nB,2021-01-02,1,7\nA,2021-01-03,1,\n"


def test_where_by_and_resample():
    assert read(LONG, " pm", where={"site": "b"}).tolist() == [7]
    np.testing.assert_array_equal(read(LONG, "PM", where={"POC": 1.0}), [1, 7, np.nan])
    for aggregate, value in (("mean", 2), ("max", 3), ("min", 1), ("sum", 4)):
        groups = read(LONG, "#4", by="Site", resample="D", aggregate=aggregate)
        np.testing.assert_array_equal(groups["A"], [value, np.nan, np.nan])
    groups = read(LONG, "PM", by="Site")
    assert isinstance(groups["A"], ReadError) and groups["B"].tolist() == [7]


def test_events_are_counted_with_zeros_between():
    text = "when,host\n2021-01-03 10:11:12,a\n2021-01-01 23:59:59.5,b\n2021-01-03 10:11:12,a\n"
    assert read(text, events=True, resample="D").tolist() == [1, 0, 2]
    assert read(text, events=True, resample="D", by="host")["a"].tolist() == [0, 0, 2]
    assert read("2021-01-01\n2021-01-01\n2021-03-09\n", events=True, resample="M").tolist() == [
        2,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table(DAYS[:5], "%d/%m/%Y"), {}, "row 2 .* --date-order dmy"),
        ("d,x\n13/01/2021,1\n01/14/2021,2\n", {}, "row 2 has the day first .* row 3"),
        (table().replace("01-20", "02-30"), {}, "row 17 has '2021-02-30'"),
        (table().replace("2021-01-05", "2021-O1-05"), {}, "row 2 has '2021-O1-05'"),
        (table().replace("2021-02-13", "2021-13-13"), {}, "row 41"),
        (table().replace("2021-01-20", ""), {}, "row 17"),
        (table().replace("2021-01-20", "2201-01-20"), {}, "row 17.*mistyped"),
        (
            table(HOURS, "%Y-%m-%d %H:%M:01").replace("2021", "9021", 1),
            {"resample": "s"},
            "row 2.*limit",
        ),
        (
            table(HOURS, "%Y-%m-%d %H:%M").replace("05:00", "05:20", 1),
            {},
            "uneven: row 7.*--resample",
        ),
        (table().replace("7.25", "calm"), {}, "row 4 has 'calm'.*--missing"),
        (table().replace("7.25", "inf"), {}, "row 4 has 'inf'"),
        (table().replace("7.25", "1e999"), {}, "row 4"),
        (table(number=comma), {}, "row 2 has more cells"),
        (table().replace("7.25", '"7.25', 1), {}, "quotation mark"),
        ("x\n1\n#DIV/0!\n2\n", {}, "row 3"),
        ("x\n#DIV/0!\n1\n2\n", {}, "row 2"),
        ("x\nabout 3\n1\n2\n", {}, "row 2"),
        ('x\n"1,234"\n987\n', {}, "row 2 .*--decimal"),
        ("1,5\n2,5\n", {}, "--decimal"),
        ("a,b\n1,5\n3\n2,5\n", {}, "--decimal"),
        ("date,x\n2021#02#03,1\n2021#02#02,2\n", {}, "row 2 .*--time none"),
        (LONG, {}, "'POC', 'PM'; pick one with --column"),
        (LONG, {"column": "PM"}, "rows 2 and 3 .*--where .*--by.*--resample"),
        (LONG, {"column": "NO2"}, "no column 'NO2'; there are 'Site'"),
        (LONG, {"column": "PM", "where": {"Site": "C"}}, "no row has 'C'"),
        (LONG, {"column": "PM", "resample": "15m"}, "not a step"),
        (LONG, {"column": "PM", "timezone": "Mars"}, "--timezone"),
        (LONG, {"events": True}, "--events needs --resample"),
        ("x,x\n1,2\n3,4\n", {"column": "x"}, "'#1'"),
        ("x\n1\n2\n", {"resample": "D"}, "needs times"),
        ("x\n1\n2\n", {"encoding": "klingon"}, "encoding"),
        ("", {}, "empty"),
        ("date,x\n", {}, "no rows"),
        (bytes(range(256)), {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "xlsx"),
        (b"PAR1 cut short", {}, "damaged"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_ambiguous_and_broken_files_name_the_cause(content, options, cause):
    with pytest.raises(ReadError, match=cause):
        read(content, **options)


def test_options_settle_ambiguity():
    check(read(table(DAYS[:5], "%d/%m/%Y"), date_order="dmy"), DAYS[:5])
    assert read('x\n"1,234"\n987\n', decimal=".").tolist() == [1234, 987]
    assert read('x\n"1,234"\n987\n', decimal=",").tolist() == [1.234, 987]
    assert read("1,5\n2,6\n", "#2", separator=",").tolist() == [5, 6]
    assert read("дым\n1\n2\n".encode("cp1251"), "ДЫМ", encoding="cp1251").name == "дым"


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", '"%d/%m/%Y %H:%M"'])
@pytest.mark.parametrize("aside", ["", "\n", "# a comment\n"])
@pytest.mark.sweep
def test_long_files_take_the_quick_path_to_the_same_result(form, aside):
    times = pd.date_range("2021", periods=3000, freq="h", tz="UTC" if "Z" in form else None)
    rows = [f"{time.strftime(form)},{k}\n" for k, time in enumerate(times)]
    text = "Title\ntime,x\n" + "".join(rows[:1500]) + aside + "".join(rows[1500:]) + "\nEnd\n"
    series = read(text)
    assert series.tolist() == list(range(3000)) and series.index.tolist() == times.tolist()
    for value, row in ((1000, 1003), (2999, 3002 + bool(aside))):
        with pytest.raises(ReadError, match=f"row {row} has 'calm'"):
            read(text.replace(f",{value}\n", ",calm\n"))


def test_size_limit(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(ReadError, match="limit of 1,024 MiB"):
        read_series(tmp_path / "huge.csv")
