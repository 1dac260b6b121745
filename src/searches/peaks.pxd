from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints

cdef enum:
    MAX_SCALES = 32


cdef int find_peaks(const Problem* problem, Ints* by_scale) noexcept nogil
