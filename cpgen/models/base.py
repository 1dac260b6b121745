"""What searches and results need from a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cpgen._native import fits
from cpgen._native.engine import Engine
from cpgen.results.findings import Claims, Coefficient
from cpgen.results.process import Process
from cpgen.results.segmentation import Segmentation
from cpgen.results.uncertainty import PricedUncertainty, Reading, Uncertainty
from cpgen.series.thresholds import check_limits
from cpgen.series.values import Series, as_floats, as_series
from cpgen.support.arrays import Floats, Steps
from cpgen.support.calls import Origin, call_of
from cpgen.support.exceptions import ClusteringWarning, ModelWarning, NoExceedanceWarning, warn_all
from cpgen.support.settings import Configurable


class Context(NamedTuple):
    """What the user passed beside the series, as they passed it."""

    exposure: Any = None
    covariates: Any = None
    holidays: Any = None
    trials: Any = None

    @property
    def as_arguments(self) -> str:
        """As a call would end."""
        given = (
            (name, own) for name, own in zip(self._fields, self, strict=True) if own is not None
        )
        return "".join(
            f", {name}={repr(own) if isinstance(own, str) else name}" for name, own in given
        )


class BoundModel(ABC):
    """A model together with one series."""

    n_events: int
    threshold: Any
    settings: dict[str, Any]  # what a result says of the model
    takes_shapes = False  # whether it answers with its engine's shapes, and not with searched steps

    def __init__(self, series: Series, threshold: Any, side: str = "above") -> None:
        check_limits(series.limits, threshold, side)
        self.index, self.name = series.index, series.name
        self.hold_threshold(threshold)
        self.n_steps, self.n_observed = series.values.size, series.n_observed
        self.values: Floats | None = series.values  # for a plot
        self.assumed = series.assumed
        self.warnings: list[Warning] = list(map(ModelWarning, series.notes)) if series.notes else []

    def hold_threshold(self, threshold: Any) -> None:
        self.threshold = threshold

    @abstractmethod
    def compile(self) -> fits.Fit: ...

    @abstractmethod
    def counts(self) -> Floats:
        """The events at each step; NaN where it is missing."""

    @abstractmethod
    def process(self, change_points: Steps, rows: Callable[[], Floats]) -> Process:
        """The fitted process, given the compiled core's description of each regime."""

    @abstractmethod
    def reading(self) -> Reading: ...

    def baseline_engine(self, seed: int | None, listener: Any) -> Engine | None:
        """Ready to search, if the model has a baseline. With a seed it may answer with shapes."""
        return None

    def learn_baseline(self, series: Series, engine: Engine | None) -> None:  # noqa: B027
        """Before all else."""

    def shapes_points(self) -> Steps:
        """The change points of a model that `takes_shapes`."""
        raise NotImplementedError

    def uncertainty(self, priced: PricedUncertainty) -> Uncertainty:
        return priced

    def adjusted(self, change_points: Steps) -> Floats:
        raise ValueError("this model has no baseline to take out; use find_changes")

    def coefficients(self, change_points: Steps, tail: float) -> list[Coefficient]:
        return []

    def known_claims(self) -> Claims | None:
        """The findings, if they came with the change points."""
        return None

    def learn(self, fit: fits.Fit, rows: Floats) -> None:  # noqa: B027
        """Keep whatever a finished fit found out beside its change points."""

    def result(self, fit: fits.Fit, min_size: int = 1) -> Segmentation:
        fit.check()
        details = FittedDetails(self, min_size)
        details.change_points, details.fitted = fit.change_points, (fit.objective, fit.rows)
        self.learn(fit, details.fitted[1])
        return self.result_of(details)

    def result_of(self, details: FittedDetails) -> Segmentation:
        return Segmentation._deferred(details, self.n_steps, self.n_observed, tuple(self.warnings))


