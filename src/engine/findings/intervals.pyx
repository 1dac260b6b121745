"""The interval of a ratio of two rates, each known as well as from so many independent events."""

from libc.math cimport M_SQRT1_2, copysign, erfc, exp, fabs, log, sinh, sqrt

from cpgen._native.quantiles cimport beta_log_odds

# standard errors, over the ratio's own z; bench/shapes.py has the coverage
cdef double SELECTION = 3
cdef double FURTHEST = 40  # a log ratio


cpdef double selection_bias(double log_ratio, double error) noexcept nogil:
    """A search picks the dates that make a ratio largest, so an interval's inner end reaches
    further.
    """
    return copysign(error * SELECTION / max(fabs(log_ratio) / error, 3.0), log_ratio)


cdef void ratio_interval(
    double ratio, double events_with, double events_without, double tail, bint searched,
    double* ends,
) noexcept nogil:
    """Jeffreys', which holds even where one rate has no events."""
    cdef double a = min(max(events_with, 1e-3), 1e12), b = min(max(events_without, 1e-3), 1e12)
    cdef double bias = searched * selection_bias(log(ratio), sqrt(1 / a + 1 / b)) * min(a, b, 1.0)
    cdef double below = log(b / a) + max(beta_log_odds(a + 0.5, b + 0.5, tail), -34.54)
    cdef double above = log(b / a) - max(beta_log_odds(b + 0.5, a + 0.5, tail), -34.54)
    ends[0] = ratio * exp(max(min(below, 0.0) - max(bias, 0.0), -FURTHEST))
    ends[1] = ratio * exp(min(max(above, 0.0) - min(bias, 0.0), FURTHEST))


cpdef double normal_tail(double tail, double freedom) noexcept nogil:
    """That beyond Student's quantile, which allows for the variances being estimated."""
    freedom = min(max(freedom, 3.0), 1e6)
    cdef double t = sqrt(freedom) * sinh(-beta_log_odds(freedom / 2, freedom / 2, tail) / 2)
    return max(erfc(t * M_SQRT1_2) / 2, 1e-12)


def interval(double ratio, double events_with, double events_without, double tail, bint searched):
    cdef double[2] ends
    ratio_interval(ratio, events_with, events_without, tail, searched, ends)
    return ends[0], ends[1]
