# cpgen for other Cython extensions: `from cpgen cimport capi`. Nothing here needs the GIL, and
# every function may be called from several threads at once.

from libc.stdint cimport uint64_t

ctypedef void Result  # opaque


cdef enum Error:
    SUCCESS = 0
    BAD_ARGUMENT = 1  # a null pointer, an unknown intensity or search, or n_threads below 1
    TOO_SHORT = 2  # fewer than two observed values
    BAD_VALUE = 3  # an infinite value, or a count that is negative or fractional
    OUT_OF_MEMORY = 4


cdef enum Intensity:
    WEIBULL = 0
    MUSA_OKUMOTO = 1
    GOEL_OKUMOTO = 2
    GENERALIZED_GOEL_OKUMOTO = 3
    CONSTANT = 4


cdef enum Search:
    GENETIC = 0
    EXACT = 1


# Segment n values with NHPP(threshold, intensity) and the search's default settings. A NaN value
# is a missing step; a NaN threshold means that the values are counts. On SUCCESS, result[0] is
# yours to pass to free_result; otherwise it is NULL.
cdef Error segment(
    const double* values, Py_ssize_t n, double threshold, Intensity intensity, Search search,
    uint64_t seed, int n_threads, Result** result,
) noexcept nogil

cdef Py_ssize_t n_change_points(const Result* result) noexcept nogil
cdef const int* change_points(const Result* result) noexcept nogil  # valid until free_result
cdef double objective(const Result* result) noexcept nogil
# A regime's alpha, beta and gamma, as many as its intensity has. NULL if there is no such regime.
cdef const double* parameters(const Result* result, Py_ssize_t regime) noexcept nogil
cdef void free_result(Result* result) noexcept nogil
cdef const char* error_message(Error error) noexcept nogil
