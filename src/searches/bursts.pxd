from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef double burst_price(const Problem* problem, double width) noexcept nogil
cdef void find_bursts(
    const Problem* problem, const Ints* changes, int first, int stop, Ints* ends
) noexcept nogil
