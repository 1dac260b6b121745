from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef struct Starts:  # places where the regime that is under way may have started
    const Problem* problem
    const int* nodes  # of each place
    const double* source  # the least cost up to each place
    int leader  # an earlier start than all those to be thinned
    int anchor  # the place that the sweep has reached


cdef void thin_starts(const Starts* starts, Ints* places) noexcept nogil
