"""Any series reads back from any form; damage gives a clear error, and its advice works."""

import datetime as dt
import importlib.util
import json
import tempfile
from pathlib import Path

import numpy as np
import pytest
from files import LOGS, PACKERS, follow, read, written
from hypothesis import given, settings
from hypothesis import strategies as st
from sweeps import examples

from cpgen import ReadError

pd = pytest.importorskip("pandas")
for extra in ("pyarrow", "python_calamine", "charset_normalizer", "openpyxl", "odf"):
    pytest.importorskip(extra)
pytestmark = pytest.mark.filterwarnings("ignore::cpgen.ReadWarning")
generators = st.integers(0, 999).map(np.random.default_rng)


def netcdf4(frame):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_xarray().to_netcdf(Path(folder, "a.nc"), encoding={"v": {"zlib": True}})
        return Path(folder, "a.nc").read_bytes()


TEXT_FORMS = {
    "plain": lambda frame: frame.to_csv().encode(),
    "european": lambda frame: frame.to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y %H.%M.%S"
    ).encode("cp1252"),
    "utf-16": lambda frame: frame.to_csv(sep="\t").encode("utf-16"),
    "records": lambda frame: (
        frame.reset_index().to_json(orient="records", date_format="iso").encode()
    ),
    "lines": lambda frame: (
        frame.reset_index().to_json(orient="records", lines=True, date_format="iso").encode()
    ),
    "columns": lambda frame: frame.to_json(date_format="iso").encode(),
    "split": lambda frame: frame.to_json(orient="split", date_format="iso").encode(),
    "nested": lambda frame: json.dumps(
        {"n": 1, "hourly": {"time": list(frame.index.astype(str)), "v": frame.v.tolist()}}
    ).encode(),
    "ruled": lambda frame: frame.to_csv(sep="|").replace("\n", "\n-----|---\n", 1).encode(),
    "under a block": lambda frame: (
        b"from,to,z\n2001-01-01,2009-01-01,5\n\n" + frame.to_csv().encode()
    ),
    "two columns of time": lambda frame: (
        frame.assign(day=frame.index.date, acq_time=frame.index.strftime("%H%M"))
        .to_csv(index=False)
        .encode()
    ),
}
if importlib.util.find_spec("netCDF4"):
    TEXT_FORMS["netcdf"] = lambda frame: bytes(frame.to_xarray().to_netcdf(engine="scipy"))
    TEXT_FORMS["netcdf-4"] = netcdf4
FORMS = TEXT_FORMS | {
    "xlsx": lambda frame: written(frame.to_excel),
    "ods": lambda frame: written(lambda file: frame.to_excel(file, engine="odf")),
    "parquet": lambda frame: written(frame.to_parquet),
    "feather": lambda frame: written(frame.reset_index().to_feather),
    "stata": lambda frame: written(lambda file: frame.to_stata(file, convert_dates={"time": "tc"})),
}

# Each strategy gives a file, the options that it needs, and the series that it holds.


@st.composite
def long_tables(draw):
    rng, size = draw(generators), draw(st.integers(30, 60))
    freq = draw(st.sampled_from(["30min", "h", "D", "MS"]))
    index = pd.date_range(f"{draw(st.integers(1950, 2025))}-03-13", None, size, freq, name="time")
    values = rng.lognormal(3, 0.5, size).round(draw(st.sampled_from([0, 1, 2])))
    frame = pd.DataFrame(
        {"v": values if values[0] % 1 else pd.to_numeric(values, downcast="integer")}, index
    )
    rows = frame.drop(index[rng.integers(2, size - 1, 3)]).iloc[:: draw(st.sampled_from([1, -1]))]
    form = draw(st.sampled_from(sorted(FORMS)))
    packer = draw(st.sampled_from(PACKERS if form in TEXT_FORMS else PACKERS[:2]))
    return packer(FORMS[form](rows)), {"column": "v"}, rows.v.reindex(index)


@st.composite
def wide_tables(draw):
    forms = {"D": "%m/%d/%Y", "W-MON": "%GW%V", "MS": "%YM%m", "YS": "%Y [YR%Y]"}
    freq, size = draw(st.sampled_from(list(forms))), draw(st.integers(4, 40))
    times = pd.date_range("1991-01-14", periods=size, freq=freq)
    values = draw(generators).integers(500, size=(2, size))
    wide = pd.DataFrame(values, ["a", "b"], times.strftime(forms[freq]))
    text = wide.iloc[:, :: draw(st.sampled_from([1, -1]))].to_csv(index_label="place")
    return text.encode(), {"where": {"place": "b"}}, pd.Series(values[1], times)


