"""The fitted process: all that a result knows of its model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from cpgen.results.findings import SHAPES, Claim, Claims, Size, pair_steps
from cpgen.results.sentences import Voice
from cpgen.results.uncertainty import Uncertainty
from cpgen.support.arrays import Floats, Steps
from cpgen.support.settings import one_of
from cpgen.support.text import figure, plural, printable


class Regime(NamedTuple):
    """The slice `x[start:stop]`. Rates are events a step, over t = start + 1..stop."""

    start: int
    stop: int
    n_observed: int
    n_events: int
    parameters: dict[str, float]
    min_rate: float
    mean_rate: float
    max_rate: float


class Forecast(NamedTuple):
    """Exceedances in the coming steps, with the bounds of a prediction interval."""

    expected: float
    lower: int
    upper: int


class FitTest(NamedTuple):
    """How far the events lie from the fitted process, in two ways."""

    p_value: float  # of the two distances together
    gap_distance: float  # large when events bunch or are too regular
    time_distance: float  # large when the rate has the wrong shape


class Events(Protocol):
    """What a model made of a series."""

    n_steps: int

    @property
    def threshold(self) -> Any: ...

    @property
    def settings(self) -> dict[str, Any]:
        """What a result says of the model."""

    def counts(self) -> Floats:
        """The events at each step; NaN where it is missing."""


def describe_condition(threshold: Any, side: str) -> str:
    if threshold is None:
        return "counted"
    return f"{side} " + (
        "each step's threshold" if isinstance(threshold, np.ndarray) else f"{threshold:g}"
    )


class Process(ABC):
    """Each model has a subclass, which `class Mine(Process, model="mine")` lets JSON reopen."""

    by_model: ClassVar[dict[str, type[Process]]] = {}
    format_version = 1  # the earliest that can hold it
    remarks: tuple[str, ...] = ()  # sentences for the summary
    shows_rate = False  # whether its picture sets the observed rate against the fitted one
    tells_findings = False  # whether its summary and picture lead with them
    # The mean of the series at some steps, without its cycles; None unless that is what was fitted.
    fitted_level: Callable[[Steps], Floats] | None = None
    marks_events = True  # whether a plot of the values should mark those that are events

    def __init_subclass__(cls, model: str | None = None) -> None:
        if model is not None:
            cls.by_model[model] = cls

    def __init__(self, events: Events, change_points: Steps) -> None:
        self.events = events
        self.bounds = np.concatenate([[0], change_points, [events.n_steps]])

    @classmethod
    @abstractmethod
    def restore(
        cls, events: Events, change_points: Steps, saved: dict[str, Any], intensity: Any
    ) -> Process:
        """Open what was saved: the common fields, and those of `own_fields`."""

    def check_saved(self) -> None:
        """Raise unless the saved settings and threshold suit the model."""
        one_of("its side", self.events.settings["side"], ("above", "below"))
        if np.ndim(self.events.threshold) and self.events.threshold.size != self.events.n_steps:
            raise ValueError("its lengths disagree: it has not one threshold a step")

    def own_fields(self) -> dict[str, Any]:
        return {}

    @cached_property
    def counts(self) -> Floats:
        return self.events.counts()

    @cached_property
    def observed(self) -> Any:
        return ~np.isnan(self.counts)

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        return tuple(self._describe_regimes())

    @abstractmethod
    def _describe_regimes(self) -> list[Regime]: ...

    def rate_ratios(self, tail: float) -> Floats:
        """A row for each change: the mean rate after it over that before, and its interval."""
        from scipy.special import ndtri

        rates = np.array([max(regime.mean_rate, 1e-300) for regime in self.regimes])
        variances = self._relative_variances()
        reach = -ndtri(tail) * np.sqrt(variances[1:] + variances[:-1])
        with np.errstate(over="ignore"):
            ratios = (rates[1:] / rates[:-1])[:, None] * np.exp(reach[:, None] * [0, -1, 1])
        return np.minimum(ratios, 1e300)

    def claims(self, uncertainty: Uncertainty) -> Claims:
        return self.claims_at(uncertainty, None)

    def claims_at(self, uncertainty: Uncertainty, jumps: Floats | None) -> Claims:
        """Each change as a step between mean rates, or two whose jumps cancel as an episode."""
        regimes, presence = self.regimes, uncertainty.changes.presence
        rates = [max(regime.mean_rate, 0.5 / regime.n_observed) for regime in regimes]
        events, found = (1 / np.maximum(self._relative_variances(), 1e-12)).tolist(), []
        for first, last in pair_steps(np.diff(np.log(rates)) if jumps is None else jumps):
            own, (before, rate) = regimes[first + 1], rates[first : first + 2]
            extra = own.n_events - regimes[first].mean_rate * own.n_observed
            size = Size(rate / before, events[first + 1], events[first], extra, rate - before)
            end, chance = regimes[last + 1].start, float(presence[[first, last]].min())
            claim = Claim(SHAPES[last - first], own.start, end, chance, size, own.stop)
            found.append(
                claim._replace(observed=float(own.n_events), level=regimes[first].mean_rate)
            )
        return Claims(tuple(found))

    def qualified(self, claims: Claims, index: Any) -> Claims:
        """With all that is said beside the findings."""
        return claims

    def voice(self, index: Any) -> Voice:
        counted = self.events.threshold is None
        return Voice(
            index, self.events.n_steps, "events" if counted else f"events {self.condition}"
        )

    def _relative_variances(self) -> Floats:
        """Of each regime's mean rate, over its square."""
        return np.array([1 / max(regime.n_events, 0.5) for regime in self.regimes])

    @property
    @abstractmethod
    def expected(self) -> Floats:
        """The expected count in each step; 0 in a missing one."""

    @abstractmethod
    def rate(self, t: Floats) -> Floats: ...

    @abstractmethod
    def cumulative(self, t: Floats) -> Floats: ...

    @abstractmethod
    def band(self, t: Floats, tail: float) -> tuple[Floats, Floats]:
        """Quantiles of the count up to each time."""

    @abstractmethod
    def forecast(self, horizon: int, tail: float) -> Forecast: ...

    def parameter_intervals(self, tail: float) -> list[dict[str, tuple[float, float]]]:
        raise ValueError(
            "parameter_intervals is for the paper's model: try NHPP(threshold).evaluate(x, points)"
        )

    def forecast_above(self, threshold: float, horizon: int, tail: float) -> Forecast:
        raise ValueError(f"threshold must be one of a ladder's, so not {threshold}: this is none")

    @abstractmethod
    def fit_test(self, n_simulations: int, random_state: Any) -> FitTest: ...

    @property
    @abstractmethod
    def title(self) -> str:
        """The model's name in a summary."""

    @property
    def noun(self) -> str:
        return "event"

    def tally(self, n_events: int) -> str:
        """Such as "882 events above 37"."""
        return f"{plural(n_events, self.noun)} {printable(self.condition)}"

    @property
    def condition(self) -> str:
        """What makes an event, such as "above 37"."""
        return describe_condition(self.events.threshold, self.events.settings["side"])

    @property
    def threshold_lines(self) -> list[Any]:
        """What a plot draws: for each line a number, or one a step."""
        return [] if self.events.threshold is None else [self.events.threshold]

    @property
    def regime_header(self) -> list[str]:
        return ["events", "rate"]

    def regime_cells(self, regime: Regime) -> list[str]:
        return [f"{regime.n_events:,}", figure(regime.n_events / regime.n_observed)]