class FittedDetails:
    """The costly parts of a result, worked out when first asked for."""

    origin = Origin()
    _bare_claims: Claims | None = None

    def __init__(self, bound: BoundModel, min_size: int = 1) -> None:
        self.bound, self.min_size = bound, min_size
        self.values, self.index, self.name = bound.values, bound.index, bound.name

    @cached_property
    def change_points(self) -> Steps:
        return self.bound.shapes_points()

    @cached_property
    def fitted(self) -> tuple[float, Floats]:
        """The objective, and the core's description of each regime."""
        fit = fit_given(self.bound.compile(), self.change_points)
        return fit.objective, fit.rows

    @property
    def objective(self) -> float:
        return self.fitted[0]

    @property
    def threshold(self) -> Any:
        return self.bound.threshold

    @property
    def n_events(self) -> int:
        return self.bound.n_events

    @property
    def settings(self) -> dict[str, Any]:
        return self.bound.settings

    @cached_property
    def process(self) -> Process:
        return self.bound.process(self.change_points, lambda: self.fitted[1])

    @cached_property
    def uncertainty(self) -> Uncertainty:
        bounds = np.concatenate([[0], self.change_points, [self.bound.n_steps]])
        return self.bound.uncertainty(PricedUncertainty(self._prices, bounds, self.bound.reading()))

    @property
    def bare_claims(self) -> Claims:
        if self._bare_claims is None:  # cached_property's lock would add a tenth to findings()
            self._bare_claims = self.bound.known_claims() or self.process.claims(self.uncertainty)
        return self._bare_claims

    @cached_property
    def claims(self) -> Claims:
        return self.process.qualified(self.bare_claims, self.index)

    def adjusted(self) -> Floats:
        return self.bound.adjusted(self.change_points)

    def coefficients(self, tail: float) -> list[Coefficient]:
        return self.bound.coefficients(self.change_points, tail)

    def _prices(self) -> Callable[..., Floats]:
        fit = self.bound.compile()
        fit.constrain(0, self.min_size, 0, 0)
        return fit.rises

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("process", "uncertainty")}


def remember_call(result: Segmentation, call: str) -> None:
    details = result._details
    assert isinstance(details, FittedDetails)
    details.origin = Origin(call, details.bound.assumed)


Binder = Callable[[Series, Context], BoundModel]


class Model(Configurable, ABC):
    """Says what a segmentation costs. Any search takes any model."""

    keeps_values: ClassVar[bool] = True  # if not, it is done with the series once bound

    @property
    def takes_context(self) -> bool:
        """Whether it can use exposure and covariates."""
        return False

    @abstractmethod
    def _binder(self) -> Binder:
        """Check the settings, and return a function that applies them to a series."""

    def evaluate(
        self,
        x: Any,
        change_points: Any,
        exposure: Any = None,
        covariates: Any = None,
        *,
        holidays: Any = None,
        trials: Any = None,
    ) -> Segmentation:
        """The segmentation of `x` at the given change points, with its regimes fitted."""
        call = call_of(Model.evaluate, locals(), f"{self!r}.evaluate")
        context = checked_context(self, Context(exposure, covariates, holidays, trials))
        series = as_series(x)
        bound = self._binder()(series, context)
        bound.learn_baseline(series, bound.baseline_engine(None, None))
        points = _checked_points(change_points, bound.counts())
        result = bound.result(fit_given(bound.compile(), points))
        remember_call(result, call)
        # The points may be poor on purpose, which would look like clustering.
        warn_all((w for w in result.warnings if not isinstance(w, ClusteringWarning)), 2)
        return result


def binder(model: Model) -> Binder:
    """A model's side of its contract with searches, which users have no need to see."""
    return model._binder()


def checked_context(model: Model, context: Context) -> Context:
    if not model.takes_context and any(part is not None for part in context):
        raise ValueError(
            f"{model!r} has no baseline, so it takes no exposure, covariates, holidays or trials;"
            " use Rate, ThresholdLadder(adjust=True) or find_changes"
        )
    return context


def no_events(series: Series, threshold: Any, side: str) -> Warning:
    why = "every count is 0"
    if threshold is not None:
        limit = f"{threshold:.10g}" if isinstance(threshold, float) else "of each step"
        end, value = ("maximum", series.highest) if side == "above" else ("minimum", series.lowest)
        why = f"no value is {side} the threshold {limit}; the {end} is {value:.10g}"
    return NoExceedanceWarning(f"no exceedance, so no change points: {why}")


def fit_given(fit: fits.Fit, change_points: Steps) -> fits.Fit:
    """Fit the regimes between known change points."""
    fit.plan_given(change_points.astype(np.intc))
    fits.run([fit], 1)
    fit.check()
    return fit


def _checked_points(change_points: Any, counts: Floats) -> Steps:
    points, n_steps = as_floats(change_points, "change_points"), counts.size
    for wrong, rule in (
        (points != np.floor(points), "be whole numbers"),
        ((points < 1) | (points >= n_steps), f"be in the range 1..{n_steps - 1}"),
        (np.diff(points, prepend=0) <= 0, "be in strictly increasing order"),
    ):
        if wrong.any():
            raise ValueError(f"change_points must {rule}, but {points[wrong.argmax()]:g} is not")
    steps = points.astype(np.int64)
    bounds = np.concatenate([[0], steps, [n_steps]])
    unseen = np.logical_and.reduceat(np.isnan(counts), bounds[:-1])
    if unseen.any():
        j = unseen.argmax()
        raise ValueError(f"the regime from {bounds[j]} to {bounds[j + 1]} has no observed step")
    return steps
