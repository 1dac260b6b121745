"""When an episode that builds up or dies away is told to start and to end.

Cells place the feet of its slopes only roughly, and a real course is seldom as straight as a shape.
"""

from cpgen._native.dates cimport N_QUANTILES
from cpgen._native.grouping cimport AN_EPISODE, Finding
from cpgen._native.kernels cimport COUNTS, variance_at
from cpgen._native.response cimport Sample, sample_steps
from cpgen._native.shapes cimport Shape, height_at
from cpgen._native.source cimport from_link, known_at, observe_steps, possible_rate, to_link
from cpgen._native.view cimport View

cdef enum:
    NEARBY = 8  # steps at least, which show where a swing stood

cdef double LEAD_IN = 0.25  # of its height, as for how near to the old level it must end


cdef double amount_at(const View* view, const Sample* sample, int k) noexcept nogil:
    cdef double total, weight
    observe_steps(&view.source, &view.source.scale, <int>sample.times[k], 1, &total, &weight)
    return total


cdef double swing_within(View* view, int start, int stop) noexcept nogil:
    """How far the predictor is off there, as far as swings and not chance explain it."""
    cdef Sample sample
    cdef double seen = 0, fitted = 0, weight = 0
    cdef int k
    sample_steps(view, max(start, 0), stop, &sample)
    for k in range(sample.size):
        seen, weight = seen + amount_at(view, &sample, k), weight + sample.trials[k]
        fitted += sample.trials[k] * from_link(view.source.noise, sample.predictor[k])
    return (1 - 1 / view.dependence.inflation) * (
        to_link(view.source.noise, possible_rate(view.source.noise, seen, weight))
        - to_link(view.source.noise, possible_rate(view.source.noise, fitted, weight))
    )


cdef double part_of(
    const View* view, const Findings* findings, const Finding* finding, double time
) noexcept nogil:
    cdef double part = 0
    cdef int j
    for j in range(finding.first, finding.last + 1):
        if findings.owners.items[j] == finding.first:
            part += view.shapes.items[j].size * height_at(&view.shapes.items[j], time)
    return part


cdef int steepest_foot(
    const View* view, const Findings* findings, const Finding* finding
) noexcept nogil:
    """Where the steepest slope before its peak, carried back, meets the old level.

    That is the start of a single shape. One that only rounds off the foot of another is no start.
    """
    cdef double height, slope, steepest = 0, foot = finding.start
    cdef double highest = part_of(view, findings, finding, finding.peak + 0.5) or 1e-300
    cdef int j, start
    for j in range(finding.first, finding.last + 1):
        start = view.shapes.items[j].start
        if findings.owners.items[j] == finding.first and start <= finding.peak:
            height = part_of(view, findings, finding, start) / highest
            slope = part_of(view, findings, finding, start + 1) / highest - height
            if slope > steepest and height < LEAD_IN:
                steepest, foot = slope, start - height / slope
    return <int>min(max(foot + 0.5, <double>finding.start), <double>finding.peak)


cdef int onset(
    View* view, const Findings* findings, const Finding* finding, int top
) noexcept nogil:
    """The date before which the steps speak most against it."""
    cdef Sample sample
    cdef double fitted, middle, total = 0, least = 0
    cdef int k, best = finding.start
    cdef double swing = swing_within(view, best - max((top - best) // 2, <int>NEARBY), best)
    sample_steps(view, best, top, &sample)
    for k in range(sample.size - 1):
        fitted = sample.predictor[k] + swing
        middle = from_link(
            view.source.noise, fitted - part_of(view, findings, finding, sample.times[k]) / 2
        )
        total += (  # what the step's log likelihood gains, but for a factor
            (from_link(view.source.noise, fitted) - middle)
            * (amount_at(view, &sample, k) - sample.trials[k] * middle)
            / max(variance_at(&view.bins.variance, middle), 1e-300)
        )
        if total < least:
            least, best = total, <int>sample.times[k + 1]
    return best


cdef int faded(View* view, const Findings* findings, const Finding* finding) noexcept nogil:
    """When an outbreak is down to a twenty-fifth of its height in counts, and not in their log."""
    cdef Sample sample
    cdef double part, excess, most = 0
    cdef int k
    sample_steps(view, finding.peak, finding.end, &sample)
    for k in range(sample.size):
        part = part_of(view, findings, finding, sample.times[k])
        excess = sample.predictor[k] - known_at(&view.source, <int>sample.times[k])
        excess = from_link(COUNTS, excess) - from_link(COUNTS, excess - part)
        most = max(most, excess)
        if 25 * excess < most:
            return <int>sample.times[k]
    return finding.end


cdef int moved(Datings* datings, int date, int new_date, int peak) noexcept nogil:
    """The inner side of its posterior goes with it, but not past the peak."""
    cdef double* quantiles
    cdef Py_ssize_t j
    cdef int k
    for j in range(datings.size):
        if datings.items[j].date == date:
            datings.items[j].date, quantiles = new_date, datings.items[j].quantiles
            for k in range(N_QUANTILES):
                if (quantiles[k] - date) * (new_date - date) >= 0:
                    quantiles[k] += new_date - date
                quantiles[k] = min(quantiles[k], peak) if date <= peak else max(quantiles[k], peak)
    return new_date


cdef void date_episodes(
    const Response* response, Findings* findings, Datings* datings
) noexcept nogil:
    cdef View* view = response.view
    cdef const Shape* first
    cdef Finding* own
    cdef int start
    cdef Py_ssize_t j
    for j in range(findings.size):
        own = &findings.items[j]
        if own.shape != AN_EPISODE or not own.start <= own.peak < own.end:
            continue
        first = &view.shapes.items[own.first]
        start = steepest_foot(view, findings, own)
        if first.start < first.top:
            start = max(start, onset(view, findings, own, min(first.top, own.peak)))
        if start > own.start or first.start < first.top:
            own.start = moved(datings, own.start, start, own.peak)
        if view.source.noise == COUNTS and part_of(view, findings, own, own.peak + 0.5) > 0:
            own.end = own.until = moved(datings, own.end, faded(view, findings, own), own.peak)
