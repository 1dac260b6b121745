"""The time after a date that the user gives, against what would have happened."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import check_allowance
from cpgen.series.values import as_series
from cpgen.studies.changes import Unset, as_steps
from cpgen.studies.effect.controls import control_columns
from cpgen.studies.effect.details import Details
from cpgen.studies.effect.expectation import Question
from cpgen.studies.effect.moves import has_moved
from cpgen.studies.effect.periods import check_sides, cut_at, find_periods
from cpgen.studies.effect.result import Effect
from cpgen.studies.effect.subject import subject_of
from cpgen.support.calls import Origin, call_of
from cpgen.support.exceptions import ModelWarning, warn_all
from cpgen.support.settings import tail_probability
from cpgen.support.threads import resolve_threads


def _cautions(question: Question) -> Iterator[Warning]:
    subject, control, at = question.subject, question.control, question.at
    yield from subject.cautions
    lost = "; if the policy moved it, that part of the effect is missing from the ratio"
    if covariates := subject.record.covariates:
        rows = np.where(np.isnan(subject.amounts), np.nan, covariates.rows[: covariates.n_plain])
        moved = has_moved(rows, at, list(subject.record.covered.values())) if len(rows) else []
        for name in dict.fromkeys(covariates.names[k] for k in np.flatnonzero(moved)):
            yield ModelWarning(f"the covariate {name!r} itself moved at the date{lost}")
    if control and control.has_moved:
        first, *others = control.weights
        which = "the mix of the controls" if others else f"the control {first!r}"
        yield ModelWarning(f"{which} itself moved at the date{lost}")


def effect(
    x: Any,
    at: Any,
    threshold: Any = Unset.THRESHOLD,
    exposure: Any = None,
    covariates: Any = None,
    level: float = 0.9,
    *,
    controls: Any = None,
    transition: Any = None,
    end: Any = None,
    holidays: Any = None,
    trials: Any = None,
    step: Any = None,
    side: str = "above",
    cycles: Any = "auto",
    trend: bool | str = "auto",
) -> Effect:
    """How the whole time from a date on compares with the time before, carried forward.

    Parameters
    ----------
    x, threshold, exposure, covariates, holidays, trials, step, side, cycles, trend
        As for `find_changes`. With no threshold the ratio is of mean values.
    at
        A date; a label of a numeric index; or else a position. It starts the time after.
    controls
        Columns of untreated series of the same kind as `x`. They may have gaps.
    transition
        Leave out the steps from `at` up to this date, or for this long: steps, or such as "30D".
    end
        The last date to use. A year, a month or a day means all of it.
    """
    call = call_of(effect, locals())
    tail, (x, threshold) = tail_probability(level), as_steps(x, threshold, step)
    allowance = check_allowance(cycles, trend, FALSE_ALARMS)
    series = as_series(x, n_threads=resolve_threads(None))
    periods = find_periods(series, at, transition, end)
    if (date := periods.at) < periods.start or periods.stop < series.values.size:
        series = cut_at(series, periods.stop, slice(date, periods.start))
    context = Context(exposure, covariates, holidays, trials)
    subject = subject_of(series, context, threshold, side, allowance)
    if subject.record.n_observed < series.n_observed:
        check_sides(subject.amounts[:date], subject.amounts[date:], at)

    columns = None if controls is None else control_columns(controls, subject.series)
    question = Question(subject, date, columns)
    figures, expectation = question.answered(tail)
    answer, control, cautions = expectation.answer, question.control, tuple(_cautions(question))
    points = answer.model.dates.tolist() if answer.shapes else ()
    earlier = tuple(point for point in points if point < expectation.trusted_until)
    warn_all(cautions, 2)
    return Effect(
        *figures,
        level,
        date,
        answer.sloped,
        earlier,
        periods.stop,
        series.index,
        series.name,
        cautions,
        Details(question, periods, figures, tail, earlier),
        control.weights if control else {},
        control.dropped if control else {},
        Origin(call, series.assumed),
    )
