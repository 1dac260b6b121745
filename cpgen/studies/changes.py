"""The front door."""

from __future__ import annotations

from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.base import Context, Model, remember_call
from cpgen.models.baseline.answer import Answer, search
from cpgen.models.baseline.levels import Levels, fit_levels
from cpgen.models.baseline.record import Record
from cpgen.models.baseline.shapes import ShapeModel
from cpgen.models.ladder.model import ThresholdLadder
from cpgen.models.rate.model import Rate
from cpgen.results.segmentation import Segmentation
from cpgen.searches.base import Plan, plan_of
from cpgen.searches.genetic import GeneticChangePointSearch
from cpgen.series.events import are_dates, count_events
from cpgen.series.frames import as_event_times
from cpgen.series.thresholds import are_counts
from cpgen.series.values import as_rows, as_series
from cpgen.support.arrays import Steps, is_pandas
from cpgen.support.calls import call_of
from cpgen.support.exceptions import warn_all
from cpgen.support.threads import resolve_threads


class Unset(Enum):
    """Stands for a threshold that was left out, since None means counts."""

    THRESHOLD = "no threshold"

    def __repr__(self) -> str:
        return f"<{self.value}>"


def front_model(threshold: Any, side: str, **allowance: Any) -> Model:
    if threshold is not Unset.THRESHOLD:
        return Rate(threshold, side, **allowance)
    if side != "above":
        raise ValueError(f"side={side!r} needs a threshold")
    return ThresholdLadder(adjust=True, **allowance)


def check_plain_values(context: Context, side: str) -> None:
    if side != "above" or context.exposure is not None or context.trials is not None:
        raise ValueError("side, exposure and trials need a threshold, or None for counts")


def _plan(
    threshold: Any,
    side: str,
    cycles: Any,
    trend: Any,
    false_alarms: float,
    min_change: float,
    n_threads: int,
) -> Plan:
    model = front_model(
        threshold,
        side,
        cycles=cycles,
        trend=trend,
        false_alarms=false_alarms,
        min_change=min_change,
    )
    return plan_of(GeneticChangePointSearch(model, random_state=0, n_threads=n_threads))


# Checking the settings takes as long as searching a short series.
_remembered_plan = lru_cache(16, typed=True)(_plan)
_SIMPLE = (float, int, str, Unset, type(None))


def front_plan(threshold: Any, side: str, cycles: Any, *settings: Any) -> Plan:
    """The settings are `trend`, `false_alarms`, `min_change` and `n_threads`."""
    simple = isinstance(threshold, _SIMPLE) and isinstance(cycles, _SIMPLE)
    return (_remembered_plan if simple else _plan)(threshold, side, cycles, *settings)


class Explanation(NamedTuple):
    """A record, what its search found, and a model of it: that search's, or a variant."""

    record: Record
    labels: Any  # the series' index
    answer: Answer
    model: ShapeModel

    @property
    def points(self) -> Steps:
        return self.model.dates

    def by(self, model: ShapeModel) -> Explanation:
        return self._replace(model=model)

    def fit(self) -> Levels:
        return fit_levels(self.record, self.answer, self.model, self.labels)


def explain(record: Record, index: Any) -> Explanation:
    """What `find_changes` would find in a record."""
    answer = search(record)
    return Explanation(record, index, answer, answer.model)


def as_steps(x: Any, threshold: Any, step: Any) -> tuple[Any, Any]:
    """Event times become counts, whose threshold is None unless one is given."""
    if isinstance(step, str) and step == "row":
        return as_rows(x), threshold
    x = x if type(x) is np.ndarray or is_pandas(x, "Series") else as_event_times(x)
    if step is None and not are_dates(x):
        return x, threshold
    return count_events(x, step), None if threshold is Unset.THRESHOLD else threshold


def threshold_beside(exposure: Any, x: Any, threshold: Any) -> Any:
    """Whole numbers out of an exposure are counts: as rates, their spread would follow it."""
    if threshold is not Unset.THRESHOLD or exposure is None:
        return threshold
    return None if are_counts(as_series(x, copy=False)) else threshold


def find_changes(
    x: Any,
    threshold: Any = Unset.THRESHOLD,
    *,
    exposure: Any = None,
    covariates: Any = None,
    holidays: Any = None,
    trials: Any = None,
    step: Any = None,
    side: str = "above",
    cycles: Any = "auto",
    trend: bool | str = "auto",
    false_alarms: float = FALSE_ALARMS,
    n_threads: int | None = None,
    min_change: float = 0.0,
) -> Segmentation:
    """Find when the rate of events changed, allowing for cycles, a trend, spells and dispersion.

    This is the seeded genetic search on `Rate`, or with no threshold on the adjusted ladder.

    Parameters
    ----------
    x
        Values, counts or event times. Dates in a pandas index bring their cycles with them.
    threshold
        An event is a value beyond it; see `NHPP` for its forms. None means that `x` holds counts.
    exposure
        What each step's events are out of, such as a population.
    covariates
        Columns of numbers, categories or directions that explain part of the rate.
    holidays
        A country such as "DE" or a region such as "US-CA", for the holidays package; or dates.
    trials
        The known total that each step's count is a share of.
    step
        Count event times in steps of this size: text such as "D" for dates, or else a number.
        "row" takes each row as a step, under any labels.
    side, cycles, trend, false_alarms, min_change
        As for `Rate`.
    """
    call = call_of(find_changes, locals())
    x, threshold = as_steps(x, threshold, step)
    threshold, n_threads = threshold_beside(exposure, x, threshold), resolve_threads(n_threads)
    plan = front_plan(threshold, side, cycles, trend, false_alarms, min_change, n_threads)
    result = plan.run(x, Context(exposure, covariates, holidays, trials)).result()
    remember_call(result, call)
    warn_all(result.warnings, 2)
    return result
