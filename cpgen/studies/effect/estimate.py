"""The time after a date that the user gives, against what would have happened."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpgen._native.engine import FALSE_ALARMS
from cpgen.models.base import Context
from cpgen.models.baseline.allowance import check_allowance
from cpgen.series.holidays import holidays_of
from cpgen.series.values import as_series
from cpgen.studies.changes import Unset, as_steps
from cpgen.studies.effect.carried import readings
from cpgen.studies.effect.controls import SyntheticControl, synthetic_control
from cpgen.studies.effect.course import Course, course_of
from cpgen.studies.effect.expectation import Expectation
from cpgen.studies.effect.moves import has_moved
from cpgen.studies.effect.periods import check_sides, cut_at, find_periods
from cpgen.studies.effect.result import Curves, Effect
from cpgen.studies.effect.subject import ValuesSubject, subject_of
from cpgen.studies.effect.words import tell_assumptions, tell_controls, tell_course
from cpgen.support.calls import Origin, call_of
from cpgen.support.exceptions import ModelWarning, warn_all
from cpgen.support.settings import tail_probability

_HIDDEN_TREND = 1.5  # over the record, on the baseline's scale; real stations' are about 1


class Figures(NamedTuple):
    """In the order of `Effect`'s fields."""

    rate_ratio: float
    lower: float
    upper: float
    p_value: float
    avoided: float
    avoided_lower: float
    avoided_upper: float
    observed: Any
    expected: float


def _hidden_trend(control: SyntheticControl | None) -> float:
    """Controls take out the half that is shared, and placebos show the rest themselves."""
    return _HIDDEN_TREND if control is None else 0 if control.n_placebos else _HIDDEN_TREND / 2


def _figures(expectation: Expectation, tail: float) -> Figures:
    """The intervals cover every reading's."""
    each = list(expectation.comparisons(expectation.after))
    seen, expected = each[0].observed.value, each[0].expected.value
    ratios, avoided = np.array([[one.ratio(tail), one.avoided(tail)] for one in each]).swapaxes(
        0, 1
    )
    agree = len({one.expected.value > seen for one in each}) == 1
    p_value = max(one.p_value() for one in each) if agree else 1.0
    ratio = seen / expected
    if not expectation.subject.record.n_events:  # and so nothing to tell the two sides apart
        ratio, expected, p_value = 1.0, 0.0, 1.0
        ratios, avoided = np.append(ratios, 1), np.append(avoided, 0)
    return Figures(
        *(ratio, float(ratios.min()), float(ratios.max()), p_value),
        *(expected - seen, float(avoided.min()), float(avoided.max())),
        seen if isinstance(expectation.subject, ValuesSubject) else round(seen),
        expected,
    )


def _check_positive(expectation: Expectation) -> None:
    after = expectation.after
    seen, expected = expectation.amounts[after].mean(), expectation.means[after].mean()
    if seen < 0 or expected <= 0:
        raise ValueError(
            f"the mean after the date is {seen:.3g} where {expected:.3g} was expected, so they have"
            " no ratio; give a threshold, or measure the values from their true zero"
        )


def _cautions(expectation: Expectation, at: int) -> Iterator[Warning]:
    subject, control = expectation.subject, expectation.control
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


def _elsewhere(course: Course, earlier: list[int], is_clear: bool) -> int | None:
    if course.is_late:
        return None if course.stretches[0].is_gradual else course.clear[0].start
    return earlier[-1] if earlier and not is_clear and not course.changed_at_date else None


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
    allowance, series = check_allowance(cycles, trend, FALSE_ALARMS), as_series(x)
    periods = find_periods(series, at, transition, end)
    series, date = cut_at(series, periods.stop, slice(periods.at, periods.start)), periods.at
    subject = subject_of(
        series, Context(exposure, covariates, None, trials), threshold, side, allowance
    )
    check_sides(subject.amounts[:date], subject.amounts[date:], at)

    control = None if controls is None else synthetic_control(controls, subject, date)
    taught = subject.learn(date, holidays_of(holidays, series.index), control and control.rates)
    each = list(readings(subject, taught, date, _hidden_trend(control)))
    expectation = Expectation(subject, each, control)
    if isinstance(subject, ValuesSubject):
        _check_positive(expectation)
    figures, course = _figures(expectation, tail), course_of(expectation)

    is_clear, reading = not figures.lower <= 1 <= figures.upper, expectation.reading
    earlier = [point for point in taught.points.tolist() if point < reading.trusted_until]
    cautions = tuple(_cautions(expectation, date))
    warn_all(cautions, 2)
    paragraphs = (
        tell_course(course, subject.voice, is_clear),
        tell_controls(control) if control else (),
        tell_assumptions(expectation, periods),
    )
    return Effect(
        *figures,
        level,
        date,
        reading.is_sloped,
        tuple(earlier),
        _elsewhere(course, earlier, is_clear),
        periods.stop,
        series.index,
        series.name,
        cautions,
        subject.voice.events,
        tuple(map(tuple, paragraphs)),
        Curves(subject.amounts, expectation.means),
        control.weights if control else {},
        control.dropped if control else {},
        Origin(call, series.assumed),
    )
