import os
import pickle
import signal
import time

import numpy as np
import pytest

import cpgen
from cpgen import (
    NHPP,
    ExactChangePointSearch,
    GeneticChangePointSearch,
    Rate,
    SeriesError,
    ThresholdLadder,
    fit_many,
)

SEARCH = GeneticChangePointSearch(random_state=0)
RATE_SEARCH = GeneticChangePointSearch(Rate(1.5), random_state=0)


def network(n_series, n_steps=300):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(n_steps, n_series))
    return table + 3 * (np.arange(n_steps)[:, None] > rng.integers(n_steps, size=n_series))


@pytest.mark.parametrize(
    "search",
    [
        SEARCH,
        GeneticChangePointSearch.paper(random_state=1),
        ExactChangePointSearch(ThresholdLadder()),
        RATE_SEARCH,
    ],
    ids=["memetic", "paper", "exact", "rate"],
)
def test_equals_single_fits_at_any_n_threads(search):
    table = network(30)
    singles = [search.clone().fit(column).result_ for column in table.T]
    for n_threads in (1, 2):
        assert fit_many(search.clone().set_params(n_threads=n_threads), table) == singles


TABLES = {
    "by rows": lambda table, pd: table.copy(),
    "by columns": lambda table, pd: table.copy("F"),
    "whole numbers": lambda table, pd: table.astype(">i2"),
    "masked": lambda table, pd: np.ma.masked_less(table.copy("F"), -1),
    "frame": lambda table, pd: pd.DataFrame(table.copy("F"), copy=False),
    "mixed frame": lambda table, pd: pd.DataFrame(table).astype({0: int, 1: "float32", 2: bool}),
    "nullable frame": lambda table, pd: pd.DataFrame(table).astype({3: "Float64"}),
}


@pytest.mark.filterwarnings("ignore::cpgen.NoExceedanceWarning")
@pytest.mark.parametrize("search", [SEARCH, RATE_SEARCH], ids=["nhpp", "rate"])
@pytest.mark.parametrize("kind", TABLES)
def test_results_outlive_changes_to_any_kind_of_table(kind, search, pd, monkeypatch):
    monkeypatch.setattr("cpgen.series.tables._BLOCK_VALUES", 900)  # blocks of three columns
    table = TABLES[kind](network(7), pd)
    cells = getattr(table, "iloc", table)
    singles = [search.clone().fit(cells[:, k].copy()).result_ for k in range(7)]
    results = fit_many(search, table)
    for k in range(7):
        cells[:, k] = cells[0, k]
    assert results == singles
    for result, single in zip(results, singles, strict=True):
        np.testing.assert_array_equal(result._details.values, single._details.values)


def test_a_result_is_pickled_without_its_neighbours():
    table = network(200)
    alone = RATE_SEARCH.clone().fit(table[:, 0]).result_
    assert len(pickle.dumps(fit_many(RATE_SEARCH, table)[0])) < 1.1 * len(pickle.dumps(alone))


def test_a_bad_series_is_reported_in_its_place(pd):
    frame = pd.DataFrame(network(600, 40), pd.date_range("2020", periods=40)).drop("2020-01-09")
    frame[1], frame[2], frame[599] = np.nan, "text", np.inf
    results = fit_many(SEARCH, frame)
    failures = {k: str(r) for k, r in enumerate(results) if isinstance(r, SeriesError)}
    assert list(failures) == [1, 2, 599] and "column 1: the series is all NaN" in failures[1]
    assert results[598] == SEARCH.clone().fit(frame[598]).result_
    assert (results[598].name, results[598].n_observed, len(results[598].index)) == ("598", 39, 40)


def test_the_callers_mistakes_are_raised():
    with pytest.raises(ValueError, match="2-D"):
        fit_many(SEARCH, np.ones(5))
    with pytest.raises(ValueError, match="intensity"):
        fit_many(ExactChangePointSearch(NHPP(intensity="no")), network(2))
    with pytest.raises(ValueError, match="callback"):
        fit_many(GeneticChangePointSearch(callback=print), network(2))
    assert fit_many(SEARCH, np.ones((5, 0))) == []


@pytest.mark.parametrize("chunks", [(300, 1), (300, 7), (64, 20)])
def test_dask_is_lazy_and_indifferent_to_chunks(chunks):
    da = pytest.importorskip("dask.array")
    table, reads = network(20), []
    table[:, 13] = np.nan

    def read(block):
        reads.append(block.shape)
        return block

    lazy = fit_many(SEARCH, da.from_array(table, chunks).map_blocks(read, meta=table[:0, :0]))
    assert lazy.shape == (20,) and reads == []
    results, expected = lazy.compute().tolist(), fit_many(SEARCH, table)
    assert str(results.pop(13)) == str(expected.pop(13))
    assert results == expected


