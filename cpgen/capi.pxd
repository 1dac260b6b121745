# cpgen for other Cython extensions: `from cpgen cimport capi`. Nothing here needs the GIL, and
# every function may be called from several threads at once.

from libc.stdint cimport int64_t, uint64_t

ctypedef void Result  # opaque


cdef enum Error:
    SUCCESS = 0
    BAD_ARGUMENT = 1  # a null pointer, an unknown intensity or search, or a setting out of range
    TOO_SHORT = 2  # fewer than two observed values, or twenty in a monitor's history
    BAD_VALUE = 3  # an infinite value, a negative or fractional count, or such an exposure
    OUT_OF_MEMORY = 4
    CANCELLED = 5
    BAD_EXPOSURE = 6  # or trials
    BAD_COVARIATES = 7
    BAD_TIMES = 8  # or holidays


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


# The rest is include/cpgen.h, which says what each part means, without its prefixes.

ctypedef void Changes  # opaque
ctypedef void Monitor  # likewise


cdef enum Kind:
    VALUES = 0
    EXCEEDANCES = 1
    COUNTS = 2


cdef enum Shape:
    STEP = 0
    EPISODE = 1
    GRADUAL = 2
    TURN = 3
    SPIKE = 4


cdef enum Measure:
    RATE = 0
    LEVEL = 1
    SPREAD = 2


cdef enum:
    YEAR = 1
    WEEK = 2
    DAY = 4
    MONTH = 2629746  # seconds


cdef struct Series:  # start from new_series(values, n)
    size_t size
    const double* values
    size_t n
    int64_t first_second
    double step_seconds
    const int64_t* seconds
    const double* thresholds
    const double* exposure
    const double* trials
    const double* covariates
    size_t n_covariates
    const int64_t* holidays
    const int64_t* holiday_kinds
    size_t n_holidays


cdef struct Settings:  # start from default_settings()
    size_t size
    Kind kind
    double threshold
    bint below
    int cycles
    const double* periods
    size_t n_periods
    Trend trend
    double false_alarms
    double min_change
    double level
    int n_threads
    const int* cancel
    double steps_between_false_alarms
    int direction


cdef struct Finding:
    Shape shape
    Measure measure
    int start
    int end
    int until
    int peak
    double rate_ratio
    double lower
    double upper
    double extra_events
    double probability
    double difference
    double observed
    double expected


cdef struct ChangePoint:
    int step
    int earliest
    int latest


cdef struct Alarm:
    int64_t step
    int64_t started
    double rate_ratio


# These two are compiled into your module, so that the sizes are those that it knows.
cdef inline Series new_series(const double* values, size_t n) noexcept nogil:
    return Series(sizeof(Series), values, n, 0, 0, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, 0)


cdef inline Settings default_settings() noexcept nogil:
    return Settings(
        sizeof(Settings), VALUES, 0, False, YEAR | WEEK | DAY, NULL, 0, AUTO_TREND, 0.05, 0, 0.9, 1,
        NULL, 10000, 0,
    )


cdef Error find_changes(
    const Series* series, const Settings* settings, Changes** changes
) noexcept nogil
cdef size_t n_findings(const Changes* changes) noexcept nogil
cdef const Finding* finding_at(const Changes* changes, size_t i) noexcept nogil
cdef size_t n_points(const Changes* changes) noexcept nogil  # cpgen_n_change_points
cdef const ChangePoint* point_at(const Changes* changes, size_t i) noexcept nogil
cdef double trend_ratio(const Changes* changes) noexcept nogil
cdef void free_changes(Changes* changes) noexcept nogil

cdef Error monitor_open(
    const Series* history, const Settings* settings, Monitor** monitor
) noexcept nogil
cdef Error monitor_update(
    Monitor* monitor, const Series* steps, const Alarm** alarms, size_t* n_alarms
) noexcept nogil
cdef int64_t monitor_n_steps(const Monitor* monitor) noexcept nogil
cdef void monitor_free(Monitor* monitor) noexcept nogil
