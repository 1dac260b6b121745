"""An extension compiled against whichever cpgen is installed."""

import naive
import numpy as np
import pytest
from scipy import LowLevelCallable

import cpgen


@pytest.mark.parametrize("intensity", range(5))
def test_segmenting_a_buffer_equals_the_python_api(guest, stepped, intensity):
    stepped[40:60] = np.nan
    searches = cpgen.GeneticChangePointSearch(random_state=0), cpgen.ExactChangePointSearch()
    for code, search in enumerate(searches):
        result = (
            search.set_params(model=cpgen.NHPP(1, naive.FAMILIES[intensity])).fit(stepped).result_
        )
        expected = (
            list(result.change_points),
            result.objective,
            result.regimes[-1].parameters["alpha"],
        )
        assert guest.segment(stepped, 1, intensity, code) == expected
        assert guest.segment(result.counts, np.nan, intensity, code) == expected


@pytest.mark.parametrize(
    ("values", "arguments", "cause"),
    [
        ([1, np.nan], (0,), "fewer than two"),
        ([1, np.inf], (0,), "infinite"),
        ([1, 0.5], (np.nan,), "fractional"),
        ([1, 2], (0, 5), "invalid"),
        ([1, 2], (0, 0, -1), "invalid"),
    ],
)
def test_error_codes(guest, values, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        guest.segment(np.array(values, float), *arguments)


def test_an_intensity_from_cython(guest, stepped):
    priors = {"alpha": cpgen.Gamma(2, 1)}
    own = cpgen.Intensity(LowLevelCallable.from_cython(guest, "constant"), priors)
    ours, built_in = (
        cpgen.GeneticChangePointSearch(cpgen.NHPP(1, intensity, priors)).fit(stepped)
        for intensity in (own, "constant")
    )
    assert ours.objective_ == pytest.approx(built_in.objective_, abs=1e-6)


@pytest.mark.parametrize("search", [0, 1])
def test_the_rate_model_equals_the_python_api(guest, stepped, search):
    x = stepped + np.sin(np.arange(900) * 2 * np.pi / 30)
    exposure, switch = np.linspace(1, 4, 900), np.resize([-1.0, 1, 1, -1], 900)
    counts = (
        np.random.default_rng(0).poisson(exposure * np.exp(0.3 * switch + (np.arange(900) > 500)))
        * 1.0
    )

    def steps(series, threshold, cycles=None, **beside):
        model = cpgen.Rate(threshold, cycles=cycles, shapes=False)
        return cpgen.GeneticChangePointSearch(model, random_state=0).fit(series, **beside).result_

    for ours, theirs in (
        (guest.segment_rate(x, 1, search, np.array([30.0])), steps(x > 1, 0.5, [30])),
        (
            guest.segment_rate(counts, np.nan, search, None, exposure, switch),
            steps(counts, None, exposure=exposure, covariates=switch),
        ),
    ):
        assert ours[0] == theirs.change_points.tolist() != []
        assert ours[1] == pytest.approx(theirs.objective, rel=1e-6)
    with pytest.raises(ValueError, match="exposure"):
        guest.segment_rate(counts, np.nan, 0, None, -exposure)
    with pytest.raises(ValueError, match="invalid"):
        guest.segment_rate(x, 1, false_alarms=2)
