from cpgen._native.baseline cimport Baseline, Design, Sheet
from cpgen._native.kernels cimport Noise, Tally
from cpgen._native.problem cimport Candidates, Problem
from cpgen._native.record cimport Record


cdef struct Calibration:  # what the series says of its noise; it fixes the objective
    bint done
    double dispersion  # counts have the variance mean + dispersion * mean^2; NORMAL has just this
    double correlation  # between neighbouring steps
    double inflation  # how many times as much a long regime's total varies as if independent
    double freedom  # the degrees of freedom behind the inflation
    double lead  # in nats, over the best rival that trades a trend for changes or the reverse
    int rival_changes  # how many that rival has
    int rival_step  # its first
    double other_slope  # of the trend that was not kept
    double other_information
    Baseline baseline  # last, so that a copy can end with the terms on offer


cdef struct Rate:
    Record record
    Design design
    Calibration calibration
    double longest_price  # what the whole series is spared for its length
    double trend_price  # of one alone


cdef bint place_rate_nodes(Problem* problem, Candidates candidates) noexcept nogil
cdef void total_up(Problem* problem, Sheet* sheet) noexcept nogil
cdef double to_link(Noise noise, double mean) noexcept nogil
cdef double offset_of(const Tally* tally, double total, double weight) noexcept nogil
cdef double offset_between(const Problem* problem, int start, int stop) noexcept nogil
