from cpgen._native.grouping cimport Finding


cdef void ratio_interval(
    double ratio, double events_with, double events_without, double tail, bint searched,
    double* ends,
) noexcept nogil
cpdef double normal_tail(double tail, double freedom) noexcept nogil
cdef double most_odds(const Finding* finding, double freedom) noexcept nogil
