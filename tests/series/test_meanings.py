"""Values, times and labels, as those who made them mean them."""

import numpy as np
import pytest

import cpgen

pd = pytest.importorskip("pandas")
DAYS = pd.date_range("2020", periods=600)
COUNTS = pd.Series(np.random.default_rng(0).poisson(np.repeat([5, 15], [450, 150])) * 1.0, DAYS)


@pytest.mark.parametrize("kind", [np.float32, np.float16])
@pytest.mark.parametrize(("limit", "side"), [(0.1, "above"), (0.7, "below"), (0.7, "above")])
def test_a_short_float_that_is_the_threshold_is_no_event(kind, limit, side):
    meant = np.random.default_rng(0).integers(0, 10, 400) / 10
    x, n_events = meant.astype(kind), np.sum(meant > limit if side == "above" else meant < limit)
    for threshold in (limit, np.float32(limit), np.full(400, limit)):
        assert cpgen.find_changes(x, threshold, side=side).n_events == n_events
        assert cpgen.NHPP(threshold, side=side).evaluate(x, []).n_events == n_events
    assert cpgen.find_many(x[:, None], limit, side=side)[0].n_events == n_events
    ours, theirs = (cpgen.effect(each, 200, limit, side=side) for each in (x, meant))
    assert ours.rate_ratio == pytest.approx(theirs.rate_ratio, rel=0.01)
    ladder = cpgen.ThresholdLadder(thresholds=[0.1, 0.7])
    assert ladder.evaluate(x, []).n_events == ladder.evaluate(meant, []).n_events


def test_a_monitor_takes_a_float32_as_meant():
    history, stuck = np.random.default_rng(0).random(500) / 8, np.full(200, 0.1, np.float32)
    (alarm,) = cpgen.Monitor(history, 0.1).update(stuck)
    monitor = cpgen.Monitor(history, 0.1)
    assert alarm.rate_ratio < 1 and [a for x in stuck for a in monitor.update(x)] == [alarm]


def test_a_threshold_just_under_a_value_still_counts_it():
    assert cpgen.find_changes(np.resize([0.5, 0.25], 100), 0.5 - 1e-9).n_events == 50


def in_library(name, x):
    if name == "xarray":
        return pytest.importorskip("xarray").DataArray(x.rename_axis("time"))
    if name == "dask":
        return pytest.importorskip("dask.dataframe", exc_type=ImportError).from_pandas(
            x, 2, sort=False
        )
    pytest.importorskip("narwhals")
    return pytest.importorskip("polars").from_pandas(x.rename("v").rename_axis("t").reset_index())


@pytest.mark.filterwarnings("ignore:the history is shorter")
@pytest.mark.parametrize("library", ["xarray", "polars", "dask"])
def test_labels_are_kept_wherever_a_series_goes(library):
    sizes = pd.Series(np.linspace(1, 9, 600), DAYS)
    turned = in_library(library, sizes[::-1])
    for role in ("exposure", "threshold"):
        ours, theirs = (
            cpgen.find_changes(COUNTS, **{"threshold": None} | {role: each})
            for each in (turned, sizes)
        )
        assert ours == theirs
    ours, theirs = (
        cpgen.Monitor(x, None) for x in (in_library(library, COUNTS[:300]), COUNTS[:300])
    )
    assert ours.update(in_library(library, COUNTS[400:])) == theirs.update(COUNTS[400:]) != []
    assert ours.n_steps == 600


def test_a_dask_exposure_keeps_its_mask():
    masked = np.ma.masked_array(np.ones(600), np.arange(600) < 100)
    lazy = pytest.importorskip("dask.array").from_array(masked, 250, asarray=False)
    with pytest.warns(cpgen.ModelWarning, match="missing at 100 steps"):
        assert cpgen.find_changes(COUNTS, None, exposure=lazy).n_observed == 500
    (found,) = cpgen.find_many(COUNTS.to_numpy()[:, None], None, exposure=lazy[:, None])
    assert found.n_observed == 500


@pytest.mark.parametrize(
    ("frequency", "text", "label"),
    [
        ("Q-MAR", "2012Q3", "2012Q3"),
        ("Q-MAR", "2012", "2012Q1"),
        ("Y-JUN", "2012", "2012"),
        ("W-WED", "2001-01-04/2001-01-10", "2001-01-04/2001-01-10"),
    ],
)
def test_text_is_read_in_the_indexs_own_frequency(frequency, text, label):
    x = COUNTS[:80].set_axis(pd.period_range("2000-06-01", periods=80, freq=frequency))
    place = x.index.astype(str).tolist().index(label)
    ours, theirs = (cpgen.effect(x, at, None) for at in (text, place))
    assert ours.rate_ratio == theirs.rate_ratio


def test_zoned_event_times_are_counted_by_local_days():
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    pytest.importorskip("narwhals")
    times = pd.date_range("2020-01-01 00:30", periods=900, freq="7h", tz="Asia/Tokyo")
    expected = cpgen.find_changes(times, step="D")
    for given in (polars.Series(times), polars.DataFrame({"t": times}), arrow.array(times)):
        found = cpgen.find_changes(given, step="D")
        assert found == expected and found.index[0] == pd.Timestamp("2020", tz="Asia/Tokyo")


def test_counts_with_an_exposure_need_no_threshold(cli, tmp_path):
    sizes = np.repeat([100.0, 1000, 10_000], 200)
    counts = np.random.default_rng(0).poisson(sizes / 20)
    assert cpgen.find_changes(counts, exposure=sizes).findings() == []
    assert cpgen.find_many([counts], exposure=sizes)[0].findings() == []
    for extra in ("pyarrow", "charset_normalizer"):
        pytest.importorskip(extra)
    pd.DataFrame({"n": counts, "size": sizes}, DAYS).to_csv(tmp_path / "a.csv")
    assert cli("changes", tmp_path / "a.csv", "--exposure", "size")[1].startswith("No change")


def test_years_without_holidays_are_warned_of():
    pytest.importorskip("holidays")
    early = COUNTS.set_axis(pd.date_range("1988", periods=600))
    table = pd.DataFrame({k: np.roll(early, k) for k in range(4)}, early.index)
    for call in (
        lambda: cpgen.find_changes(early, None, holidays="DE"),
        lambda: cpgen.find_changes(early, holidays="DE"),
        lambda: cpgen.effect(early, 450, None, holidays="DE"),
        lambda: cpgen.Monitor(early, None, holidays="DE"),
        lambda: cpgen.find_shared_changes(table, None, holidays="DE"),
    ):
        with pytest.warns(cpgen.ModelWarning) as told:
            call()
        assert any("calendar starts in 199" in str(each.message) for each in told)
    assert not cpgen.find_changes(COUNTS, None, holidays="DE").warnings


@pytest.mark.parametrize("first", ["0001-01-01", "9998-05-11"])
def test_the_ends_of_the_calendar_can_be_drawn(first):
    pytest.importorskip("matplotlib")
    x = COUNTS.set_axis(
        pd.DatetimeIndex((np.datetime64(first) + np.arange(600).astype("m8[D]")).astype("M8[s]"))
    )
    assert "<img" in cpgen.find_changes(x, None).to_html()
    assert "<img" in cpgen.effect(x, 450, None).to_html()


def test_a_step_that_leaves_nearly_all_empty_is_refused():
    times = pd.date_range("2020", periods=120, freq="262801s")
    with pytest.raises(ValueError, match="a longer step such as D"):
        cpgen.find_changes(times, step="s")
