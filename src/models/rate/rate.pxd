from libc.stdint cimport uint64_t

from cpgen._native.analysis cimport Analysis
from cpgen._native.kernels cimport Noise
from cpgen._native.problem cimport Problem

cdef enum:  # the columns of a regime's description
    COST_COLUMN
    LEVEL_COLUMN  # its events over what the baseline expects of it; as odds for 0/1 events
    EVENTS_COLUMN
    OBSERVED_COLUMN
    ROW_SIZE


cdef struct Rate:  # a record with its baseline held still, for the objective of steps alone
    Noise noise
    int n_observed
    uint64_t* events  # a bit for each step that has any
    uint64_t* observed
    double* totals  # running, over the steps, as if the baseline were flat; NULL if it is
    double* weights
    double* counts  # likewise, of the events themselves
    double shape  # of counts' variance
    double inflation


cdef bint hold_baseline(Rate* model, Analysis* analysis) noexcept nogil
cdef void release_rate(Rate* model) noexcept nogil
cdef void attach_rate(Problem* problem, Rate* model, double false_alarms) noexcept nogil
