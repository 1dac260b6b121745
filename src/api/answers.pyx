"""`find_changes` for a caller from C."""

from libc.math cimport ceil, exp

from cpgen cimport capi

from cpgen._native cimport grouping
from cpgen._native.analysis cimport Analysis, find_changes
from cpgen._native.arguments cimport take_series, take_settings
from cpgen._native.clocks cimport set_cycles
from cpgen._native.context cimport trend_pace
from cpgen._native.dates cimport LEVELS, N_QUANTILES, Dating
from cpgen._native.intervals cimport normal_tail, ratio_interval
from cpgen._native.kernels cimport NORMAL
from cpgen._native.rate_priors cimport FEWEST_CYCLES
from cpgen._native.requests cimport Request, close_request, error_of, new_request, read_series
from cpgen._native.runtime cimport Ints, allocate, push, release, sort_unique, stopped
from cpgen._native.shapes cimport has_trend


cdef Finding told(const grouping.Finding* own, bint is_plain, double tail) noexcept nogil:
    cdef double[2] ends
    ratio_interval(own.ratio, own.events_with, own.events_without, tail, True, ends)
    return Finding(
        <capi.Shape>own.shape,
        capi.SPREAD if own.of_spread else capi.LEVEL if is_plain else capi.RATE,
        own.start, own.end, own.until, own.peak, own.ratio, ends[0], ends[1],
        own.observed - own.expected, 1 / (1 + exp(min(-own.log_odds, 700.0))), own.difference,
        own.observed, own.expected,
    )


cdef void add_finding(Answer* answer, Finding finding) noexcept nogil:
    """In order of time."""
    cdef Finding* place = answer.findings + answer.n_findings
    while place > answer.findings and (
        (place - 1).start > finding.start
        or ((place - 1).start == finding.start and (place - 1).end > finding.end)
    ):
        place[0] = (place - 1)[0]
        place -= 1
    place[0] = finding
    answer.n_findings += 1


cdef int quantile_of(const Dating* dating, double level) noexcept nogil:
    cdef int k = 1
    while k < N_QUANTILES - 1 and LEVELS[k] < level:
        k += 1
    cdef double share = min(max((level - LEVELS[k - 1]) / (LEVELS[k] - LEVELS[k - 1]), 0.0), 1.0)
    return <int>ceil((1 - share) * dating.quantiles[k - 1] + share * dating.quantiles[k] - 0.5)


cdef ChangePoint dated(const Analysis* analysis, int step, double tail) noexcept nogil:
    cdef ChangePoint point = ChangePoint(step, step, step)
    cdef const Dating* dating
    cdef Py_ssize_t k
    for k in range(analysis.datings.size):
        dating = &analysis.datings.items[k]
        if dating.date == step:
            point.earliest = min(max(quantile_of(dating, tail), 1), step)
            point.latest = max(
                min(quantile_of(dating, 1 - tail), analysis.record.n_steps - 1), step
            )
    return point


cdef Answer* answer_of(Analysis* analysis, double tail) noexcept nogil:
    cdef Py_ssize_t k, count = analysis.findings.size
    cdef Answer* answer = <Answer*>allocate(
        1, sizeof(Answer) + count * (sizeof(Finding) + 2 * sizeof(ChangePoint)), analysis.control
    )
    if answer == NULL:
        return NULL
    answer.findings = <Finding*>(answer + 1)
    answer.points = <ChangePoint*>(answer.findings + count)
    cdef const grouping.Finding* own
    cdef double wider = normal_tail(tail, analysis.view.dependence.freedom)
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef int n_steps = analysis.record.n_steps
    for k in range(count):
        own = &analysis.findings.items[k]
        if not own.is_small:
            add_finding(answer, told(own, analysis.record.noise == NORMAL, wider))
        if own.shape != grouping.A_SPIKE:
            push(&steps, own.start, analysis.control)
            push(&steps, own.end, analysis.control)
    sort_unique(&steps)
    for k in range(steps.size):
        if 0 < steps.items[k] < n_steps:
            answer.points[answer.n_points] = dated(analysis, steps.items[k], tail)
            answer.n_points += 1
    release(&steps)
    answer.trend_ratio = 1
    if has_trend(analysis.view.shapes.items, analysis.view.shapes.size, n_steps):
        answer.trend_ratio = exp(trend_pace(&analysis.response))
    return answer


cdef Error answer_series(
    const Series* given, const Settings* asked, Answer** answer
) noexcept nogil:
    """The caller frees the answer, even after a failure."""
    cdef Series series
    cdef Settings settings
    cdef Error error = <Error>(take_series(given, &series) or take_settings(asked, &settings))
    if error:
        return error
    cdef Request* request = new_request(&settings)
    error = capi.OUT_OF_MEMORY if request == NULL else read_series(request, &series, &settings)
    if not error:
        set_cycles(&request.analysis.record, &request.cycles, FEWEST_CYCLES)
        find_changes(&request.analysis, 0)
        if not stopped(&request.control):
            answer[0] = answer_of(&request.analysis, (1 - settings.level) / 2)
        error = error_of(&request.control)
    close_request(request)
    return error
