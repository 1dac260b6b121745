from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints

cdef enum:
    PROPOSALS = 16  # nodes that one scan may propose
    PIECE = 2048  # nodes in one piece of a full scan
    MAX_SCALES = 32


cdef struct Proposals:
    int[PROPOSALS] nodes  # unused entries are 0


cdef void zoom_scan(const Problem* problem, int start, int stop, Proposals* out) noexcept nogil
cdef void full_scan(
    const Problem* problem, int start, int stop, int piece, Proposals* out
) noexcept nogil
cdef int find_peaks(const Problem* problem, Ints* by_scale) noexcept nogil
