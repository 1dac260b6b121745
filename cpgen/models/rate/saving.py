"""A fitted baseline and its levels as JSON, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.models.baseline.curve import Baseline, Spread
from cpgen.models.baseline.record import Noise
from cpgen.models.rate.levels import Levels
from cpgen.support.fields import number, numbers, texts

_LINKS = {Noise.BINARY: "logit", Noise.COUNTS: "log"}


def save_levels(found: Levels) -> dict[str, Any]:
    baseline = found.baseline
    return {
        "link": _LINKS[baseline.noise],
        "slope": baseline.slope,
        "waves": [list(wave) for wave in baseline.waves],
        "longest_period": baseline.longest_period,
        "log_exposure": None if baseline.log_exposure is None else baseline.log_exposure.tolist(),
        "unit_exposure": found.unit_exposure,
        "effects": None if baseline.effects is None else baseline.effects.tolist(),
        **found.spread._asdict(),
        "levels": found.levels.tolist(),
        "information": found.information.tolist(),
        "centres": found.centres.tolist(),
        "covariance": found.covariance.tolist(),
        "other_slope": found.other_slope,
        "other_slope_error": found.other_slope_error,
        "remarks": list(found.remarks),
    }


def open_levels(saved: dict[str, Any], n_steps: int, regimes: list[dict[str, Any]]) -> Levels:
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
    if len(baseline.columns(np.zeros(1))) > n_columns:
        raise ValueError("its baseline has more terms than its covariance")
    return Levels(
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
