"""The sentences that follow an effect's figures."""

from __future__ import annotations

from collections.abc import Iterator

from cpgen.models.baseline.allowance import IF_IT_PAYS
from cpgen.results.findings import Claim, Size
from cpgen.results.sentences import Voice
from cpgen.series.labels import labeller
from cpgen.studies.effect.controls import SyntheticControl
from cpgen.studies.effect.course import Course, Stretch
from cpgen.studies.effect.expectation import Expectation, Question
from cpgen.studies.effect.periods import Periods
from cpgen.support.text import listed

_MOST_NAMED = 6
_MOST_TOLD = 4  # stretches
_MUCH = 0.25  # of all that the stretches add or take away
_NEGLIGIBLE = 0.02  # a control's weight


def _opening(course: Course, voice: Voice) -> str:
    stretches = course.stretches[course.stretches.index(course.clear[0]) :]
    earlier = course.stretches[: -len(stretches)]
    if stretches[0].is_gradual or (earlier and earlier[-1].is_gradual):
        began = (earlier[-1] if earlier and earlier[-1].is_gradual else stretches[0]).start
        text = f"It built up gradually from {voice.date(began)}"
    elif earlier:
        text = (
            f"It came late: the data put the change elsewhere, at {voice.date(stretches[0].start)}"
        )
    else:
        text = "It came at once"
    over = next((stretch for stretch in stretches if not stretch.is_clear), None)
    return f"{text}, and was over by {voice.date(over.start)}." if over else f"{text}."


def _size(stretch: Stretch, voice: Voice) -> str:
    when = f"At {voice.date(stretch.start)}"
    if stretch.end > stretch.start + 1:
        when = f"From {voice.period(stretch.start, stretch.end)}"
    size = Size(stretch.ratio, stretch.observed, stretch.expected, stretch.extra, stretch.extra)
    claim = Claim("episode", stretch.start, stretch.end, 1.0, size, stretch.end)
    comparison = voice.comparison(claim)
    against = "as" if " times as " in comparison else "" if "hardly" in comparison else "than"
    return f"{when} {comparison}{f' {against} expected' * bool(against)}{voice.total(claim)}."


def _later(course: Course, voice: Voice) -> Iterator[str]:
    extras = course.later_extras()
    total, later = sum(abs(s.extra) for s in course.clear), sum(abs(extra) for _, extra in extras)
    if later > _MUCH * total:
        start = next(s.start for s, extra in extras if abs(extra) >= _MUCH * later / len(extras))
        yield (
            f"The later change from {voice.date(start)} makes up"
            f" {'all' if later > 0.995 * total else f'about {later / total:.0%}'} of the departure"
            " from what was expected, and may have another cause. To leave it out, set end (--end)"
            f" to {labeller(voice.index)(start - 1)}."
        )


def tell_course(course: Course, voice: Voice, is_clear: bool) -> Iterator[str]:
    """`is_clear` is whether the whole period differs from what was expected."""
    if len(course.stretches) == 1 and course.changed_at_date and is_clear:
        yield _opening(course, voice)
    elif len(course.stretches) > 1 and course.clear:
        yield _opening(course, voice)
        told = sorted(course.clear[1:], key=lambda s: -abs(s.extra))[: _MOST_TOLD - 1]
        yield from (_size(stretch, voice) for stretch in sorted([course.clear[0], *told]))
        if untold := len(course.clear) - 1 - len(told):
            yield (
                f"Another {untold:,} smaller stretches also differ."
                if untold > 1
                else ("One smaller stretch also differs.")
            )
        yield from _later(course, voice)
    elif is_clear:
        yield "It is too faint or too brief to say what course it took."


def tell_controls(control: SyntheticControl) -> Iterator[str]:
    weights = [f"{name} ({w:.0%})" for name, w in control.weights.items()]
    n_named = max(sum(w >= _NEGLIGIBLE for w in control.weights.values()), _MOST_NAMED)
    n_used = sum(w > 0 for w in control.weights.values())
    yield f"The baseline follows these controls: {listed(weights[: min(n_used, n_named)])}."
    for why in dict.fromkeys(control.dropped.values()):
        names = [name for name, own in control.dropped.items() if own == why]
        yield f"Dropped ({why}): {listed(names)}."
    if control.n_placebos:
        yield f"The interval allows for how {control.n_placebos:,} controls fared as placebos."


def tell_assumptions(
    question: Question, expectation: Expectation, periods: Periods
) -> Iterator[str]:
    taught, answer, until = expectation.taught, expectation.answer, expectation.trusted_until
    label, control = labeller(question.subject.series.index), question.control
    if taught.n_steps > periods.at:
        yield "The time before is short, so the time after also shaped the season and the noise."
    if answer.sloped:
        yield "The trend is taken to have been under way, and to continue."
    elif taught.allowance.trend == IF_IT_PAYS and not (control and control.n_placebos):
        yield "No trend shows, but a weak one is allowed for, as far as the time before fits it."
    else:
        yield "No trend is assumed."
    if earlier := [label(point) for point in answer.model.dates if point < until]:
        yield f"Other changes in the rate are allowed for, at {listed(earlier)}."
    if until < periods.at:
        yield (
            f"A change had begun at {label(until)}. It is so recent that it counts only for the"
            " chance that it would have lasted."
        )
    elif expectation.holds_back:
        yield "A recent slope may go on for as long again as it was seen, or for longer."
    if periods.start > periods.at:
        yield f"The transition from {label(periods.at)} to {label(periods.start - 1)} is left out."
