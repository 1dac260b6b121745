"""What searches and results need from a model."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cpgen._native import fits
from cpgen.results.process import Process
from cpgen.results.segmentation import Segmentation
from cpgen.results.uncertainty import Uncertainty, assess
from cpgen.series.values import Series, as_floats, as_series
from cpgen.support.arrays import Floats, Steps
from cpgen.support.exceptions import ClusteringWarning
from cpgen.support.settings import Configurable


class BoundModel(ABC):
    """A model together with one series."""

    n_events: int
    settings: dict[str, Any]  # what a result says of the model

    def __init__(self, series: Series, threshold: Any) -> None:
        self.series, self.threshold, self.n_steps = series, threshold, series.values.size

    @abstractmethod
    def compile(self) -> fits.Fit: ...

    @abstractmethod
    def counts(self) -> Floats:
        """The events at each step; NaN where it is missing."""

    @abstractmethod
    def process(self, change_points: Steps, rows: Floats) -> Process:
        """The fitted process, given the compiled core's description of each regime."""

    @abstractmethod
    def cautions(self, rows: Floats) -> list[Warning]: ...

    @property
    def temperature(self) -> float:
        """The nats of objective that amount to one nat of evidence."""
        return 1.0

    def result(self, fit: fits.Fit, min_size: int = 1) -> Segmentation:
        fit.check()
        change_points, rows = fit.change_points, fit.rows
        change_points.flags.writeable = False
        return Segmentation(
            change_points,
            fit.objective,
            self.threshold,
            self.n_steps,
            self.series.n_observed,
            self.n_events,
            tuple(self.cautions(rows)),
            FittedDetails(self, change_points, rows, min_size),
        )


class FittedDetails:
    """The costly parts of a result, worked out when first asked for."""

    def __init__(self, bound: BoundModel, change_points: Steps, rows: Floats, min_size: int):
        self.bound, self.change_points = bound, change_points
        self.rows, self.min_size = rows, min_size
        self.values: Floats | None = bound.series.values
        self.index, self.name = bound.series.index, bound.series.name
        self.settings = bound.settings

    @cached_property
    def process(self) -> Process:
        return self.bound.process(self.change_points, self.rows)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        observed = ~np.isnan(self.bound.series.values)
        return assess(
            self.bound.compile(),
            observed,
            self.change_points,
            self.min_size,
            self.bound.temperature,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "process"}


class Model(Configurable, ABC):
    """Says what a segmentation costs. Any search takes any model."""

    @abstractmethod
    def _binder(self) -> Callable[[Series], BoundModel]:
        """Check the settings, and return a function that applies them to a series."""

    def evaluate(self, x: Any, change_points: Any) -> Segmentation:
        """The segmentation of `x` at the given change points, with its regimes fitted."""
        bound = self._binder()(as_series(x))
        points = _checked_points(change_points, bound.series)
        result = bound.result(fit_given(bound.compile(), points))
        for caution in result.warnings:
            if not isinstance(caution, ClusteringWarning):  # the points may be poor on purpose
                warnings.warn(caution, stacklevel=2)
        return result


def binder(model: Model) -> Callable[[Series], BoundModel]:
    """A model's side of its contract with searches, which users have no need to see."""
    return model._binder()


def fit_given(fit: fits.Fit, change_points: Steps) -> fits.Fit:
    """Fit the regimes between known change points."""
    fit.plan_given(change_points.astype(np.intc))
    fits.run([fit], 1)
    fit.check()
    return fit


def _checked_points(change_points: Any, series: Series) -> Steps:
    points, n_steps = as_floats(change_points, "change_points"), series.values.size
    for wrong, rule in (
        (points != np.floor(points), "be whole numbers"),
        ((points < 1) | (points >= n_steps), f"be in the range 1..{n_steps - 1}"),
        (np.diff(points, prepend=0) <= 0, "be in strictly increasing order"),
    ):
        if wrong.any():
            raise ValueError(f"change_points must {rule}, but {points[wrong.argmax()]:g} is not")
    steps = points.astype(np.int64)
    bounds = np.concatenate([[0], steps, [n_steps]])
    unseen = np.logical_and.reduceat(np.isnan(series.values), bounds[:-1])
    if unseen.any():
        j = unseen.argmax()
        raise ValueError(f"the regime from {bounds[j]} to {bounds[j + 1]} has no observed step")
    return steps
