"""A fitted ladder: each regime's chance of exceeding each threshold."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpgen.models.curves import CurveProcess, saved_parameters
from cpgen.models.intensities import FAMILIES
from cpgen.results.process import Events, FitTest, Forecast, Process, Regime
from cpgen.support.arrays import Floats, Steps
from cpgen.support.fields import number, texts
from cpgen.support.text import plural


def variance_inflation(correlation: float) -> float:
    """How many steps of an AR(1) series are worth one independent step."""
    return (1 + correlation) / (1 - correlation)


class LadderProcess(CurveProcess, model="ladder"):
    """Each step's count is its rung: how many of the thresholds it exceeds."""

    marks_events = False

    def __init__(
        self, events: Events, change_points: Steps, shares: Floats, remarks: tuple[str, ...]
    ) -> None:
        """`shares` has each regime's chance of exceeding each threshold."""
        rates = shares.sum(axis=1)
        super().__init__(events, change_points, FAMILIES["constant"], rates[:, None])
        self.shares, self.remarks, settings = shares, remarks, events.settings
        self.inflation = float(settings.get("inflation", 0)) or variance_inflation(
            settings["autocorrelation"]
        )
        if remarks:  # only an adjusted ladder has any
            self.format_version, self.shows_rate = 2, True
        mean_squares = shares @ (2 * np.arange(shares.shape[1]) + 1.0)
        self.variances = self.inflation * np.maximum(mean_squares - rates**2, 0)

    @classmethod
    def restore(
        cls, events: Events, change_points: Steps, saved: dict[str, Any], intensity: Any
    ) -> Process:
        number(events.settings, "autocorrelation", 0, 0.999)
        if "inflation" in events.settings:
            number(events.settings, "inflation", 1e-9)
        remarks = texts(saved, "remarks") if "remarks" in saved else ()
        return cls(events, change_points, saved_parameters(saved), remarks)

    def check_saved(self) -> None:
        if np.shape(self.events.threshold) != self.shares.shape[1:] or self.shares.max() > 1:
            raise ValueError("its thresholds and their rates disagree")

    def own_fields(self) -> dict[str, Any]:
        return {"remarks": list(self.remarks)} if self.remarks else {}

    def _relative_variances(self) -> Floats:
        sizes = [regime.n_observed for regime in self.regimes]
        return self.variances / (self.parameters[:, 0] ** 2 * sizes)

    def named_parameters(self, j: int) -> dict[str, float]:
        return {f"rate_{k + 1}": share for k, share in enumerate(self.shares[j].tolist())}

    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        per_step = np.repeat(self.variances, np.diff(self.bounds)) * self.observed
        variance = np.interp(t, np.arange(per_step.size + 1), np.append(0, per_step.cumsum()))
        variance += np.maximum(t - per_step.size, 0) * self.variances[-1]
        return _normal_interval(self.cumulative(t), variance, tail)

    def forecast(self, horizon: int, tail: float) -> Forecast:
        rate, variance = self.parameters[-1, 0], self.variances[-1]
        return self._predict(rate, variance, self.shares.shape[1], horizon, tail)

    def forecast_above(self, threshold: float, horizon: int, tail: float) -> Forecast:
        rungs = self.events.threshold.tolist()
        if threshold not in rungs:
            raise ValueError(f"threshold must be one of a ladder's {rungs}, not {threshold}")
        rate = self.shares[-1, rungs.index(threshold)]
        return self._predict(rate, self.inflation * rate * (1 - rate), 1, horizon, tail)

    def _predict(
        self, rate: float, variance: float, most: int, horizon: int, tail: float
    ) -> Forecast:
        spread = variance * horizon * (1 + horizon / self.regimes[-1].n_observed)
        lower, upper = _normal_interval(horizon * rate, spread, tail)
        return Forecast(float(horizon * rate), int(lower), min(int(upper), most * horizon))

    def fit_test(self, n_simulations: int, random_state: Any) -> FitTest:
        raise TypeError("the fit test is not for a ladder, which assumes no distribution")

    @property
    def title(self) -> str:
        return "threshold ladder"

    @property
    def noun(self) -> str:
        return "exceedance"

    @property
    def condition(self) -> str:
        return f"of {plural(self.events.threshold.size, 'threshold')}"

    @property
    def threshold_lines(self) -> list[Any]:
        return list(self.events.threshold)

    @property
    def regime_header(self) -> list[str]:
        return [f">{limit:.4g}" for limit in self.events.threshold]

    def regime_cells(self, regime: Regime) -> list[str]:
        return [f"{share:.2f}" for share in regime.parameters.values()]


def _normal_interval(mean: Any, variance: Any, tail: float) -> tuple[Floats, Floats]:
    from scipy.special import ndtri

    reach = -ndtri(tail) * np.sqrt(variance)
    return np.maximum(np.floor(mean - reach), 0), np.ceil(mean + reach)
