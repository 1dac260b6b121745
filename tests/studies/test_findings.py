"""Findings in their shapes, against brute force, regressions and what was planted."""

import itertools
import json
import pickle

import numpy as np
import pytest
from simulated import air, coin, dated, overdispersed, red_noise

from cpgen import (
    NHPP,
    ExactChangePointSearch,
    GeneticChangePointSearch,
    Rate,
    Segmentation,
    find_changes,
    fit_many,
)

T, YEAR = np.arange(1200), [365.25]
PLANTED = {
    ("step", 700, 700): T >= 700,
    ("episode", 500, 560): (T >= 500) & (T < 560),
    ("gradual", 400, 800): np.clip((T + 0.5 - 400) / 400, 0, 1),
    ("turn", 600, 600): np.maximum(T + 0.5 - 600, 0) / 400,
}


def counts(heights, seed=0, size=-0.7, mean=60):
    return np.random.default_rng(seed).poisson(mean * np.exp(size * heights)) * 1.0


def told(result):
    return [(each.shape, each.start, each.end) for each in result.findings()]


def words(result):
    return " ".join(result.summary().split())


@pytest.mark.parametrize("kind", ["counts", "values", "threshold"])
@pytest.mark.parametrize("planted", PLANTED, ids=lambda planted: planted[0])
def test_each_shape_is_found_as_itself(planted, kind):
    hits, margin = 0, 4 if planted[0] in ("step", "episode") else 60
    for seed in range(10):
        x = counts(PLANTED[planted], seed)
        result = find_changes(x, *{"counts": [None], "values": [], "threshold": [45]}[kind])
        found = told(result)
        assert result.change_points.tolist() == sorted({d for f in found for d in f[1:]})
        hits += [f[0] for f in found] == [planted[0]] and found[0][1:] == pytest.approx(
            planted[1:], abs=margin
        )
    assert hits >= 7


@pytest.mark.parametrize("seed", range(5))
def test_an_episodes_dates_are_those_of_least_squares(seed):
    t = np.arange(100)
    x = np.random.default_rng(seed).normal(size=100) + 50 + 2.5 * ((t >= 40) & (t < 58))

    def squares(span):
        inside = (t >= span[0]) & (t < span[1])
        return x[inside].var() * inside.sum() + x[~inside].var() * (~inside).sum()

    best = min(itertools.combinations(range(1, 100), 2), key=squares)
    assert told(find_changes(x)) == [("episode", *best)]


@pytest.mark.parametrize("planted", PLANTED, ids=lambda planted: planted[0])
def test_curves_and_sizes_are_those_of_a_regression_on_the_shape(planted):
    sm = pytest.importorskip("statsmodels.api")
    x = counts(PLANTED[planted], 1)
    result = find_changes(x, None)
    (found,) = result.findings()
    column = {
        "step": found.start <= T,
        "episode": (found.start <= T) & (found.end > T),
        "gradual": np.clip((T + 0.5 - found.start) / max(found.end - found.start, 1), 0, 1),
        "turn": np.maximum(T + 0.5 - found.start, 0),
    }[found.shape]
    theirs = sm.GLM(x, sm.add_constant(column * 1.0), sm.families.Poisson()).fit()
    assert result.intensity() == pytest.approx(theirs.fittedvalues, rel=0.003)
    extra = theirs.fittedvalues - np.exp(theirs.params[0])
    assert found.extra_events == pytest.approx(extra.sum(), rel=0.01)
    if found.shape != "turn":
        assert found.rate_ratio == pytest.approx(np.exp(theirs.params[1]), rel=0.003)
        assert [found.lower, found.upper] == pytest.approx(
            np.exp(theirs.conf_int(0.1)[1]), rel=0.01
        )
    ahead = np.maximum(np.arange(1200, 1300) + 0.5 - found.start, 0)
    ahead = ahead if found.shape == "turn" else np.full(100, column[-1] * 1.0)
    expected = np.exp(theirs.params[0] + theirs.params[1] * ahead).sum()
    assert result.forecast(100).expected == pytest.approx(expected, rel=0.005)
    assert result.goodness_of_fit().p_value > 0.01


def test_plain_values_have_ratios_of_means_and_curves_that_follow():
    x = np.exp(np.random.default_rng(0).normal(3 - 0.7 * PLANTED["gradual", 400, 800], 0.2))
    result = find_changes(x)
    (found,) = result.findings()
    assert found.lower < np.exp(-0.7) < found.upper
    assert found.difference == pytest.approx(x[800:].mean() - x[:400].mean(), rel=0.05)
    assert (np.diff(result.intensity(np.arange(450, 751, 50))) < 0).all()
    assert result.cumulative_mean(1200) == pytest.approx(result.n_events, rel=0.01)
    assert "values were 2.0" in words(find_changes(np.log(x[::-1]) * 2.86 - 8))


