import os
import pickle
import signal
import time

import numpy as np
import pytest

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
