from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints

cdef enum:
    STRETCH = 512  # nodes that share one background
    BURST_SCALES = 7  # windows are up to 2**6 nodes wide


cdef void find_bursts(const Problem* problem, int first, int stop, Ints* ends) noexcept nogil
