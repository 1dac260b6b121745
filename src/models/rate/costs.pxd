from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef void attach_costs(Problem* problem, double false_alarms) noexcept nogil
cdef double price_of(const Problem* problem, const Ints* changes) noexcept nogil
cdef double split_price(const Problem* problem, int start, int node, int stop) noexcept nogil
