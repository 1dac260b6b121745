from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef void find_peaks(const Problem* problem, Ints* peaks) noexcept nogil
cdef void find_all_bursts(const Problem* problem, const Ints* changes, Ints* ends) noexcept nogil
