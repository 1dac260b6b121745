"""What is said beside the findings: the pace of a trend, and how large a change would have shown.
"""

from libc.math cimport sqrt

from cpgen._native.regression cimport Regression
from cpgen._native.response cimport Mean, Sample, mean_at, sample_steps

# standard errors, from which a step half way is found four times in five
cdef double FOUND_AT = 4.5


cdef Mean total_at(const Response* response, double shift) noexcept nogil:
    cdef Mean own, total = Mean(0, 1e-300, 0)
    cdef Sample sample
    cdef int k
    sample_steps(response.view, 0, response.view.record.n_steps, &sample)
    for k in range(sample.size):
        own = mean_at(response, sample.predictor[k] + shift)
        total.rate, total.slope = total.rate + own.rate, total.slope + own.slope
    return total


cdef double trend_pace(const Response* response) noexcept nogil:
    """Its log ratio over the whole record."""
    cdef const Regression* fit = &response.view.fit
    cdef Mean total = total_at(response, 0)
    return fit.coefficients[0] * total.slope / total.rate if fit.terms.has_trend else 0


cdef void least_ratios(const Response* response, double* ratios) noexcept nogil:
    """Of a fall and a rise half way through the record. A trend doubles a step's error."""
    cdef const Regression* fit = &response.view.fit
    cdef double information = 0, usual = total_at(response, 0).rate
    cdef int level
    for level in range(fit.rows.n_levels):
        information += fit.information[level]
    cdef double error = (
        (2 + 2 * fit.terms.has_trend) * sqrt(response.view.dependence.inflation / information)
    )
    ratios[0] = min(total_at(response, -min(FOUND_AT * error, 30.0)).rate / usual, 1.0)
    ratios[1] = min(max(total_at(response, min(FOUND_AT * error, 30.0)).rate / usual, 1.0), 1e30)
