# cpgen for other Cython extensions: `from cpgen cimport capi`. Nothing here needs the GIL, and
# every function may be called from several threads at once.

from libc.stdint cimport uint64_t

ctypedef void Result  # opaque


cdef enum Error:
    SUCCESS = 0
    BAD_ARGUMENT = 1  # a null pointer, an unknown intensity or search, or a setting out of range
    TOO_SHORT = 2  # fewer than two observed values
    BAD_VALUE = 3  # an infinite value, a negative or fractional count, or such an exposure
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


cdef enum Trend:
    NO_TREND = 0
    WITH_TREND = 1
    AUTO_TREND = 2


cdef struct RateSettings:  # start from default_rate_settings()
    bint below  # events lie below the threshold
    const double* periods  # of at most four cycles, in steps
    int n_periods
    Trend trend
    double false_alarms
    const double* exposure  # NULL, or a positive number for each step
    const double* covariates  # each one's n finite values in turn, scaled to mean 0 and variance 1
    int n_covariates


# Segment n values with NHPP(threshold, intensity) and the search's default settings. A NaN value
# is a missing step; a NaN threshold means that the values are counts. On SUCCESS, result[0] is
# yours to pass to free_result; otherwise it is NULL.
cdef Error segment(
    const double* values, Py_ssize_t n, double threshold, Intensity intensity, Search search,
    uint64_t seed, int n_threads, Result** result,
) noexcept nogil

# The same with the steps of Rate(threshold, ...), from the events alone.
# NULL settings are the defaults.
cdef RateSettings default_rate_settings() noexcept nogil
cdef Error segment_rate(
    const double* values, Py_ssize_t n, double threshold, const RateSettings* settings,
    Search search, uint64_t seed, int n_threads, Result** result,
) noexcept nogil

cdef Py_ssize_t n_change_points(const Result* result) noexcept nogil
cdef const int* change_points(const Result* result) noexcept nogil  # valid until free_result
cdef double objective(const Result* result) noexcept nogil
# A regime's alpha, beta and gamma, as many as its intensity has; or under Rate its level against
# the whole series' (as odds for 0/1 events), its events and its observed steps. NULL if there is no
# such regime.
cdef const double* parameters(const Result* result, Py_ssize_t regime) noexcept nogil
cdef void free_result(Result* result) noexcept nogil
cdef const char* error_message(Error error) noexcept nogil
