"""A fitted baseline and its levels as JSON, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.models.baseline.calendar import Calendar
from cpgen.models.baseline.curve import Baseline, Curve, Spread
from cpgen.models.baseline.levels import Levels
from cpgen.models.baseline.noise import Noise
from cpgen.series.clock import CALENDAR_UNITS, Clock
from cpgen.support.arrays import repeated
from cpgen.support.fields import number, numbers, texts

_LINKS = {Noise.BINARY: "logit", Noise.COUNTS: "log"}


def _listed(array: Any) -> Any:
    return None if array is None else array.tolist()


def _added_since_2(found: Levels, format_version: int) -> dict[str, Any]:
    baseline, effects = found.baseline, found.baseline.calendar_effects
    curves: dict[str, Any] = {"curves": [list(curve) for curve in baseline.curves]}
    if format_version == 3:
        curves = {"ramps": [[curve.start, curve.top, curve.size] for curve in baseline.curves]}
    return curves | {
        "groups": _listed(found.groups),
        "spikes": list(found.spikes),
        "swings": [list(swing) for swing in found.spread.swings],
        "trials": _listed(baseline.trials),
        "calendar": baseline.calendar.save() if baseline.calendar else None,
        "calendar_effects": _listed(
            effects if effects is None else repeated(effects, baseline.n_steps)
        ),
        "clock": baseline.clock and baseline.clock._asdict(),
    }


def save_levels(found: Levels, format_version: int) -> dict[str, Any]:
    baseline = found.baseline
    return {
        "link": _LINKS[baseline.noise],
        "slope": baseline.slope,
        "waves": [list(wave) for wave in baseline.waves],
        "longest_period": baseline.longest_period,
        "log_exposure": _listed(baseline.log_exposure),
        "unit_exposure": found.unit_exposure,
        "effects": _listed(baseline.effects),
        **dict(zip(Spread._fields[:4], found.spread, strict=False)),
        "levels": found.levels.tolist(),
        "information": found.information.tolist(),
        "centres": found.centres.tolist(),
        "covariance": found.covariance.tolist(),
        "other_slope": found.other_slope,
        "other_slope_error": found.other_slope_error,
        "remarks": list(found.remarks),
    } | (_added_since_2(found, format_version) if format_version >= 3 else {})


def _open_curves(saved: dict[str, Any], n_steps: int) -> tuple[Curve, ...]:
    name, width = ("curves", 5) if "curves" in saved else ("ramps", 3)
    rows = numbers(saved, name, len(saved[name]), width, low=-1e9, high=2.0**31).tolist()
    curves = []
    for *given, size in rows:
        start, top, fade, end = [*map(int, given), n_steps, n_steps][:4]
        if not (0 <= start <= top <= fade <= end <= n_steps and start < end):
            raise ValueError(f"one of its {name} lies outside the series")
        curves.append(Curve(start, top, fade, end, size))
    return tuple(curves)


def _open_added(saved: dict[str, Any], found: Levels) -> None:
    baseline, n_steps, n_regimes = found.baseline, found.baseline.n_steps, found.levels.size
    baseline.curves = _open_curves(saved, n_steps)
    if saved["groups"] is not None:
        found.groups = numbers(saved, "groups", n_regimes, low=0, high=n_regimes).astype(np.int64)
        if not (np.diff(found.groups).all() or baseline.curves):
            raise ValueError("two of its regimes have the same level, and no curve")
    spikes = numbers(saved, "spikes", len(saved["spikes"]), low=0, high=n_steps - 1)
    found.spikes = tuple(map(int, spikes))
    swings = numbers(saved, "swings", len(saved["swings"]), 2, low=0).tolist()
    found.spread = found.spread._replace(swings=tuple(map(tuple, swings)))
    if saved["trials"] is not None:
        baseline.trials = numbers(saved, "trials", n_steps, low=0, high=2.0**53)
    if saved["calendar"] is not None:
        baseline.calendar = Calendar.restore(saved["calendar"])
        baseline.calendar_effects = numbers(saved, "calendar_effects", n_steps)
        baseline.clock = Clock.restore(saved["clock"], CALENDAR_UNITS)


def open_levels(result: dict[str, Any], n_steps: int) -> Levels:
    saved, regimes = result["baseline"], result["regimes"]
    n_regimes, n_columns = len(regimes), len(saved["covariance"])
    by_step = [
        None if saved[name] is None else numbers(saved, name, n_steps)
        for name in ("log_exposure", "effects")
    ]
    baseline = Baseline(
        {link: noise for noise, link in _LINKS.items()}[saved["link"]],
        n_steps,
        None if saved["slope"] is None else number(saved, "slope"),
        tuple(map(tuple, numbers(saved, "waves", len(saved["waves"]), 3).tolist())),
        by_step[0],
        by_step[1],
        saved["longest_period"] and number(saved, "longest_period", 2, n_steps),
    )
    found = Levels(
        baseline,
        Spread(
            number(saved, "dispersion", 0),
            number(saved, "correlation"),
            number(saved, "inflation", 1e-9),
            number(saved, "freedom", 0),
        ),
        numbers(saved, "levels", n_regimes),
        numbers(saved, "information", n_regimes, low=1e-300),
        numbers(saved, "centres", n_regimes, n_columns),
        numbers(saved, "covariance", n_columns, n_columns),
        np.array([regime["n_observed"] for regime in regimes]),
        np.array([regime["n_events"] for regime in regimes]),
        number(saved, "unit_exposure", 1e-300, 1e308),
        texts(saved, "remarks"),
        number(saved, "other_slope"),
        number(saved, "other_slope_error", 0),
    )
    if result["format_version"] >= 3:
        _open_added(saved, found)
    if len(baseline.columns(np.zeros(1))) + len(baseline.curves) > n_columns:
        raise ValueError("its baseline has more terms than its covariance")
    return found