@pytest.mark.sweep
def test_every_result_arrives_when_a_worker_dies():
    distributed = pytest.importorskip("distributed")
    import dask.array as da

    def slowly(block):
        time.sleep(0.1)
        return block

    table = network(120)
    lazy = fit_many(SEARCH, da.from_array(table, (300, 3)).map_blocks(slowly, meta=table[:0, :0]))
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            **loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        futures = client.compute(lazy.to_delayed().tolist())
        first = next(distributed.as_completed(futures))
        (victim,) = client.who_has(first)[first.key]
        assert not all(future.done() for future in futures)
        os.kill(client.run(os.getpid, workers=[victim])[victim], signal.SIGTERM)
        results = np.concatenate(client.gather(futures)).tolist()
        assert victim not in client.scheduler_info()["workers"]
    assert results == fit_many(SEARCH, table)


def ragged(count=40):
    rng = np.random.default_rng(0)
    return [rng.normal(size=n) + 3 * (np.arange(n) > n // 2) for n in rng.integers(50, 300, count)]


@pytest.mark.parametrize("threshold", [(), (1.5,), ("60%",)])
def test_find_many_is_find_changes_on_each(threshold):
    series = ragged()
    expected = [cpgen.find_changes(x, *threshold, false_alarms=0.1) for x in series]
    for n_threads in (1, 2):
        found = cpgen.find_many(series, *threshold, false_alarms=0.1, n_threads=n_threads)
        assert found == expected
        assert [f.findings() for f in found] == [f.findings() for f in expected]
    assert found[3].summary() == expected[3].summary()


def test_find_many_keeps_names_and_failures():
    a, b = ragged(2)
    found = cpgen.find_many({"a": a, "bad": [1, np.inf], "none": None, "b": b}, 1.5)
    assert list(found) == ["a", "bad", "none", "b"] and found["b"] == cpgen.find_changes(b, 1.5)
    assert str(found["bad"]).startswith("column 'bad': the series has an infinite value")
    assert isinstance(found["none"], cpgen.SeriesError)
    assert cpgen.find_many([]) == [] and cpgen.find_many({}) == {}
    own = cpgen.find_many({"a": a, "b": b}, {"a": 2})
    assert own["a"].threshold == 2 and "no threshold" in own["b"].reason
    with pytest.raises(ValueError, match="false_alarms"):
        cpgen.find_many([a], false_alarms=7)
    with pytest.raises(ValueError, match="one series"):
        cpgen.find_many([1.0, 2.0, 3.0])


def test_each_series_has_its_own_dates_and_exposure(pd):
    rng, sizes = np.random.default_rng(0), {"a": np.arange(1.0, 400), "b": np.arange(9.0, 900)}
    counts = {
        name: pd.Series(rng.poisson(own), pd.date_range("2001", periods=own.size))
        for name, own in sizes.items()
    }
    expected = {k: cpgen.find_changes(counts[k], None, exposure=sizes[k]) for k in counts}
    assert cpgen.find_many(counts, None, exposure=sizes) == expected
    listed = cpgen.find_many([*counts.values()], None, exposure=[*sizes.values()])
    assert listed == [*expected.values()]
    times = counts["a"].index.repeat(counts["a"])
    assert cpgen.find_many([times], step="W") == [cpgen.find_changes(times, step="W")]


def test_find_many_takes_tables_of_every_kind(pd):
    table = np.column_stack([np.resize(x, 200) for x in ragged(6)])
    expected = [cpgen.find_changes(x, 1.5) for x in table.T]
    assert cpgen.find_many(table, 1.5) == expected == cpgen.find_many(list(table.T), 1.5)
    frame = pd.DataFrame(table, pd.date_range("2001", periods=200))
    assert cpgen.find_many(frame)[2] == cpgen.find_changes(frame[2])
    lazy = cpgen.find_many(pytest.importorskip("dask.array").from_array(table, (200, 2)), 1.5)
    assert list(lazy.compute()) == expected
    grid = pytest.importorskip("xarray").DataArray(
        table.reshape(200, 2, 3), dims=("time", "y", "x")
    )
    assert cpgen.find_many(grid, 1.5).values.ravel().tolist() == expected


def test_fit_many_takes_series_of_any_lengths():
    search, series = cpgen.GeneticChangePointSearch(cpgen.NHPP(1.5), random_state=0), ragged(5)
    expected = [search.fit(x).result_ for x in series]
    assert cpgen.fit_many(search, series) == expected
    assert cpgen.fit_many(search, dict(enumerate(series))) == dict(enumerate(expected))
    rows = [[0.0, 2], [2, 0], [0, 2]]  # of one length, and so a table as ever
    assert [result.n_steps for result in cpgen.fit_many(search, rows)] == [3, 3]
