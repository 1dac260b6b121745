"""Every argument of `find_changes` and `Monitor`, from compiled code and from Python."""

import threading

import numpy as np
import pytest
from sweeps import examples

import cpgen

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::cpgen.ModelWarning")
STEPS = {"D": 86400, "h": 3600, "W": 604800, "MS": 2629746, "B": 120960, "250ms": 0.25}
SIZES = [
    "start",
    "end",
    "until",
    "rate_ratio",
    "lower",
    "upper",
    "extra_events",
    "probability",
    "observed",
]
KINDS = "values", "events", "below", "counts", "rare", "exposed", "exposed events", "trials"


def case(kind, step, seed=0):
    """The series, Python's arguments, and the same for the guest."""
    rng, n = np.random.default_rng(seed), {"MS": 360, "W": 700}.get(step, 3000)
    dates = pd.date_range("2001-01-01", periods=n, freq=step or "D")
    level = (
        0.4 * np.cos(dates.day_of_year / 58.13) + 0.3 * (dates.day_of_week > 4) + 0.02 * dates.hour
    )
    level = level.to_numpy() + np.repeat([0, 0, 0.9, 0, 0, 0, -0.8, -0.8, 0.4, 0.4], n // 10)
    sizes, python, guest = rng.integers(20, 60, n) * 1.0, {}, {"kind": 0}
    x = np.exp(level + rng.normal(0, 0.4, n))
    if kind in ("events", "below", "exposed events"):
        python = {"threshold": 1.3, "side": "below" if kind == "below" else "above"}
        guest = {"kind": 1, "threshold": 1.3, "below": kind == "below"}
    elif kind != "values":
        means = np.exp(level) * (dates.days_in_month.to_numpy() * 40 if step == "MS" else 5)
        x = {
            "counts": rng.poisson(means),
            "rare": rng.random(n) < 0.2 * np.exp(2 * level),
            "exposed": rng.poisson(means * sizes / 40),
            "trials": rng.binomial(sizes.astype(int), 1 / (1 + np.exp(-level))),
        }[kind] * 1.0
        python, guest = {"threshold": None}, {"kind": 2}
    x[rng.random(n) < 0.03] = np.nan
    if role := {"exposed": "exposure", "exposed events": "exposure", "trials": "trials"}.get(kind):
        x[50], sizes[50] = 0, 0
        python[role] = guest[role] = sizes
    if step:
        guest |= {"first": int(dates[0].timestamp()), "step": STEPS[step]}
    if step == "B":
        guest["seconds"] = dates.as_unit("s").asi8
    return pd.Series(x, dates) if step else x, python, guest | {"values": x}


def assert_same(guest, x, python, given):
    (ours, points, _), result = guest.find_changes(**given), cpgen.find_changes(x, **python)
    assert len(ours) == len(result.findings()) > 0
    for own, found in zip(ours, result.findings(), strict=True):
        assert [own[k] for k in SIZES] == pytest.approx([getattr(found, k) for k in SIZES], 1e-6)
        assert ("rate", "level", "spread")[own["measure"]] == found.measure
    assert [point["step"] for point in points] == result.change_points.tolist()
    ends = np.array([[point["earliest"], point["latest"]] for point in points])
    assert ends == pytest.approx(result.intervals(), abs=1)


@pytest.mark.parametrize("step", [None, *STEPS])
@pytest.mark.parametrize("kind", KINDS)
def test_findings(guest, kind, step):
    assert_same(guest, *case(kind, step))


def test_settings_covariates_holidays_and_thresholds_by_step(guest):
    x, python, given = case("events", "D")
    rng, days = np.random.default_rng(1), np.arange(11400, 14000, 50)
    weather = np.stack(
        [
            np.log(x) + rng.normal(0, 3, 3000).reshape(-1, 20).sum(1).repeat(20) / 4,
            rng.lognormal(size=3000),
        ]
    )
    limits = np.linspace(1, 2, 3000)
    named = {np.datetime64(int(day), "D"): f"kind {day % 3}" for day in days}
    for asked, passed in (
        ({"covariates": weather.T}, {"covariates": weather.ravel()}),
        ({"holidays": named}, {"holidays": days, "kinds": days % 3}),
        ({"holidays": list(named)}, {"holidays": days}),
        ({"threshold": limits}, {"thresholds": limits}),
        ({"threshold": limits, "side": "below"}, {"thresholds": limits, "below": True}),
        ({"cycles": ["year", 30]}, {"cycles": 1, "periods": np.array([30.0])}),
        ({"trend": True, "false_alarms": 0.2}, {"trend": 1, "false_alarms": 0.2}),
        ({"min_change": 0.95}, {"min_change": 0.95}),
    ):
        assert_same(guest, x, python | asked, given | passed)


@pytest.mark.filterwarnings("ignore::cpgen.NoExceedanceWarning")
def test_short_and_odd_series_have_pythons_dates(guest):
    rng = np.random.default_rng(0)
    for _ in range(examples(200)):
        n, kind, step = rng.integers(2, 80), rng.integers(3), rng.choice(["D", "MS", "h"])
        x = rng.poisson(np.repeat(rng.choice([0, 0.3, 50, 1e6], 2), [n // 2, n - n // 2])) * 1.0
        x[2:][rng.random(n - 2) < rng.choice([0, 0.6])] = np.nan
        beside = {"covariates": rng.integers(3, size=n) * 1.0} if rng.random() < 0.3 else {}
        dated = pd.Series(x, pd.date_range("2001", periods=n, freq=step))
        theirs = cpgen.find_changes(dated, *[(), (1,), (None,)][kind], **beside).findings()
        times = {"first": 978307200, "step": STEPS[step]}
        ours = guest.find_changes(values=x, kind=kind, threshold=1, **times, **beside)[0]
        assert [(f["start"], f["end"]) for f in ours] == [(f.start, f.end) for f in theirs]


def test_the_trends_ratio(guest):
    counts = np.random.default_rng(0).poisson(np.geomspace(50, 150, 2000)) * 1.0
    assert guest.find_changes(values=counts, kind=2)[2] == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize("step", [None, "D", "h", "W", "MS", "B"])
@pytest.mark.parametrize("kind", KINDS)
def test_alarms(guest, kind, step):
    x, python, given = case(kind, step)
    n, by_step = len(x), {"values", "exposure", "trials", "seconds"}

    def part(arguments, steps):
        return {k: own[steps] if k in by_step else own for k, own in arguments.items()}

    past, new = slice(n // 6), slice(n // 6, n)
    monitor = cpgen.Monitor(x[past], steps_between_false_alarms=300, **part(python, past))
    theirs = monitor.update(x[new], **{k: python[k][new] for k in python.keys() & by_step})
    batches = [part(given, slice(first, first + 97)) for first in range(n // 6, n, 97)]
    ours, n_steps = guest.watch(part(given, past) | {"spacing": 300}, batches)
    assert n_steps == n and len(ours) == len(theirs)
    assert np.array([list(own.values()) for own in ours]) == pytest.approx(np.array(theirs), 1e-5)
    assert theirs or step == "MS"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"values": np.array([])}, "fewer than two"),
        ({"values": np.array([1, np.inf])}, "infinite"),
        ({"kind": 7}, "invalid"),
        ({"exposure": np.ones(40), "kind": 0}, "does not go with"),
        ({"exposure": np.zeros(40)}, "zero at a step with events"),
        ({"trials": np.ones(40)}, "fewer than their count"),
        ({"covariates": np.full(40, np.nan)}, "has no value"),
        ({"covariates": np.random.default_rng(0).random(40 * 21)}, "half the observed"),
        ({"holidays": np.array([3, 4])}, "missing or invalid"),
        ({"holidays": np.array([4, 3]), "step": 86400}, "out of order"),
        ({"step": np.nan}, "missing or invalid"),
        ({"step": 3600, "periods": np.array([5.0, 6])}, "invalid"),
    ],
)
def test_faults_are_named(guest, given, cause):
    with pytest.raises(ValueError, match=cause):
        guest.find_changes(**{"values": np.arange(40.0), "kind": 2} | given)


def test_a_monitor_refuses_what_its_history_did_not_have(guest):
    counts = np.random.default_rng(0).poisson(3, 100) * 1.0
    with pytest.raises(ValueError, match="twenty"):
        guest.watch({"values": counts[:19], "kind": 2}, [])
    with pytest.raises(ValueError, match="does not go with"):
        guest.watch({"values": counts, "kind": 2}, [{"values": counts, "exposure": counts}])


def test_another_thread_can_cancel(guest):
    x = np.random.default_rng(0).random(100_000)
    threading.Timer(0.02, guest.cancel, [1]).start()
    try:
        with pytest.raises(ValueError, match="cancelled"):
            for _ in range(10_000):
                guest.find_changes(values=x, kind=0)
    finally:
        guest.cancel(0)
