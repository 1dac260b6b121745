from cpgen._native.judge cimport Judge
from cpgen._native.kernels cimport MAX_CELLS
from cpgen._native.shapes cimport N_KINDS, Account, Shape


cdef struct Placements:  # of one more shape, for each kind
    Shape[<int>N_KINDS] best
    double[<int>N_KINDS] worth  # roughly what the kind would add to the score; -INFINITY for none
    bint has_profiles
    float[<int>N_KINDS][2][MAX_CELLS + 1] profiles  # the best z squared from each edge, and to it


cdef void scan(
    Judge* judge, const Account* others, const Account* noise, const Shape* like, bint profiles,
    Placements* out,
) noexcept nogil