@pytest.mark.parametrize("means", [60 - T / 40, 60 * np.exp(-T / 1200), 400 * np.exp(T / 600)])
@pytest.mark.sweep
def test_a_steady_trend_in_plain_values_is_no_finding(means):
    results = [find_changes(np.random.default_rng(seed).poisson(means)) for seed in range(16)]
    assert sum(bool(result.findings()) for result in results) <= 3
    assert sum("steady" in result.summary().split("\n")[0] for result in results) >= 13


def test_a_change_in_spread_alone_is_found_and_named():
    x = 50 + np.random.default_rng(0).normal(size=1200) * np.where(T < 700, 1, 6)
    result = find_changes(x)
    assert result.change_points == pytest.approx([700], abs=15) and "spread" in words(result)


def test_a_change_in_the_tail_alone_is_found_and_one_in_the_bulk_alone_is_not():
    tails, bulks = 0, 0
    for seed in range(10):
        x, after = air(seed, season=0, spells=0.3), np.arange(3652) >= 1800
        capped = np.where(after & (x > 1.3) & (x < 1.9), 1.29, x)
        lowered = np.where(after & (x < 0.5), x - 1.5, x)
        tails += find_changes(capped, 1.3).change_points == pytest.approx([1800], abs=200)
        bulks += find_changes(lowered, 1.3).change_points.size > 0
    assert tails >= 7 and bulks <= 2


def test_a_lockdown_among_spells_is_found():
    t, hits = np.arange(1461), 0
    for seed in range(20):
        found = told(find_changes(air(seed, 4) - 2.2 * ((t >= 850) & (t < 940)), 0.3, cycles=YEAR))
        hits += [f[0] for f in found] == ["episode"] and abs(found[0][1] - 850) < 20
    assert hits >= 16


@pytest.mark.parametrize("height", [0, 2000, 10**8])
def test_a_spike_is_named_and_moves_nothing(height):
    x = counts(T >= 700, size=np.log(0.7), mean=20 if height else 200)
    spiked = np.where(T == 300, height, x)
    plain, result = find_changes(x, None), find_changes(spiked, None)
    spike, step = result.findings()
    assert told(result) == [("spike", 300, 301), *told(plain)]
    assert spike.extra_events == pytest.approx(height - x[:700].mean(), rel=0.02)
    assert step.rate_ratio == pytest.approx(plain.findings()[0].rate_ratio, rel=0.002)
    assert result.forecast(100) == pytest.approx(plain.forecast(100), rel=0.005)
    assert result.n_events == spiked.sum() and result.goodness_of_fit().p_value > 0.01


def test_heavy_tails_are_no_spikes_and_wild_years_no_changes():
    spikes, alarms = 0, 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        spikes += "spike" in words(find_changes(overdispersed(seed, np.full(999, 30.0), 0.7), None))
        years = np.repeat(0.2 * rng.standard_t(2.5, 21), 365)[:7305]
        x = air(seed, 20, spells=0.4) + years
        alarms += find_changes(x, 1.5, cycles=YEAR).change_points.size > 0
    assert spikes <= 3 and alarms <= 5


def test_no_change_is_never_bare_when_there_is_more_to_say():
    sloped = find_changes(counts(T / 1200), None)
    assert (
        sloped.findings() == [] and "beyond a steady fall of 5" in sloped.summary().split("\n")[0]
    )
    swinging = find_changes(red_noise(np.random.default_rng(2), 600, 0.95), 1)
    assert "only a large one" in swinging.summary().split("\n")[0]
    results = [find_changes(coin(seed, [0.2, 0.26], 500), 0.5) for seed in range(30)]
    close = [result for result in results if result.close_calls() and not result.findings()]
    assert len(close) >= 3
    for result in close:
        chances = [call.probability for call in result.close_calls()]
        assert chances == sorted(chances, reverse=True) and len(chances) <= 3 and chances[0] <= 0.5
        assert "close call" in result.summary().split("\n")[0]


