"""Steps that were set aside. Those that follow each other and lie on one side are one spike."""

from libc.math cimport log

from cpgen._native.bins cimport Outlier
from cpgen._native.grouping cimport A_SPIKE, Finding, new_finding
from cpgen._native.intervals cimport most_odds
from cpgen._native.kernels cimport NORMAL, kernels
from cpgen._native.response cimport NOTHING, Mean, Sample, mean_at, sample_steps
from cpgen._native.source cimport Source
from cpgen._native.view cimport View


cdef void measure_spike(const Response* response, Finding* spike) noexcept nogil:
    cdef View* view = response.view
    cdef const Source* source = &view.source
    cdef Mean own, usual = Mean(0, 1e-300, 1e-300)
    cdef Sample sample
    cdef double score, seen, rate, trials = 0
    cdef int k, count
    sample_steps(view, spike.start, spike.end, &sample)
    for k in range(sample.size):
        own, trials = mean_at(response, sample.predictor[k]), trials + sample.trials[k]
        spike.observed += source.amounts[<int>sample.times[k]]
        spike.expected += own.amount * sample.trials[k]
        usual.rate, usual.slope = usual.rate + own.rate * sample.trials[k], usual.slope + own.slope
    spike.level = spike.expected / max(sample.size, 1)
    spike.difference = (spike.observed - spike.expected) / max(sample.size, 1)
    rate = spike.observed
    if response.is_signed:
        rate = spike.level + spike.difference
        kernels().observe(&source.scale, &rate, 1, &score, &seen, &count)
        rate = mean_at(response, score).rate * sample.size
    if source.noise == NORMAL:
        rate, usual.rate = max(rate, NOTHING * usual.rate), max(usual.rate, NOTHING * rate)
        spike.events_with = 1e12
        spike.events_without = (usual.rate / usual.slope) ** 2 / view.bins.dispersion
    else:
        spike.events_with = rate = max(rate, 0.5)
        spike.events_without = 1 / (
            view.bins.dispersion / trials + 1 / view.bins.raw_totals[view.bins.size]
        )
    spike.events_without = min(max(spike.events_without, 1e-12), 1e12)
    spike.ratio = min(max(rate / usual.rate, 1e-30), 1e30)
    spike.log_odds = min(spike.log_odds, most_odds(spike, view.dependence.freedom))


cdef void add_spikes(const Response* response, Findings* findings) noexcept nogil:
    cdef View* view = response.view
    cdef const Outlier* own
    cdef Finding* spike = NULL
    cdef Py_ssize_t k, first = findings.size
    cdef double log_odds
    for k in range(view.bins.outliers.size):
        own = &view.bins.outliers.items[k]
        if own.probability == 0:
            continue
        log_odds = log(own.probability / max(1.0 - own.probability, 1e-16))
        if spike != NULL and spike.end == own.step and own.reach * (own - 1).reach > 0:
            spike.end = spike.until = own.step + 1
            spike.log_odds = max(spike.log_odds, log_odds)
            continue
        spike = new_finding(findings, A_SPIKE, own.step, own.step + 1, view.control)
        if spike == NULL:
            return
        spike.log_odds = log_odds
    for k in range(first, findings.size):
        measure_spike(response, &findings.items[k])


cdef double spikes_between(const Findings* findings, int start, int stop) noexcept nogil:
    """What they add to the observed. They are last in the list, and in order."""
    cdef const Finding* own
    cdef double total = 0
    cdef Py_ssize_t middle, low = 0, high = findings.size
    while low < high:
        middle = (low + high) // 2
        own = &findings.items[middle]
        if own.shape == A_SPIKE and own.end > start:
            high = middle
        else:
            low = middle + 1
    for middle in range(low, findings.size):
        own = &findings.items[middle]
        if own.start >= stop:
            break
        total += own.difference * (min(own.end, stop) - max(own.start, start))
    return total
