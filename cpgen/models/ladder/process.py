"""A fitted ladder: each regime's chance of exceeding each threshold."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from cpgen.models.curves import CurveProcess, saved_parameters
from cpgen.models.intensities import FAMILIES
from cpgen.results.findings import Claims
from cpgen.results.process import Events, FitTest, Forecast, Process, Regime
from cpgen.results.sentences import Voice
from cpgen.results.uncertainty import Uncertainty
from cpgen.support.arrays import Floats, Steps
from cpgen.support.fields import number, numbers, texts
from cpgen.support.text import figures, plural


def variance_inflation(correlation: float) -> float:
    """How many steps of an AR(1) series are worth one independent step."""
    return (1 + correlation) / (1 - correlation)


class Source(Protocol):
    """The adjusted ladder that a process came from."""

    def claims(self, uncertainty: Uncertainty) -> Claims: ...

    def qualified(self, claims: Claims) -> Claims: ...

    def fitted_level(self, steps: Steps) -> Floats: ...


class LadderProcess(CurveProcess, model="ladder"):
    """Each step's count is its rung: how many of the thresholds it exceeds."""

    marks_events = False
    means: Floats | None = None  # of each regime's values, if it was adjusted

    def __init__(
        self,
        events: Events,
        change_points: Steps,
        shares: Floats,
        remarks: tuple[str, ...] = (),
        tilt: Floats | None = None,
        is_signed: bool = False,
        source: Source | None = None,
    ) -> None:
        """`shares` has each regime's chance of exceeding each threshold.

        Under ramps, `tilt` has some times, and the rate at each over its regime's mean.
        """
        self.tilt, self.is_signed, self.source = tilt, is_signed, source
        rates = shares.sum(axis=1)
        super().__init__(events, change_points, FAMILIES["constant"], rates[:, None])
        self.shares, self.remarks, settings = shares, remarks, events.settings
        self.inflation = float(settings.get("inflation", 0)) or variance_inflation(
            settings["autocorrelation"]
        )
        if remarks:  # only an adjusted ladder has any
            self.format_version, self.shows_rate, self.tells_findings = 4, True, True
        if source is not None:
            self.fitted_level = source.fitted_level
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
        process = cls(events, change_points, saved_parameters(saved), remarks)
        process.format_version = max(saved["format_version"], 2) if remarks else 1
        process.tells_findings = process.format_version >= 3
        if process.tells_findings:
            process.is_signed = saved["signed"] is True
        if process.tells_findings and saved["tilt"] is not None:
            process.tilt = numbers(
                saved, "tilt", 2, max(len(saved["tilt"][0]), 1), low=0, high=1e12
            )
        if "means" in saved:
            process.means = numbers(saved, "means", change_points.size + 1, low=-1e308, high=1e308)
        return process

    def check_saved(self) -> None:
        if np.shape(self.events.threshold) != self.shares.shape[1:] or self.shares.max() > 1:
            raise ValueError("its thresholds and their rates disagree")

    def own_fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"remarks": list(self.remarks)} if self.remarks else {}
        if self.format_version >= 3:
            tilt = None if self.tilt is None else self.tilt.tolist()
            fields |= {"signed": self.is_signed, "tilt": tilt}
        return fields if self.means is None else fields | {"means": self.means.tolist()}

    def claims(self, uncertainty: Uncertainty) -> Claims:
        return self.source.claims(uncertainty) if self.source else super().claims(uncertainty)

    def qualified(self, claims: Claims, index: Any) -> Claims:
        return self.source.qualified(claims) if self.source else claims

    def voice(self, index: Any) -> Voice:
        counted = None if self.tells_findings else "exceedances of its thresholds"
        return Voice(index, self.events.n_steps, counted, not self.is_signed)

    def _tilt_at(self, t: Any) -> Any:
        return 1.0 if self.tilt is None else np.interp(t, self.tilt[0], self.tilt[1])

    def _tilt_ahead(self, horizon: Any) -> Any:
        """Its mean over so many steps past the end."""
        times = self.events.n_steps + np.multiply.outer(horizon, np.arange(0.5, 64) / 64)
        return 1.0 if self.tilt is None else self._tilt_at(times).mean(axis=-1)

    def rate(self, t: Floats) -> Floats:
        return np.minimum(super().rate(t) * self._tilt_at(t), self.shares.shape[1])

    @cached_property
    def expected(self) -> Floats:
        return self.rate(np.arange(1.0, self.events.n_steps + 1)) * self.observed

    def cumulative(self, t: Floats) -> Floats:
        totals, ahead = np.append(0, self.expected.cumsum()), np.maximum(t - self.events.n_steps, 0)
        rate = np.minimum(self.parameters[-1, 0] * self._tilt_ahead(ahead), self.shares.shape[1])
        return np.asarray(np.interp(t, np.arange(totals.size), totals) + ahead * rate)

    def _rate_range(self, start: int, stop: int, parameters: Floats) -> tuple[float, float, float]:
        mean, tilts = (
            super()._rate_range(start, stop, parameters)[1],
            self._tilt_at([start + 1, stop]),
        )
        return mean * float(min(np.min(tilts), 1)), mean, mean * float(max(np.max(tilts), 1))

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
        rate = min(rate * self._tilt_ahead(horizon), most)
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

    def tally(self, n_events: int) -> str:
        return "Values" if self.tells_findings else super().tally(n_events)

    @property
    def condition(self) -> str:
        return f"of {plural(self.events.threshold.size, 'threshold')}"

    @property
    def threshold_lines(self) -> list[Any]:
        return list(self.events.threshold)

    @property
    def regime_header(self) -> list[str]:
        if self.means is not None:
            return ["mean"]
        return [
            f">{limit:,.0f}" if 1e4 <= abs(limit) < 1e15 else f">{limit:.4g}"
            for limit in self.events.threshold
        ]

    @cached_property
    def _shown_means(self) -> list[str]:
        assert self.means is not None
        return figures(self.means.tolist())

    def regime_cells(self, regime: Regime) -> list[str]:
        if self.means is not None:
            return [self._shown_means[int(self.bounds.searchsorted(regime.start))]]
        return [f"{share:.2f}" for share in regime.parameters.values()]


def _normal_interval(mean: Any, variance: Any, tail: float) -> tuple[Floats, Floats]:
    from scipy.special import ndtri

    reach = -ndtri(tail) * np.sqrt(variance)
    return np.maximum(np.floor(mean - reach), 0), np.ceil(mean + reach)
