from cpgen._native.cells cimport Cells
from cpgen._native.kernels cimport Pairs
from cpgen._native.shapes cimport Account, Kind


cdef double length_range(const Cells* cells, Kind kind) noexcept nogil
cdef double episode_over_steps(const Cells* cells, double length) noexcept nogil
cdef void bar_dates(
    const Cells* cells, const Account* others, Kind kind, double* fits
) noexcept nogil
cdef void list_ends(
    const Cells* cells, const Account* others, Kind kind, int* firsts, int* stops
) noexcept nogil
cdef void bar_crossings(const Cells* cells, const Account* others, Pairs* pairs) noexcept nogil
