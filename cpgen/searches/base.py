"""What the genetic and the exact search share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from cpgen._native import fits
from cpgen._native.engine import Engine
from cpgen.models.base import (
    Binder,
    BoundModel,
    Context,
    FittedDetails,
    Model,
    binder,
    checked_context,
    remember_call,
)
from cpgen.models.nhpp.model import NHPP
from cpgen.results.segmentation import Segmentation
from cpgen.series.values import Series, as_series
from cpgen.support.arrays import Steps
from cpgen.support.exceptions import ModelWarning, warn_all
from cpgen.support.settings import Configurable, one_of, whole_number
from cpgen.support.threads import resolve_threads

CANDIDATES = ("exceedances", "edges", "all")  # in the order of the compiled core's Candidates
_ANY_NUMBER = 2**31 - 2  # of changes

Planner = Callable[[fits.Fit, int], None]  # given the steps


class Job(NamedTuple):
    """One series under a plan."""

    bound: BoundModel
    fit: fits.Fit | None  # the search of steps
    min_size: int

    def result(self) -> Segmentation:
        """Once the fit has been run."""
        if self.fit is not None:
            if not self.bound.takes_shapes:
                return self.bound.result(self.fit, self.min_size)
            self.fit.check()
        return self.bound.result_of(FittedDetails(self.bound))


class Plan(NamedTuple):
    """A search's checked settings, ready for any number of series."""

    model: Model
    bind: Binder
    candidates: int
    min_size: int
    min_changes: int
    max_changes: int
    n_threads: int
    planner: Planner
    seed: int | None  # None unless a model may answer with its shapes
    keeps_history: bool = True  # if not, shapes spare the search of steps

    def begin(
        self, series: Series, context: Context, listener: Any = None
    ) -> tuple[Series, BoundModel, Engine | None]:
        """What `prepare` takes. Between the two, many engines may search at once."""
        if self.min_size > series.n_observed:
            raise ValueError(
                f"min_size={self.min_size} is more than the {series.n_observed} observed steps: "
                "the series is too short"
            )
        bound = self.bind(series, context)
        return series, bound, bound.baseline_engine(self.seed, listener)

    def prepare(self, series: Series, bound: BoundModel, engine: Engine | None) -> Job:
        bound.learn_baseline(series, engine)
        if bound.takes_shapes and not self.keeps_history:
            return Job(bound, None, self.min_size)
        fit = bound.compile()
        limits = (self.min_changes, self.max_changes) if bound.n_events else (0, 0)
        fit.constrain(self.candidates, self.min_size, *limits)
        self.planner(fit, series.values.size)
        return Job(bound, fit, self.min_size)

    def run(self, x: Any, context: Context) -> Job:
        series = as_series(x, copy=self.model.keeps_values, n_threads=self.n_threads)
        job = self.prepare(*self.begin(series, checked_context(self.model, context)))
        if job.fit is not None:
            fits.run([job.fit], self.n_threads)
        return job


class Search(Configurable, ABC):
    model: Model | None
    candidates: str
    min_size: int
    n_change_points: int | None
    max_change_points: int | None
    n_threads: int | None

    result_: Segmentation
    change_points_: Steps
    objective_: float

    @abstractmethod
    def _planner(self) -> tuple[Planner, int | None]:
        """With a seed, if a model may answer with shapes where nothing constrains it."""

    def _plan(self) -> Plan:
        model = NHPP() if self.model is None else self.model
        if not isinstance(model, Model):
            raise TypeError(
                f"model must be a Rate, an NHPP or a ThresholdLadder, not {model!r}; "
                "a threshold goes in NHPP(threshold=...)"
            )
        fewest, most = 0, _ANY_NUMBER
        if self.max_change_points is not None:
            most = whole_number("max_change_points", self.max_change_points, 0)
        if self.n_change_points is not None:
            fewest = whole_number("n_change_points", self.n_change_points, 0)
            if fewest > most:
                raise ValueError(f"n_change_points={fewest} is more than max_change_points={most}")
            most = fewest
        planner, seed = self._planner()
        return Plan(
            model,
            binder(model),
            CANDIDATES.index(one_of("candidates", self.candidates, CANDIDATES)),
            whole_number("min_size", self.min_size, 1),
            fewest,
            most,
            resolve_threads(self.n_threads),
            planner,
            seed if self.min_size == 1 and most == _ANY_NUMBER else None,
        )

    def _keep(self, fit: fits.Fit, result: Segmentation) -> None:
        self.result_ = result
        self.change_points_, self.objective_ = result.change_points, result.objective

    def _fit(self, x: Any, y: Any, context: Context) -> Segmentation:
        plan = self._plan()
        if y is not None and context.exposure is not None:
            raise TypeError("exposure was given twice: as the second argument, and by name")
        if y is not None and plan.model.takes_context:
            context = context._replace(exposure=y)
        elif y is not None:  # scikit-learn's pipelines pass one to every step
            ignored = (
                f"{plan.model!r} ignores fit's second argument; for exposure use Rate or"
                " find_changes"
            )
            warn_all([ModelWarning(ignored)], 3)
        job = plan.run(x, context)
        result = job.result()
        remember_call(result, f"{self!r}.fit(x{context.as_arguments}).result_")
        assert job.fit is not None
        self._keep(job.fit, result)
        warn_all(result.warnings, 3)
        return result

    def fit(
        self,
        x: Any,
        y: Any = None,
        covariates: Any = None,
        *,
        exposure: Any = None,
        holidays: Any = None,
        trials: Any = None,
    ) -> Self:
        """Segment `x`, and keep `result_`, `change_points_` and `objective_`.

        For a model with a baseline, the second argument is the exposure.
        """
        self._fit(x, y, Context(exposure, covariates, holidays, trials))
        return self

    def fit_predict(
        self,
        x: Any,
        y: Any = None,
        covariates: Any = None,
        *,
        exposure: Any = None,
        holidays: Any = None,
        trials: Any = None,
    ) -> Steps:
        """Fit, and return the change points: the index of each new regime's first value."""
        return self._fit(x, y, Context(exposure, covariates, holidays, trials)).change_points

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "result_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(one_d_array=True, allow_nan=True)
        return Tags(estimator_type=None, target_tags=TargetTags(required=False), input_tags=inputs)

    def _nested(self, name: str) -> Configurable:
        if name == "model" and self.model is None:
            self.model = NHPP()
        return super()._nested(name)


def plan_of(search: Search) -> Plan:
    """Check a search's settings, for code that wants only its results on series of its own."""
    return search._plan()._replace(keeps_history=False)
