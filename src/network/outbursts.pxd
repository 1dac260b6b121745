from cpgen._native.departures cimport Aspect, Move

cdef enum:
    MAX_OUTBURSTS = 64


cdef int test_outbursts(const Aspect* aspect, double bar, Move* moves) noexcept nogil
