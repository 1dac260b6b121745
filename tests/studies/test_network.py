"""Networks with known changes, awkward tables, and the ways out of a result."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated import red_noise
from sweeps import examples

from cpgen import ModelWarning, SharedChanges, find_shared_changes

pd = pytest.importorskip("pandas")
DATES = pd.date_range("2001", periods=2922)


def network(seed, count=12):
    """Log-normal stations that share most of their weather, and a season."""
    rng = np.random.default_rng(seed)
    shared = red_noise(rng, DATES.size, 0.6) + 0.7 * np.cos(np.arange(DATES.size) / 58.13)
    own = np.column_stack([red_noise(rng, DATES.size, 0.4) for _ in range(count)])
    names = [f"s{k}" for k in range(count)]
    return pd.DataFrame(np.exp(3 + 0.4 * shared[:, None] + 0.2 * own), DATES, names)


def only(table, *arguments, level=0.9, **options):
    (found,) = find_shared_changes(table, *arguments, **options).findings(level)
    return found


@pytest.mark.parametrize(
    ("columns", "scope"), [([3], "station"), ([1, 4, 9], "group"), (range(12), "network")]
)
@pytest.mark.parametrize("threshold", [(35,), ()], ids=["events", "values"])
def test_a_step_has_its_stations_date_and_size(columns, scope, threshold):
    usual = network(1)
    table = usual.copy()
    table.iloc[1500:, list(columns)] *= 0.7
    found = only(table, *threshold)
    assert (found.shape, found.scope) == ("step", scope) and abs(found.start - 1500) < 60
    assert found.stations == tuple(table.columns[list(columns)])
    with_it, without = (x.iloc[1500:, list(columns)] for x in (table, usual))
    with_it, without = ((x > 35 if threshold else x).sum().sum() for x in (with_it, without))
    assert found.lower < with_it / without < found.upper < 0.9
    assert found.extra_events == pytest.approx(with_it - without, rel=0.3)
    first, last = only(table, *threshold, level=0.99).start_interval
    assert first <= 1500 <= last < first + 450


def test_episodes_drifts_and_spikes():
    table = network(2)
    table.iloc[700:820, [0, 1, 2]] *= 1.8
    table.iloc[:, 5] *= np.interp(np.arange(2922), [1000, 2000], [1, 0.6])
    episode, drift = find_shared_changes(table).findings()
    assert episode.stations == ("s0", "s1", "s2") and episode.shape == "episode"
    assert (episode.start, episode.end) == pytest.approx((700, 820), abs=3)
    assert (drift.shape, drift.stations) == ("gradual", ("s5",)) and drift.lower < 0.6 < drift.upper
    counts = network(2).apply(np.random.default_rng(0).poisson)
    counts.iloc[900] *= 30
    assert (only(counts, None).shape, only(counts, None).start) == ("spike", 900)


def test_one_step_of_plain_values_has_its_whole_size():
    months = network(3).resample("MS").mean()
    months.iloc[40, 2] *= 3
    found = only(months)
    assert (found.shape, found.stations) == ("spike", ("s2",)) and found.lower < 3 < found.upper


def test_a_station_that_goes_against_the_network_is_told():
    table = network(3)
    table.iloc[1400:] *= [1.5] + [0.6] * 11
    rise, fall = sorted(find_shared_changes(table).findings(), key=lambda f: len(f.stations))
    assert rise.stations == ("s0",) and len(fall.stations) == 11 and fall.lower < 0.6 < fall.upper


def test_two_changes_do_not_hide_each_other():
    for seed in range(8):
        table = network(seed)
        table.iloc[800:, 6] *= 1.6
        table.iloc[1900:, :3] *= 0.7
        station, group = find_shared_changes(table, 35).findings()
        assert station.stations == ("s6",) and {"s0", "s1", "s2"} <= set(group.stations)


def test_each_station_has_its_own_ratio():
    table = network(9)
    table.iloc[1500:, [1, 4, 9]] *= [0.5, 0.6, 0.7]
    found = only(table)
    assert found.station_ratios == pytest.approx([0.5, 0.6, 0.7], rel=0.04)


def test_a_station_that_moves_alone_has_no_followers():
    for seed in range(6):
        rng, means = np.random.default_rng(seed), network(seed, 30) / 50
        means *= np.exp(0.03 * np.column_stack([red_noise(rng, 2922, 0.995) for _ in means]))
        means.iloc[1500:, 0] /= 2
        findings = find_shared_changes(means.apply(rng.poisson), None).findings()
        assert ("s0",) in [found.stations for found in findings]


def test_a_trend_of_plain_values_has_their_own_pace():
    table = network(4).mul(0.9 ** (np.arange(2922) / 365.25), axis=0)
    pace = re.fullmatch(r"a steady fall of ([\d.]+)% a year", find_shared_changes(table).trend)
    assert float(pace[1]) == pytest.approx(10, abs=1.5)


def test_a_short_table_says_so_and_stays_quiet():
    rng, months, alarms = np.random.default_rng(0), pd.date_range("2015", periods=24, freq="MS"), 0
    for _ in range(40):
        with pytest.warns(ModelWarning, match="24 steps are too few"):
            result = find_shared_changes(pd.DataFrame(rng.normal(50, 10, (24, 60)), months), 60)
        alarms += bool(result.findings())
    assert alarms <= 3


def test_threads_change_nothing():
    limits = pytest.importorskip("threadpoolctl").threadpool_limits
    table = network(1, 60)
    table.iloc[1500:, :9] *= 0.8
    with limits(1):
        alone = find_shared_changes(table, 35).to_json()
    assert find_shared_changes(table, 35).to_json() == alone


def test_a_majority_is_named_and_not_the_rest():
    table = network(3)
    table.iloc[1400:, :8] *= 0.6
    found = only(table, 30)
    assert found.stations == tuple(table.columns[:8]) and found.upper < 0.5


def test_opening_and_closing_is_no_change():
    alarms = 0
    for seed in range(8):
        rng, table = np.random.default_rng(seed), network(seed, 16) * np.geomspace(0.7, 1.6, 16)
        for k in range(16):  # the high ones close, and the low ones open
            table.iloc[
                slice(rng.integers(2000)) if k < 8 else slice(rng.integers(900, 2922), None), k
            ] = np.nan
        alarms += sum(bool(find_shared_changes(table, *each).findings()) for each in ([30], []))
    assert alarms <= 2


@pytest.mark.sweep
def test_false_alarms_of_a_network():
    assert sum(bool(find_shared_changes(network(s), "90%").findings()) for s in range(60)) <= 5


@pytest.mark.sweep
def test_a_few_years_are_enough_to_stay_quiet():
    rng, alarms = np.random.default_rng(1), 0
    for years in [4, 5, 6] * 200:
        weeks = pd.date_range("2001", periods=52 * years + 1, freq="W")
        table = pd.DataFrame(rng.normal(50, 5, (weeks.size, 30)), weeks)
        alarms += bool(find_shared_changes(table).findings())
    assert alarms <= 42  # 5% and its noise


def test_too_few_years_are_remarked_on():
    months = pd.date_range("2001", periods=144, freq="MS")
    table = pd.DataFrame(np.random.default_rng(0).normal(50, 5, (144, 8)), months)
    assert "under 12 years" in " ".join(find_shared_changes(table[:132]).summary().split())
    assert "under 12 years" not in " ".join(find_shared_changes(table).summary().split())


@pytest.mark.sweep
def test_among_hundreds_only_the_true_group_is_found():
    rng = np.random.default_rng(1)
    table = np.exp(rng.normal(size=(3652, 600)) + rng.normal(size=(3652, 1)))
    table[2000:, ::50] *= 1.4
    assert len(set(only(table, "90%").stations) ^ set(range(0, 600, 50))) <= 2


@pytest.mark.parametrize("role", ["exposure", "trials"])
def test_counts_are_of_their_own_totals(role):
    rng, shares = np.random.default_rng(4), network(4) / 400
    totals = shares * 0 + 100
    totals.iloc[1000:, 2] *= 3
    shares.iloc[2000:, 7] *= 2
    counts = pd.DataFrame(rng.binomial(totals.astype(int), shares), DATES, shares.columns)
    found = only(counts, None, **{role: totals.iloc[:, ::-1]})
    assert found.stations == ("s7",) and found.lower < 2 < found.upper


def test_every_form_gives_the_same():
    table = network(6)
    table.iloc[1500:, 2] *= 0.6
    limits = table.quantile(0.9)
    first = only(table, "90%")
    for threshold in (limits[::-1], limits.to_dict(), limits.tolist(), table * 0 + limits):
        assert only(table, threshold) == first
    assert only(dict(table.items()), "90%") == first
    assert only(table.to_numpy(), "90%", cycles=[365.25]).stations == (2,)
    below = only(-table, -limits, side="below")
    assert below.stations == ("s2",) and below.rate_ratio == pytest.approx(
        first.rate_ratio, rel=0.2
    )
    grid = pytest.importorskip("xarray").DataArray(table, dims=("time", "site"))
    assert only(grid.T, "90%") == first
    square = grid.coarsen(site=4).construct(site=("y", "x")).drop_vars("site")
    assert only(square, "90%").stations == ((0, 2),)


def test_holidays_are_allowed_for():
    counts, closed = network(6).apply(np.random.default_rng(6).poisson), DATES[40::73]
    counts.loc[closed] //= 5
    assert "holidays" in find_shared_changes(counts, None, holidays=closed).remarks[0]


def test_useless_stations_are_left_out_by_name():
    table = network(7).assign(twin=lambda x: x.s1, empty=np.nan, clean=1.0, brief=np.nan)
    table.iloc[:9, -1] = 50
    result = find_shared_changes(table, 35)
    few = dict.fromkeys(["empty", "brief"], "too few values")
    assert result.left_out == few | {"twin": "the same as s1", "clean": "too few events"}
    assert "Left out (too few values): empty, brief." in result.summary()


@pytest.mark.parametrize(
    ("edit", "threshold", "cause"),
    [
        (lambda x: x.s0, 35, "one column"),
        (lambda x: x.iloc[:, :2], 35, "needs 3 stations"),
        (lambda x: x.rename(columns={"s1": "s0"}), 35, "two stations are named 's0'"),
        (lambda x: x, {"s0": 3}, "none for the station 's1'"),
        (lambda x: x, None, "station 's0': .* fractional"),
        (lambda x: x.assign(s4=np.inf), 35, "station 's4': .* infinite"),
        (lambda x: np.broadcast_to(0.0, (10**5, 10**6)), 35, "fit_many on a Dask array"),
    ],
)
def test_bad_input_is_named(edit, threshold, cause):
    with pytest.raises(ValueError, match=cause):
        find_shared_changes(edit(network(0)), threshold)


@pytest.mark.filterwarnings("ignore:.*steps are too few")
@settings(max_examples=examples(100))
@given(
    st.integers(0, 10**6),
    st.integers(16, 300),
    st.integers(3, 9),
    st.sampled_from([(), (None,), (1,)]),
)
def test_any_table_gives_possible_figures(seed, n_steps, n_stations, threshold):
    rng, shape = np.random.default_rng(seed), (n_steps, n_stations)
    means = np.exp(rng.normal(0, 2, n_stations)) * np.ones(shape)
    means[rng.integers(n_steps) :, rng.random(n_stations) < 0.4] *= rng.choice([0, 0.2, 50])
    table = np.where(rng.random(shape) < rng.choice([0, 0.3]), np.nan, rng.poisson(means))
    table[: rng.integers(n_steps), 0] = np.nan
    try:
        result = find_shared_changes(table, *threshold)
    except ValueError as error:
        assert "needs 3 stations" in str(error)
        return
    for row in result.rows(0.9):
        assert 0 < row["lower"] <= row["rate_ratio"] <= row["upper"] < np.inf
        assert 0 <= row["start"] <= row["end"] <= n_steps and np.isfinite(row["extra_events"])
    assert SharedChanges.from_json(result.to_json()).summary() == result.summary()


def test_the_salmonella_outbreak(shared):
    cases = pd.read_csv(shared / "networks/german_salmonella.csv", index_col=0, parse_dates=True)
    found = only(cases, None)
    assert found.shape == "episode" and len(found.stations) >= 8
    assert pd.Timestamp("2011-10-17") <= found.start_label <= pd.Timestamp("2011-11-07")
    totals = cases.sum(axis=1)
    excess = (
        totals.iloc[found.start : found.end] - totals.iloc[found.start - 104 : found.start].mean()
    )
    assert found.extra_events == pytest.approx(excess.sum(), rel=0.2)


def test_the_lockdown_is_dated_by_the_stations_and_not_by_the_winds_before_it(shared):
    months = pd.read_csv(shared / "networks/uk_no2_monthly.csv", index_col=0, parse_dates=True)
    (fall,) = (f for f in find_shared_changes(months).findings() if f.scope == "network")
    assert str(fall.start_label)[:7] in ("2020-03", "2020-04") and 0.6 < fall.rate_ratio < 0.8


def test_the_first_format_opens():
    text = (Path(__file__).parents[1] / "saved/network_format_1.json").read_text()
    result, saved = SharedChanges.from_json(text), json.loads(text)
    assert [f.lower for f in result.findings()] == pytest.approx(
        [f["lower"] for f in saved["findings"]]
    )
    assert result.to_frame().station.tolist() == ["s6", "s0", "s1", "s2"]
    for name in ("stations", "departures", "findings"):
        with pytest.raises(ValueError, match="cannot open"):
            SharedChanges.from_json(json.dumps(saved | {name: [1]}))


def test_the_second_format_opens():
    text = (Path(__file__).parents[1] / "saved/network_format_2.json").read_text()
    result = SharedChanges.from_json(text)
    station, group = result.findings()
    assert (station.stations, group.stations) == (("s6",), ("s0", "s1", "s2"))
    assert station.start_interval[0] <= 800 <= station.start_interval[1] < 810
    saved = json.loads(text)["findings"][1]
    assert group.station_ratios == pytest.approx(saved["station_ratios"])


def test_the_command_takes_long_and_wide_files(cli, tmp_path):
    for extra in ("pyarrow", "charset_normalizer", "matplotlib"):
        pytest.importorskip(extra)
    table = network(8, 5).round(1).rename(columns={"s2": "=1+1"}).rename_axis("date")
    table.iloc[1500:, 2] *= 0.6
    table.iloc[:1200, 0] = np.nan
    table.to_csv(tmp_path / "wide.csv")
    table.melt(ignore_index=False, var_name="site").dropna().to_csv(tmp_path / "long.csv")
    words = (
        "--shared",
        "--threshold",
        30,
        "--plot",
        tmp_path / "a.png",
        "--output",
        tmp_path / "a.csv",
    )
    wide = cli("changes", tmp_path / "wide.csv", *words)
    assert wide[0] == 0 and "At station =1+1 alone" in wide[1]
    assert cli("changes", tmp_path / "long.csv", "--by", "site", *words)[:2] == wide[:2]
    assert pd.read_csv(tmp_path / "a.csv").station.tolist() == ["'=1+1"]
    three = cli("changes", tmp_path / "wide.csv", "--shared", "--column", "s1,s3,s4", "--json")[1]
    assert SharedChanges.from_json(three).stations == ("s1", "s3", "s4")
    assert "or --by" in cli("changes", tmp_path / "long.csv", "--shared")[2]