def test_the_summary_leads_with_a_sentence_and_shows_the_largest_of_many(pd):
    x = dated(np.where((T >= 122) & (T < 201), 40, 100), start="2021-01-01")
    result = find_changes(x, None)
    assert "From 3 May to 20 July 2021 there were 60% fewer events, about 4,700" in words(result)
    assert result.findings()[0].end_label == pd.Timestamp("2021-07-21")
    many = find_changes(coin(0, [0.05, 0.7] * 100, 100), 0.5)
    assert "the largest of" in many.summary() and len(many.summary().splitlines()) < 40


def test_every_search_and_model_has_findings(stepped):
    for model in (NHPP(1, "constant"), Rate(1)):
        (found,) = ExactChangePointSearch(model).fit(stepped).result_.findings()
        rates = np.mean(np.split(stepped > 1, 3), axis=1)
        assert (found.shape, found.start, found.end) == pytest.approx(("episode", 300, 600), abs=5)
        assert found.lower < rates[1] / rates[::2].mean() < found.upper


def test_findings_are_the_same_in_fit_many_json_frames_and_pickles(pd):
    table = np.column_stack([counts(heights) for heights in PLANTED.values()])
    table[100] += 900
    results = fit_many(GeneticChangePointSearch(Rate(None), random_state=0), table)
    for column, result in zip(table.T, results, strict=True):
        assert result.findings() == find_changes(column, None, n_threads=1).findings()
        for twin in (Segmentation.from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
            assert twin.findings(0.5) == result.findings(0.5) and twin.summary() == result.summary()
            assert twin.forecast(50) == result.forecast(50)
        spike, found = result.findings()
        assert json.loads(result.to_json())["findings"][1]["shape"] == found.shape
        assert result.to_frame().finding[1] == found.shape and spike.start == 100


def test_the_picture_shades_an_episode_and_marks_a_spike():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = find_changes(
        counts(PLANTED["episode", 500, 560], mean=600) + 9000 * (T == 100), None
    ).plot()
    drawn = {artist.get_label(): artist for artist in figure.axes[0].get_children()}
    assert set(drawn["episode"].get_paths()[0].vertices[:, 0]) == {500, 560}
    assert drawn["spike"].get_xdata().tolist() == [100]
    assert (
        figure.axes[0].get_ylim()[1]
        < 1000
        < float(figure.axes[0].texts[0].get_text().replace(",", ""))
    )
    pyplot.close(figure)


def test_the_command_writes_findings(cli, pd, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    dated(counts(PLANTED["episode", 500, 560]) + 900 * (T == 100)).rename("n").to_csv(source)
    assert cli("changes", source, "--threshold", "none", "--findings", out)[0] == 0
    rows = pd.read_csv(out).query("not close_call")
    assert rows[["shape", "start_label"]].to_numpy().tolist() == [
        ["spike", "2001-04-11"],
        ["episode", "2002-05-16"],
    ]


@pytest.mark.parametrize("month", range(5, 13))
def test_bogotas_lockdown_is_found_from_two_months_on(shared, pd, month):
    x = pd.read_csv(shared / "bogota_pm25.csv", index_col=0, parse_dates=True).iloc[:, 0]
    result = find_changes(x[: f"2020-{month:02}"], 37)
    falls = [str(each.start_label.date()) for each in result.findings() if each.rate_ratio < 0.5]
    assert any("2020-03-15" <= day <= "2020-04-15" for day in falls)


@pytest.mark.parametrize("seed", range(60))
def test_any_mixture_of_shapes_gives_sound_findings(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(rng.choice([4, 15, 60, 400, 2000]))
    level = np.zeros(t.size)
    for _ in range(rng.integers(5)):
        a, b = np.sort(rng.integers(t.size, size=2))
        shapes = t >= a, (t >= a) & (t < b), np.clip((t - a) / (b - a + 1), 0, 1), t == a
        level += rng.normal(0, 1.5) * shapes[rng.integers(4)]
    x = rng.poisson(rng.choice([0.2, 9, 1e4]) * np.exp(level)) + (t == 0) * 1.0
    x[2:][rng.random(t.size - 2) < rng.choice([0, 0.4])] = np.nan
    result = find_changes(x, *[[None], [], [0.5 * np.nanmax(x)]][seed % 3])
    for each in result.findings() + result.close_calls():
        assert 0 < each.lower <= each.rate_ratio <= each.upper < np.inf
        assert 0 <= each.start <= each.end <= t.size and 0 <= each.probability <= 1
    lasting = [each for each in told(result) if each[0] != "spike"]
    assert result.change_points.tolist() == sorted({d for each in lasting for d in each[1:]})
    assert Segmentation.from_json(result.to_json()).to_json() == result.to_json()
