import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sweeps import few

import cpgen
from cpgen import NHPP, GeneticChangePointSearch, Rate, Segmentation, ThresholdLadder, plotting

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(figure, panel=0):
    figure.canvas.draw()
    return {line.get_label(): line for line in figure.axes[panel].lines}


def test_series_and_rate_on_a_date_axis(pd, stepped):
    series = pd.Series(
        stepped, pd.date_range("2020", periods=900, tz="Asia/Tokyo"), name=r"$\bad{$"
    )
    result = NHPP(1).evaluate(series, [300, 600])
    figure = result.plot()
    lines = drawn(figure)
    assert figure.axes[0].get_title("left") == r"2 changes in $\bad{$"
    assert set(lines["threshold"].get_ydata()) == {1}
    assert lines["regime mean"].get_ydata()[0] == pytest.approx(stepped[:300].mean())
    assert lines["change, 90% interval"].get_xdata()[0] == np.datetime64("2020-10-27")
    assert len(figure.axes[0].collections[0].get_paths()) == 2
    rate = drawn(plotting.plot_rate(result))["fitted rate"].get_ydata()
    assert rate == pytest.approx(result.intensity(np.arange(1, 901)))


@pytest.mark.parametrize("model", [NHPP(), ThresholdLadder()], ids=repr)
@pytest.mark.parametrize("n_steps", few([100, 2, 900]))
def test_the_papers_four_panels(stepped, model, n_steps):
    search = GeneticChangePointSearch(model, random_state=0).fit(stepped[:n_steps])
    figure = plotting.plot_search(search)
    assert [ax.get_title("left")[:3] for ax in figure.axes] == ["(a)", "(b)", "(c)", "(d)"]
    assert drawn(figure)["observed"].get_ydata()[-1] == search.result_.n_events
    assert figure.axes[1].lines[0].get_ydata().tolist() == [g.objective for g in search.history_]
    opened = Segmentation.from_json(search.result_.to_json())
    assert "regime mean" in drawn(opened.plot()) and "fitted rate" in drawn(
        plotting.plot_rate(opened)
    )


def test_a_long_series_is_thinned_but_keeps_its_extremes():
    x = np.random.default_rng(0).normal(size=100_003)
    x[500:900] = np.nan
    shown = NHPP(3).evaluate(x, []).plot().axes[0].lines[0].get_ydata()
    assert shown.size < 10_000 and np.nanmax(shown) == np.nanmax(x)


def test_a_crowd_of_changes_leaves_the_rates_in_view():
    chances = np.repeat([0.1, 0.8] * 50, 100)
    x = (np.random.default_rng(0).random(chances.size) < chances) * 1.0
    result = Rate(0.5, trend=False).evaluate(x, np.arange(100, x.size, 100))
    lines = drawn(plotting.plot_rate(result))
    assert np.nanmin(lines["change, 90% interval"].get_ydata()) > 0.9
    assert lines["fitted rate"].get_ydata()[::3] == pytest.approx(x.reshape(100, -1).mean(axis=1))


def test_threads_leave_matplotlib_alone(stepped):
    import matplotlib.pyplot as plt

    result = cpgen.find_changes(stepped, 1)
    with plt.ion():
        before = plt.get_fignums(), dict(plt.rcParams), list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            pages, figures = pool.map(lambda _: result.to_html(), range(4)), []
            figures += pool.map(lambda _: result.plot(), range(4))
        assert set(pages) == {result.to_html()} and all(figure.axes for figure in figures)
        assert (plt.get_fignums(), dict(plt.rcParams), warnings.filters) == before
    assert result.plot().number in plt.get_fignums()


@pytest.mark.parametrize("beside", ["exposure", "trials"])
def test_a_fall_on_a_rise_is_drawn_as_a_fall_at_its_date(pd, beside):
    t, sizes = np.arange(144), np.linspace(1e5, 2e5, 144).round()
    means = sizes * 0.01 * np.exp(0.004 * t - 0.2 * (t >= 80))
    x = pd.Series(
        np.random.default_rng(0).poisson(means), pd.date_range("2001", "2012-12", freq="MS")
    )
    figure = cpgen.find_changes(x, None, **{beside: sizes}).plot()
    assert drawn(figure)["fitted level"].get_ydata() == pytest.approx(means, rel=0.05)
    assert x.index[80].to_datetime64() in drawn(figure, 1)["fitted rate"].get_xdata()
