"""The interval of a ratio of two rates, each known as well as from so many independent events."""

from libc.math cimport INFINITY, M_SQRT1_2, copysign, erfc, exp, fabs, log, sinh, sqrt

from cpgen._native.quantiles cimport beta_log_odds

# standard errors, over the ratio's own z; bench/shapes.py has the coverage
cdef double SELECTION = 3
cdef double SURE = 4  # log odds, from which a ratio is on its side at any usual level
cdef double CLEAR = 7  # standard errors, which are beyond that even with three degrees of freedom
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


cdef double most_odds(const Finding* finding, double freedom) noexcept nogil:
    """That a finding may have: its chance is at most that of its ratio lying on its side of 1."""
    cdef double[2] ends
    cdef int turn
    cdef double log_odds, low = 0, high = SURE
    cdef double error = sqrt(1 / finding.events_with + 1 / finding.events_without)
    if (
        fabs(log(finding.ratio)) > CLEAR * error
        and min(finding.events_with, finding.events_without) > 1
    ):
        return INFINITY
    for turn in range(9):
        log_odds = (low + high) / 2 if turn else high
        ratio_interval(
            finding.ratio, finding.events_with, finding.events_without,
            normal_tail(1 / (1 + exp(log_odds)), freedom), True, ends,
        )
        if ends[0] <= 1 <= ends[1]:
            high = log_odds
        elif turn == 0:
            return INFINITY
        else:
            low = log_odds
    return low


def interval(double ratio, double events_with, double events_without, double tail, bint searched):
    cdef double[2] ends
    ratio_interval(ratio, events_with, events_without, tail, searched, ends)
    return ends[0], ends[1]
