from cpgen._native.cells cimport Cells
from cpgen._native.shapes cimport Account, Kind


cdef double shortest(const Cells* cells, Kind kind) noexcept nogil
cdef double length_range(const Cells* cells, Kind kind) noexcept nogil
cdef double episode_over_steps(const Cells* cells, double length) noexcept nogil
cdef bint has_room(const Cells* cells, const Account* others, Kind kind, int date) noexcept nogil
cdef int furthest_end(
    const Cells* cells, const Account* others, Kind kind, int start
) noexcept nogil
cdef void bar_ends(
    const Cells* cells, const Account* others, int a, int first, int stop, double* products
) noexcept nogil
