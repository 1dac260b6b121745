import json

import numpy as np
import pytest
from scipy.optimize import minimize
from simulated import red_noise

from cpgen import ModelWarning, effect
from cpgen.studies.effect.swings import slow_power
from cpgen.studies.neighbours import filled, mix

AT = 1500


def sites(seed, count=12, size=2500):
    """Values that share spells, a season and slow swings."""
    rng = np.random.default_rng(seed)
    shared = red_noise(rng, size, 0.6) + 0.7 * red_noise(rng, size, 0.995)
    shared += 0.7 * np.cos(np.arange(size) / 58.13)
    return np.exp(
        0.4 * (shared[:, None] + 0.5 * rng.normal(size=(size, count)) + rng.random(count))
    )


def test_the_mix_is_the_constrained_ridge_solution():
    rng = np.random.default_rng(0)
    target, others = rng.normal(size=30), rng.normal(size=(6, 30))
    others[:2] += 2 * target
    ridge = (others.mean(axis=0) - target).var() / 0.2**2
    best = minimize(
        lambda w: np.sum((w @ others - target) ** 2) + ridge * w @ w,
        np.full(6, 1 / 6),
        bounds=[(0, 1)] * 6,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert mix(target, others) == pytest.approx(best.x, abs=1e-4)


def test_slow_power_is_the_long_run_variance():
    noise = np.array([red_noise(np.random.default_rng(seed), 3000, 0.6) for seed in range(200)])
    assert slow_power(noise)[0].mean() == pytest.approx(1.6 / 0.4, rel=0.07)


def test_gaps_are_filled_from_the_other_rows():
    course = 1 + np.random.default_rng(0).random(100)
    table = np.outer([1, 5, 9], course)
    table[0, 60:] = table[1, :30] = np.nan
    assert filled(table, 50, None) / (course / course[:50].mean()) == pytest.approx(1, rel=0.02)


@pytest.mark.filterwarnings("ignore::cpgen.ModelWarning")
@pytest.mark.parametrize("kind", ["values", "events", "counts"])
def test_controls_take_out_what_all_saw(kind):
    errors, covered = [], []
    for seed in range(20):
        rng, table = np.random.default_rng(seed), sites(seed)
        table[AT:] *= 0.8
        x, options, truth = table[:, 0] * np.repeat([1, 0.85], [AT, 1000]), {}, 0.85
        if kind == "events":
            options = {"threshold": np.quantile(x[:AT], 0.7)}
            truth = np.divide(*(np.sum(y[AT:] > options["threshold"]) for y in (x, table[:, 0])))
        elif kind == "counts":
            x, table, options = rng.poisson(5 * x), rng.poisson(5 * table), {"threshold": None}
        controls = np.where(np.repeat(rng.random((25, 11)) < 0.2, 100, 0), np.nan, table[:, 1:])
        found, alone = effect(x, AT, controls=controls, **options), effect(x, AT, **options)
        errors.append(np.abs(np.log([found.rate_ratio / truth, alone.rate_ratio / truth])))
        covered.append(found.lower < truth < found.upper)
    helped, unhelped = np.median(errors, axis=0)
    assert helped < unhelped / 4 and np.mean(covered) >= 0.75


@pytest.mark.parametrize("count", [3, 4, 12])
def test_a_control_that_moved_is_dropped_by_name(count):
    table = sites(2, count) / sites(2, count)[:, -1:] ** 0.9
    table[AT:, :2] *= 0.7
    found = effect(table[:, 0], AT, controls=table[:, 1:])
    assert found.dropped_controls == {"control 1": "it moved on its own"}
    assert found.rate_ratio == pytest.approx(0.7, rel=0.04)
    assert sum(found.controls.values()) == pytest.approx(1)
    assert "Dropped (it moved on its own): control 1." in " ".join(found.summary().split())


def test_a_lone_control_that_moved_is_warned_of():
    table = np.random.default_rng(0).poisson(np.repeat([20, 14], [AT, 1000])[:, None], (2500, 2))
    with pytest.warns(ModelWarning, match="'town' itself moved at the date"):
        effect(table[:, 0], AT, None, controls={"town": table[:, 1]})


@pytest.mark.filterwarnings("ignore::cpgen.ModelWarning")
def test_useless_controls_are_dropped_or_refused():
    x, closed, good = sites(0, 3).T
    closed[AT:] = np.nan
    useless = {"closed": closed, "copy": x, "idle": 0 * x}
    found = effect(x, AT, controls=useless | {"good": good})
    assert found.controls == {"good": 1} and list(found.dropped_controls) == list(useless)
    with pytest.raises(ValueError, match=r"no control can be used \('closed': too few values"):
        effect(x, AT, controls=useless)


def test_californias_tobacco_tax(shared, pd):
    packs = pd.read_csv(shared / "networks/prop99.csv", index_col=0, parse_dates=True)
    found = effect(packs.pop("California"), "1989", controls=packs)
    assert 0.68 < found.rate_ratio < 0.85 and found.upper < 1


@pytest.mark.filterwarnings("ignore::cpgen.ModelWarning")
def test_the_command_takes_columns_or_groups(cli, pd, tmp_path):
    pytest.importorskip("pyarrow")
    wide = pd.DataFrame(sites(0, 4).round(3), pd.date_range("2001", periods=2500), list("abcd"))
    wide = wide.rename_axis(index="date", columns="site")
    wide.to_csv(tmp_path / "wide.csv")
    wide.stack().rename("pm").to_csv(tmp_path / "long.csv")

    def ask(name, *options):
        return json.loads(cli("effect", tmp_path / name, "--at", "2005", "--json", *options)[1])

    expected = effect(wide.a, "2005", controls=wide[["b", "c", "d"]])
    for found in (
        ask("wide.csv", "--column", "a", "--controls", "b,c,d"),
        ask("long.csv", "--by", "site", "--treated", "A"),
        ask("long.csv", "--by", "site", "--controls", "b,c", "--controls", "d")["results"]["a"],
    ):
        assert found["rate_ratio"] == pytest.approx(expected.rate_ratio)
        assert found["controls"] == pytest.approx(expected.controls)
    options = "--at", "2005", "--by", "site", "--controls", "z"
    assert "'z' is not among the groups" in cli("effect", tmp_path / "long.csv", *options)[2]
