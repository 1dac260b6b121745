from cpgen._native.departures cimport Aspect, Move


cdef Move test_group(const Aspect* aspects, int n_aspects, double bar) noexcept nogil
cdef void test_stations(
    const Aspect* aspects, int n_aspects, double bar, Move* moves
) noexcept nogil
