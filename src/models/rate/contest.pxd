from cpgen._native.cells cimport Cells
from cpgen._native.problem cimport Pilot, Problem
from cpgen._native.runtime cimport Ints


cdef struct Account:  # one explanation of the series
    Ints changes
    bint sloped
    double slope  # beyond what the baseline already has
    double other_slope  # that one without a trend would have, since its rate ratios hang on that
    double other_information
    double score  # in nats; the lowest wins


cdef struct Contest:
    Problem* problem
    Pilot pilot
    double floor  # the inflation that neighbouring steps alone show
    bint persistent  # whether the inflation may grow beyond that
    bint jumpy  # whether large changes alone make neighbours alike
    Cells cells
    Account[2] best  # without a trend, and with one


cdef Account* hold_contest(Contest* contest, const Ints* holder) noexcept nogil
cdef void close_contest(Contest* contest) noexcept nogil
