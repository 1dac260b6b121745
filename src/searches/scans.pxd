from cpgen._native.problem cimport Problem

cdef enum:
    PROPOSALS = 16  # nodes that one scan may propose


cdef struct Proposals:
    int[PROPOSALS] nodes  # unused entries are 0


cdef void quick_scan(const Problem* problem, int start, int stop, Proposals* out) noexcept nogil
cdef void close_scan(const Problem* problem, int start, int stop, Proposals* out) noexcept nogil
cdef int rough_split(
    const Problem* problem, int start, int stop, int lowest, int highest
) noexcept nogil
