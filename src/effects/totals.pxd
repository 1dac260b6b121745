cdef enum:
    MAX_READINGS = 32


cdef struct Total:
    double value
    double spread  # its variance over that of independent events with the same mean
    double most  # that its steps can hold


cdef struct Comparison:  # of what some steps had with what each reading expects of them
    int start
    int stop
    Total observed
    double freedom  # behind the variances
    int size
    double[MAX_READINGS] weights
    Total[MAX_READINGS] expected


cdef struct Figures:
    double ratio
    double lower
    double upper
    double p_value
    double avoided
    double avoided_lower
    double avoided_upper
    double observed
    double expected


cdef double UNKNOWN

cdef Total total_of(double value, double mean, double variance, double most) noexcept nogil
cdef Figures figures_of(const Comparison* comparison, double tail) noexcept nogil
