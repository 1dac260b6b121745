"""What holds for every model under every search."""

import copy
import pickle
import warnings

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sweeps import examples

from cpgen import (
    NHPP,
    ExactChangePointSearch,
    GeneticChangePointSearch,
    Rate,
    Segmentation,
    ThresholdLadder,
)

MODELS = [
    *(NHPP(intensity=family) for family in naive.FAMILIES),
    ThresholdLadder(),
    ThresholdLadder(adjust=True),
    Rate(),
    Rate(cycles=[7], trend=True),
]
SEARCHES = [
    ExactChangePointSearch(),
    GeneticChangePointSearch(random_state=0),
    GeneticChangePointSearch(strategy="paper", population_size=20, random_state=0),
]


@pytest.fixture(params=[(m, s) for m in MODELS for s in SEARCHES], ids=repr)
def search(request):
    model, template = request.param
    return template.clone().set_params(model=model)


def test_result_is_consistent(search, stepped):
    x = stepped[:600].copy()
    x[100:120] = np.nan
    result = search.fit(x).result_
    assert result == search.model.evaluate(x, search.change_points_)
    assert [r.start for r in result.regimes] == [0, *result.change_points]
    assert sum(r.n_events for r in result.regimes) == result.n_events
    assert sum(r.n_observed for r in result.regimes) == result.n_observed == 580
    if getattr(search, "strategy", "") != "paper":
        assert result.change_points == pytest.approx([300], abs=15)
    for twin in (pickle.loads(pickle.dumps(search)), copy.deepcopy(search)):
        assert twin.result_ == result and twin.result_.to_json() == result.to_json()
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_constraints_hold(search, stepped):
    x = stepped[200:400]
    points = search.set_params(n_change_points=4, min_size=35).fit_predict(x)
    assert points.size == 4 and np.diff([0, *points, 200]).min() >= 35
    search.set_params(n_change_points=None, max_change_points=0)
    assert search.fit_predict(x).shape == (0,) and search.change_points_.dtype.kind == "i"


def test_two_plain_levels_are_ordinary(search):
    result = search.fit([0] * 22 + [9] * 13).result_
    assert result.change_points.tolist() in ([], [22])
    assert result.objective <= search.model.evaluate([0] * 22 + [9] * 13, [22]).objective + 1e-9


odd_values = st.one_of(
    st.lists(st.floats(allow_infinity=False), max_size=40),
    st.lists(st.sampled_from([0, 0, 1, np.nan]), max_size=150),
    st.lists(st.sampled_from([0, 1, 7, 1e4, 1e9, np.nan]), max_size=70),
)


@settings(max_examples=examples(400))
@given(
    x=odd_values,
    model=st.sampled_from(
        [
            *MODELS,
            Rate(None),
            Rate(None, cycles=[2, 5.5]),
            *(NHPP(None, family) for family in naive.FAMILIES),
        ]
    ),
    template=st.sampled_from(SEARCHES),
    candidates=st.sampled_from(["exceedances", "edges", "all"]),
    min_size=st.sampled_from([1, 1, 2, 9]),
    n_changes=st.sampled_from([None, None, 0, 1, 5]),
)
def test_odd_input_gives_a_sound_result_or_a_clear_error(
    x, model, template, candidates, min_size, n_changes
):
    search = template.clone().set_params(
        model=model, candidates=candidates, min_size=min_size, n_change_points=n_changes
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            result = search.fit(x).result_
        except ValueError as error:
            assert any(
                why in str(error) for why in ("empty", "NaN", "short", "counts", "impossible")
            )
            return
    assert np.isfinite(result.objective)
    assert min(regime.n_observed for regime in result.regimes) >= min_size
    assert n_changes is None or result.change_points.size == (n_changes if result.n_events else 0)
    assert Segmentation.from_json(result.to_json()) == result
    assert result.forecast(10).lower <= result.forecast(10).upper


def test_scikit_learn_habits(stepped):
    search = GeneticChangePointSearch(NHPP(37), min_size=3)
    assert repr(search) == "GeneticChangePointSearch(model=NHPP(threshold=37), min_size=3)"
    assert repr(NHPP(stepped)) == "NHPP(threshold=<900 values>)"
    assert search.set_params(model__threshold=1).get_params()["model__threshold"] == 1
    assert ExactChangePointSearch().set_params(model__side="below").model.side == "below"
    with pytest.raises(ValueError, match="no parameter 'size'"):
        search.set_params(size=3)
    twin = pytest.importorskip("sklearn.base").clone(search.fit(stepped))
    assert repr(twin) == repr(search) and twin.model is not search.model
    assert not hasattr(twin, "result_")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learn_can_check_and_tune_a_search(stepped):
    pytest.importorskip("sklearn", "1.6")
    from sklearn.exceptions import NotFittedError
    from sklearn.model_selection import GridSearchCV
    from sklearn.utils.validation import check_is_fitted

    search = ExactChangePointSearch(NHPP(1))
    with pytest.raises(NotFittedError):
        check_is_fitted(search)
    check_is_fitted(search.fit(stepped))
    everything = [(np.arange(900), np.arange(900))]
    grid = GridSearchCV(
        search, {"min_size": [400, 10]}, scoring=lambda s, x: -s.objective_, cv=everything
    )
    assert grid.fit(stepped).best_params_ == {"min_size": 10}