@st.composite
def weeks(draw):
    form = draw(st.sampled_from(["{},{}", "{}W{:02}", "{}-W{:02}", "{}{:02}"]))
    first = dt.date.fromisocalendar(draw(st.integers(1990, 2030)), 50, 1)
    values = draw(generators).integers(99, size=draw(st.integers(6, 70)))
    x = pd.Series(values, pd.date_range(first, None, values.size, "7D"))
    rows = [f"{form.format(*day.isocalendar()[:2])},{value}" for day, value in x.items()]
    return "\n".join(["year,week,v" if "," in form else "week,v", *rows]).encode(), {}, x


@st.composite
def logs(draw):
    rng, form = draw(generators), draw(st.sampled_from(list(LOGS)))
    soon = pd.Timestamp("today") + pd.Timedelta(days=2)  # a log's clock may be ahead of this one
    new_year = pd.Timestamp(f"{soon.year - 1}-12-31 20:00")  # as a syslog's is
    seconds = np.sort([0, *rng.integers(0, 8 * 3600, 40), 8 * 3600 - 1])
    times, words = new_year + pd.to_timedelta(seconds, "s"), rng.choice(["disk", "ok"], 42)
    words[0] = "disk"
    counts = np.bincount(seconds[words == "disk"] // 3600, minlength=8)
    return (
        "\n".join(map(LOGS[form].format, times, words)).encode(),
        {"events": True, "resample": "h", "where": {"line": "~disk"}},
        pd.Series(counts, pd.date_range(new_year, None, 8, "h")),
    )


@st.composite
def ghcn(draw):
    rng, first = draw(generators), f"{draw(st.integers(1890, 2024))}-{draw(st.integers(1, 12))}"
    months, lines, values = pd.date_range(first, None, draw(st.integers(1, 14)), "MS"), [], []
    for month in months:
        for element in ("PRCP", "TMAX"):
            days, checks = rng.integers(-300, 400, month.days_in_month), rng.random(31) < 0.05
            cells = (
                f"{v:5} {'X' if failed else ' '}7" for v, failed in zip(days, checks, strict=False)
            )
            lines.append(
                f"USW00000001{month:%Y%m}{element}" + "".join(cells) + "-9999   " * (31 - days.size)
            )
        values += list(np.where(checks[: days.size], np.nan, days))
    x = pd.Series(values, pd.date_range(first, None, len(values)))
    return "\n".join(lines).encode(), {"where": {"element": "TMAX"}}, x


KINDS = {long_tables: 150, wide_tables: 30, weeks: 30, logs: 30, ghcn: 20}  # and their examples


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_random_series_read_back(kind):
    @settings(max_examples=examples(KINDS[kind]))
    @given(kind())
    def check(case):
        content, options, expected = case
        x = read(content, **options)
        walls = x.index.tz_localize(None)
        assert walls.tolist() == expected.index.tolist()
        np.testing.assert_array_equal(x, expected)

    check()


def damaged(content, share, damage, byte):
    at = int(share * (len(content) - 1))
    tails = {
        "cut": b"",
        "hole": content[at + byte :],
        "flip": bytes([content[at] ^ byte]) + content[at + 1 :],
        "repeat": content[max(at - byte, 0) :],
    }
    return content[:at] + tails[damage]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_damaged_files_give_a_series_or_a_clear_error(kind):
    damages = st.sampled_from(["cut", "hole", "flip", "repeat"])

    @settings(max_examples=examples(2 * KINDS[kind]))
    @given(kind(), st.tuples(st.floats(0, 1), damages, st.integers(1, 255)))
    def check(case, damage):
        try:
            assert len(read(damaged(case[0], *damage), **case[1])) > 0
        except ReadError as error:
            assert len(str(error)) > 10

    check()


ODD_CELLS = {"calm": np.nan, "didn't $run": np.nan, "-13": np.nan, "999": np.nan, "44 est": 44}


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=examples(40))
@given(
    generators,
    st.lists(st.sampled_from(list(ODD_CELLS)), unique=True, max_size=3),
    st.lists(st.sampled_from(["site", "age group", "it's"]), unique=True, max_size=2),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y"]),
    st.sampled_from([",", ";", "\t"]),
    st.booleans(),
)
def test_advice_leads_to_the_series(rng, cells, groups, date_form, separator, has_rival):
    """Whatever troubles meet in one file, the first option of each refusal settles one."""
    counts = rng.integers(30, 60, 12).astype(object)
    expected, places = counts.astype(float), rng.permutation(10)[: len(cells)] + 1
    counts[places], expected[places] = cells, [ODD_CELLS[cell] for cell in cells]
    dates = pd.date_range("2020-02-01", periods=12).strftime(date_form)
    table = pd.DataFrame({"date": dates, "cases": counts})
    if has_rival:
        table["tests"] = rng.integers(100, 200, 12)
    for name in groups:
        others = table.assign(cases=rng.integers(5, size=len(table)), **{name: "old, west"})
        table = pd.concat([table.assign(**{name: "north 1"}), others])
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "a.csv"), sep=separator, index=False)
        x = follow(Path(folder, "a.csv"), *["--column", "cases"] * has_rival)
    np.testing.assert_array_equal(x, expected)
