"""Figures that others computed on real data."""

import json

import numpy as np
import pytest

from cpgen import NHPP, ExactChangePointSearch, GeneticChangePointSearch

PAPER = NHPP(37, prior="paper")
PUBLISHED = [400, 408, 445, 488, 627, 654, 661, 798]


@pytest.mark.parametrize(
    ("points", "objective"),
    [
        (PUBLISHED, 837.44573),
        ([], 743.87407),
        ([390, 820], 732.13524),
        ([389, 820, 1029], 730.9971),
    ],
)
def test_objective_on_bogota(bogota, points, objective):
    assert PAPER.evaluate(bogota, points).objective == pytest.approx(objective, abs=1e-4)


def test_regime_fits_of_the_authors_code(bogota, shared):
    rows = np.loadtxt(shared / "bogota_peer_fits.csv", delimiter=",", skiprows=1)
    assert len(rows) == 15
    for start, stop, events, alpha, beta, cost in rows:
        result = PAPER.evaluate(bogota, [p for p in (start, stop) if 0 < p < bogota.size])
        (regime,) = (r for r in result.regimes if r.start == start)
        assert regime.n_events == events
        assert regime.parameters == pytest.approx({"alpha": alpha, "beta": beta}, rel=1e-4)
        fitted = result._details.bound.compile().costs(start, stop)[0] - np.log(stop - start)
        assert fitted == pytest.approx(cost, abs=1e-5)


def test_the_papers_regime_table(bogota):
    printed = {
        2: (1.002, 1.004, 1.007),
        3: (0.9363, 0.9468, 0.9577),
        4: (0.6657, 0.6748, 0.6841),
        5: (0.1991, 0.2090, 0.2201),
        6: (0.4801, 0.4832, 0.4864),
        7: (0.5765, 0.5773, 0.5781),
        9: (0.1744, 0.1849, 0.1971),
    }
    regimes = PAPER.evaluate(bogota, PUBLISHED).regimes
    for number, rates in printed.items():
        assert regimes[number - 1][-3:] == pytest.approx(rates, abs=1e-3 if number == 2 else 1e-4)
    assert [regimes[k].mean_rate for k in (0, 7)] == pytest.approx([0.2352, 0.4969], abs=1e-4)


@pytest.mark.parametrize(
    "search", [ExactChangePointSearch(), GeneticChangePointSearch(random_state=0)]
)
def test_expected_optima(shared, search):
    cases = json.loads((shared / "expected_optima.json").read_text())
    assert len(cases) == 10
    for case in cases:
        x = np.loadtxt(shared / case["file"], delimiter=",", skiprows=1, usecols=-1)
        model = NHPP(case["threshold"], prior="paper")
        search.set_params(model=model, candidates=case["candidates"]).fit(x)
        assert search.change_points_.tolist() == case["change_points"]
        assert search.objective_ == pytest.approx(case["objective"], abs=1e-4)
        unchanged = model.evaluate(x, []).objective
        assert unchanged == pytest.approx(case["objective_no_change"], abs=1e-4)


def test_the_papers_search_beats_its_published_answer(bogota):
    search = GeneticChangePointSearch.paper(37, random_state=0).fit(bogota)
    assert 732.1352 <= search.objective_ < 743.87
    assert (bogota[search.change_points_ - 1] > 37).all()
