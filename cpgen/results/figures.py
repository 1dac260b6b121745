"""The numbers of a result, from which its report, picture and saved form are made."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np

from cpgen.results.findings import Claims, Coefficient, Finding
from cpgen.results.process import FitTest, Forecast, Process, Regime
from cpgen.results.uncertainty import Uncertainty
from cpgen.support.arrays import Floats, Steps
from cpgen.support.calls import Origin
from cpgen.support.extras import require
from cpgen.support.settings import tail_probability, whole_number


class Change(NamedTuple):
    """One change point. `label` is the index label of the new regime's first step."""

    step: int
    label: Any
    lower: int  # of the interval for its step
    upper: int
    probability: float  # that there is a change between its neighbours at all
    evidence: float  # the objective's rise without it, in nats
    rate_ratio: float  # the rate after it over the rate before


class Details(Protocol):
    """Where a result gets its parts from: a fit, or a saved file."""

    values: Floats | None
    name: str | None
    origin: Origin

    @property
    def settings(self) -> dict[str, Any]: ...

    @property
    def index(self) -> Any: ...

    @property
    def process(self) -> Process: ...

    @property
    def uncertainty(self) -> Uncertainty: ...

    @property
    def claims(self) -> Claims: ...
    @property
    def bare_claims(self) -> Claims:
        """The findings alone, which cost less."""

    def adjusted(self) -> Floats: ...

    def coefficients(self, tail: float) -> list[Coefficient]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    change_points: Steps
    objective: float
    threshold: Any
    n_steps: int
    n_observed: int
    n_events: int
    warnings: tuple[Warning, ...]
    _details: Details

    @classmethod
    def _deferred(
        cls, details: Details, n_steps: int, n_observed: int, warnings: tuple[Warning, ...]
    ) -> Self:
        """One whose other fields come from its details, when they are first asked for."""
        result = object.__new__(cls)
        vars(result).update(
            _details=details, n_steps=n_steps, n_observed=n_observed, warnings=warnings
        )
        return result

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in ("change_points", "objective", "threshold", "n_events"):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return vars(self).setdefault(name, getattr(self._details, name))

    @property
    def index(self) -> Any:
        """A pandas label for every step, absent dates included; None for unlabelled input."""
        return self._details.index

    @property
    def name(self) -> str | None:
        return self._details.name

    @property
    def model(self) -> dict[str, Any]:
        """The model's name and settings."""
        return copy.deepcopy(self._details.settings)

    @property
    def counts(self) -> Floats:
        """The events at each step; NaN where it is missing."""
        return self._details.process.counts.copy()

    @property
    def change_labels(self) -> Any:
        """The date, or other label, of each new regime's first step."""
        return self.change_points if self.index is None else self.index[self.change_points]

    @property
    def regimes(self) -> tuple[Regime, ...]:
        return tuple(
            r._replace(parameters=dict(r.parameters)) for r in self._details.process.regimes
        )

    def findings(self, level: float = 0.9) -> list[Finding]:
        """The steps, episodes, gradual changes, turns and spikes, in order of time."""
        claims = self._details.bare_claims
        return claims.at_level(claims.findings, level, self._details.index)

    def close_calls(self, level: float = 0.9) -> list[Finding]:
        """At most three more that fell short, likeliest first."""
        claims = self._details.claims
        return claims.at_level(claims.close_calls, level, self._details.index)

    def adjusted(self) -> Any:
        """The series at its average calendar and covariates, with its changes and trend left in.

        Under a threshold these are its values. It is a pandas Series if the input was.
        """
        values = self._details.adjusted()
        if self.index is None:
            return values
        return require("pandas", "frames").Series(values, self.index, name=self.name)

    def coefficients(self, level: float = 0.9) -> list[Coefficient]:
        """What each covariate and holiday is worth, with an interval."""
        return self._details.coefficients(tail_probability(level))

    def parameter_intervals(self, level: float = 0.9) -> list[dict[str, tuple[float, float]]]:
        """Under the paper's model: for each regime, each parameter's posterior interval."""
        return self._details.process.parameter_intervals(tail_probability(level))

    def changes(self, level: float = 0.9) -> tuple[Change, ...]:
        """Each change with its interval, evidence and rate ratio."""
        intervals = self.intervals(level).tolist()
        if not intervals:
            return ()
        sureness = self._details.uncertainty.changes
        columns = (
            self.change_points.tolist(),
            self.change_labels.tolist(),
            *zip(*intervals, strict=True),
            sureness.presence.tolist(),
            sureness.evidence.tolist(),
            self.rate_ratios(level)[:, 0].tolist(),
        )
        return tuple(map(Change._make, zip(*columns, strict=True)))

    def rate_ratios(self, level: float = 0.9) -> Floats:
        """For each change, the rate after it over the rate before, and its interval: J x 3.

        Under `Rate` both rates are for the same baseline.
        """
        return self._details.process.rate_ratios(tail_probability(level))

    def _times(self, t: Any, *, allow_zero: bool = True) -> Floats:
        if t is None:
            return np.arange(1.0, self.n_steps + 1)
        times = np.asarray(t)
        if times.dtype.kind not in "iuf":
            raise TypeError(f"t must be step numbers, counted from 1, not {times.dtype} values")
        wrong = ~np.isfinite(times) | (times < 0 if allow_zero else times <= 0)
        if wrong.any():
            least = "0 or more" if allow_zero else "above 0"
            raise ValueError(f"t must be finite and {least}, not {times[wrong].flat[0]}")
        return times.astype(np.float64)

    def intensity(self, t: Any = None) -> Any:
        """The rate of events at time t (default: every step). The last regime runs on past T."""
        return self._details.process.rate(self._times(t, allow_zero=False))[()]

    def cumulative_mean(self, t: Any = None) -> Any:
        """The expected events in the observed steps up to time t."""
        return self._details.process.cumulative(self._times(t))[()]

    def band(self, t: Any = None, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper quantiles of the events up to time t: the paper's Poisson band."""
        return self._details.process.band(self._times(t), tail_probability(level))

    def forecast(
        self, horizon: int, level: float = 0.9, threshold: float | None = None
    ) -> Forecast:
        """The exceedances in the next `horizon` steps, if the last regime holds.

        A ladder counts those of all its thresholds, unless `threshold` picks one.
        """
        horizon, tail = whole_number("horizon", horizon, 1), tail_probability(level)
        if threshold is None:
            return self._details.process.forecast(horizon, tail)
        return self._details.process.forecast_above(threshold, horizon, tail)

    def intervals(self, level: float = 0.9) -> Steps:
        """For each change, the first and last step of a credible interval: a J x 2 array."""
        tail, points = tail_probability(level), self.change_points.tolist()
        locations = self._details.uncertainty.changes.locations
        ends = [where.interval(tail, step) for where, step in zip(locations, points, strict=True)]
        return np.array(ends, np.int64).reshape(-1, 2)

    def probabilities(self) -> Floats:
        """For each position, the probability that a new regime starts there."""
        return self._details.uncertainty.probabilities.copy()

    def goodness_of_fit(self, n_simulations: int = 199, random_state: Any = 0) -> FitTest:
        """Test the fitted process against simulations of it. A small `p_value` rejects it."""
        return self._details.process.fit_test(n_simulations, random_state)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.change_points.tobytes(), self.objective, self.n_steps, self.n_events

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Figures):
            return NotImplemented
        return self._identity == other._identity and self.regimes == other.regimes

    def __hash__(self) -> int:
        return hash(self._identity)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (self.change_points, state.get("threshold")):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __repr__(self) -> str:
        points = np.array2string(self.change_points, separator=", ", threshold=20)
        return (
            f"{type(self).__name__}(change_points={points}, objective={self.objective:.4f}, "
            f"n_steps={self.n_steps}, n_events={self.n_events})"
        )
