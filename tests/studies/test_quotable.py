"""What is said of a finding agrees with the data, and with everything else that is said."""

import re

import numpy as np
import pytest
from simulated import red_noise

from cpgen import Segmentation, find_changes

T = np.arange(600)


def words(result, **options):
    return " ".join(result.summary(**options).split())


def random_record(seed):
    """Up to four shapes of any size, under spells and perhaps a season."""
    rng = np.random.default_rng(seed)
    t = np.arange(rng.choice([60, 300, 1500]))
    level = rng.choice([0, 0.3]) * np.cos(t / 8) + rng.choice([0.02, 0.2]) * red_noise(
        rng, t.size, 0.6
    )
    for _ in range(rng.integers(5)):
        a, b = np.sort(rng.integers(t.size // 4, t.size, size=2))
        ramp, decay = np.clip((t - a) / (b - a + 1), 0, 1), np.exp(-3 * abs(t - a) / (b - a + 1))
        shapes = t >= a, (t >= a) & (t < b), ramp, (t >= a) * decay, t == a
        level += rng.normal(0, 1.2) * shapes[rng.integers(5)]
    x = rng.poisson(rng.choice([0.5, 20, 5000]) * np.exp(level)) * 1.0
    x[1:][rng.random(t.size - 1) < rng.choice([0, 0.1])] = np.nan
    threshold = [[None], [], [np.nanquantile(x, 0.7)]][seed % 3]
    result = find_changes(x, *threshold, cycles=[16 * np.pi])
    return result, np.nan_to_num(result.counts if threshold else x)


@pytest.mark.parametrize("seed", range(90))
def test_findings_agree_with_the_data(seed):
    result, amounts = random_record(seed)
    assert not re.search(r"\de[+-]\d|\b(inf|nan)\b|\d{4},\d{3} times", result.summary())
    told = [(found.shape, found.start) for found in result.findings()]
    assert len(set(told)) == len(told)
    for found in result.findings() + result.close_calls():
        length = found.until - found.start
        assert found.observed == pytest.approx(amounts[found.start : found.until].sum())
        assert found.observed - found.expected == pytest.approx(found.extra_events)
        if found.probability >= 0.95 and found.shape != "turn":
            assert not found.lower <= 1 <= found.upper
        assert -0.5 <= found.expected <= 2 * amounts.max() * length + 5


def test_an_outbreak_is_one_episode_with_its_peak_and_total():
    t = np.arange(400)
    height = np.clip((t - 199) / 12, 0, 1) * np.exp(-np.maximum(t - 211, 0) / 8)
    means = 40 * np.exp(2.5 * height)
    result = find_changes(np.random.default_rng(0).poisson(means), None)
    (found,) = result.findings()
    assert (found.shape, found.start, found.peak) == pytest.approx(("episode", 200, 211), abs=3)
    assert found.extra_events == pytest.approx((means - 40).sum(), rel=0.06)
    assert f"at its highest around step {found.peak}" in words(result)
    assert result.intensity(212) > 3 * result.intensity(230) > 3 * result.intensity(100)


def test_an_outbreak_stands_out_from_lesser_ones_and_ends_when_its_cases_do():
    t = np.arange(520)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        level = 0.8 * red_noise(rng, t.size, 0.9) + 5.5 * np.clip(1 - abs(t - 150) / 18, 0, 1)
        x = rng.poisson(np.exp(level))
        found = max(find_changes(x, None).findings(), key=lambda each: each.extra_events)
        assert found.shape == "episode" and 125 <= found.start < 145 < found.end <= 170
        assert found.extra_events == pytest.approx(x[132:168].sum() - 50, rel=0.12)


def test_a_collapse_starts_when_its_steps_fall():
    t = np.arange(3000)
    starts = []
    for seed in range(10):
        depth = np.clip((t - 1999) / 20, 0, 1) * np.clip((2500 - t) / 480, 0, 1) ** 2
        noise = 0.05 * red_noise(np.random.default_rng(seed), t.size, 0.95)
        x = np.random.default_rng(seed).poisson(1e5 * np.exp(noise - 2.5 * depth))
        starts.append(find_changes(x, None).findings()[0].start)
    assert starts == pytest.approx([2000] * 10, abs=3)


def test_an_exact_step_is_told_once():
    result = find_changes(np.repeat([950.0, 930], [35, 76]))
    (found,) = result.findings()
    assert (found.measure, found.start, found.until) == ("level", 35, 111)
    assert (found.observed, found.expected) == pytest.approx((930 * 76, 950 * 76))
    assert result.intervals().tolist() == [[35, 35]]
    assert "2% lower (930 ms on average, against 950 expected)" in words(result, unit="ms")


@pytest.mark.parametrize("threshold", [(), (None,)])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.filterwarnings("ignore:.*as a stuck sensor")
def test_from_or_to_nothing_has_both_levels_and_no_ratio(threshold, order):
    x = np.append(np.zeros(100), np.random.default_rng(0).poisson(50, 100))[::order]
    result = find_changes(x, *threshold)
    (found,) = result.findings()
    assert min(found.observed, found.expected) <= 0.5 and 1e-5 < found.rate_ratio < 1e5
    assert max(found.observed, found.expected) == pytest.approx(x.sum(), rel=0.02)
    assert "times" not in words(result).split("Allowed")[0] and "1.000 none" in words(result)


def test_the_ratio_of_a_change_in_spread_is_of_deviations():
    covered = 0
    for seed in range(20):
        result = find_changes(
            10 + np.random.default_rng(seed).normal(size=600) * (1 + 3 * (T >= 300))
        )
        (found,) = [each for each in result.findings() if each.measure == "spread"]
        covered += found.lower < 4 < found.upper
    assert covered >= 16 and "the values' spread was" in words(result)


def test_a_spike_of_three_steps_is_one_finding():
    x = 100 + np.random.default_rng(0).normal(size=600) - 80 * (abs(T - 101) <= 1)
    result = find_changes(x)
    (found,) = result.findings()
    assert (found.shape, found.start, found.end) == ("spike", 100, 103)
    assert found.extra_events == pytest.approx(-240, abs=5)
    assert Segmentation.from_json(result.to_json()).findings() == [found]


@pytest.mark.parametrize("zero", [0, -99.9])
@pytest.mark.parametrize("threshold", [(), (None,)])
def test_min_change_leaves_out_what_is_too_small(threshold, zero):
    means = 1e5 * (1 + 0.02 * (T >= 200)) * (1 + 0.2 * (T >= 400))
    x = np.random.default_rng(0).poisson(means) * 1.0
    x[100] += 4000
    x[599] = (
        x[599] if threshold or not zero else zero
    )  # which makes them values that can be negative
    lasting = [found.start for found in find_changes(x, *threshold).findings()]
    result = find_changes(x, *threshold, min_change=0.05)
    assert lasting[:3] == [100, 200, 400] and result.findings()[0].start == 400
    assert result.change_points.tolist() == [400] and len(result.regimes) == 2
    with pytest.raises(ValueError, match="min_change"):
        find_changes(x, min_change=-1)


LABELS = {
    "hashes": lambda pd: pd.Index([f"={hash(-1.37 * k) % 16**7:07x}$" for k in range(600)]),
    "uneven times": lambda pd: pd.to_datetime(
        np.random.default_rng(0).uniform(1e9, 1.1e9, 600), unit="s"
    ),
    "repeats": lambda pd: pd.Index(T // 3, name="build"),
}


@pytest.mark.parametrize("name", LABELS)
def test_rows_are_steps_under_any_labels(pd, name):
    values = 50 + np.random.default_rng(0).normal(size=600) + 3 * (T >= 400)
    x = pd.Series(values, LABELS[name](pd))
    with pytest.raises(ValueError, match='step="row"'):
        find_changes(x)
    result = find_changes(x, step="row", covariates=pd.Series(T % 2, x.index))
    (found,) = result.findings()
    assert (found.start, found.start_label) == (400, x.index[400])
    assert str(x.index[400]) in words(result) and str(x.index[400]) in result.to_html()
    assert Segmentation.from_json(result.to_json()).summary() == result.summary()
    assert result.adjusted().index.tolist() == x.index.tolist()


def test_the_command_takes_rows_and_a_least_change(cli, pd, tmp_path):
    pytest.importorskip("pyarrow")
    source, out, page = tmp_path / "runs.csv", tmp_path / "out.csv", tmp_path / "page.html"
    values = 500 + np.random.default_rng(0).normal(size=600) + 10 * (T >= 200) + 90 * (T >= 400)
    pd.DataFrame({"commit": LABELS["hashes"](pd), "ms": values}).to_csv(source, index=False)
    options = "--step", "row", "--min-change", 0.05, "--unit", "ms", "--title", "Build <times>"
    status, text, _ = cli("changes", source, *options, "--findings", out, "--report", page)
    (row,) = pd.read_csv(out).query("not close_call").itertuples()
    assert status == 0 and " ms on average" in " ".join(text.split())
    assert (row.start, row.start_label, row.measure) == (
        400,
        f"'{LABELS['hashes'](pd)[400]}",
        "level",
    )
    assert "<h1>Build &lt;times&gt;</h1>" in page.read_text()


def test_a_plot_takes_a_title_and_a_unit(stepped):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = find_changes(stepped).plot(title="From $5 to $9", unit="µg/m³")
    assert (figure.axes[0].get_title("left"), figure.axes[0].get_ylabel()) == (
        "From $5 to $9",
        "µg/m³",
    )
    pyplot.close(figure)


@pytest.mark.parametrize("threshold", [(37,), ()])
def test_bogotas_lockdown_is_more_than_its_cleanest_days(shared, pd, threshold):
    x = pd.read_csv(shared / "cases" / "bogota_pm25.csv", index_col=0, parse_dates=True).value
    for first in range(0, 60, 6):
        (found,) = (f for f in find_changes(x[first:], *threshold).findings() if f.start > 750)
        assert f"{found.start_label:%Y-%m}" == "2020-03" and found.until - found.start > 60


def test_a_faint_step_has_a_date_as_vague_as_it_is():
    rng, covered = np.random.default_rng(4), []
    for at in rng.integers(300, 700, 400):
        result = find_changes(rng.normal(size=1000) + 0.3 * (np.arange(1000) >= at))
        if [f.shape for f in result.findings()] == ["step"]:
            covered.append(result.intervals()[0, 0] <= at <= result.intervals()[0, 1])
    assert len(covered) > 150 and np.mean(covered) >= 0.85


def test_a_collapse_starts_where_it_is_steep_and_its_interval_ends_by_its_peak():
    t = np.arange(900)
    course = np.interp(t, [380, 400, 415, 440, 800], [0, -0.15, -2.6, -3, 0])
    x = np.random.default_rng(5).poisson(1e5 * np.exp(course))
    result = find_changes(x * np.exp(0.05 * np.random.default_rng(6).normal(size=900)) // 1, None)
    (found,) = (f for f in result.findings() if f.shape != "spike")
    assert found.shape == "episode" and 395 <= found.start <= 403
    assert result.intervals(0.999)[0, 1] <= found.peak + 1
