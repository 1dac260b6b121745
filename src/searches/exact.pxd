from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints

cdef enum:
    ANY_NUMBER = -1

cdef void best_subset(
    const Problem* problem, const Ints* nodes, Py_ssize_t about, double max_seconds, Ints* changes
) noexcept nogil
cdef void exact_search(Problem* problem, double max_seconds, Ints* changes) noexcept nogil
