from cpgen._native.cells cimport MAX_DEPTH, Misfit
from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef struct Spectrum:  # how much the halves of a block differ, over what independent steps would
    int depth
    double[MAX_DEPTH + 1] inflations  # entry k is for halves of 2**-k of the series
    double freedom  # behind that of the longest blocks
    double cost  # minus the log likelihood of the blocks


cdef void fit_spectrum(
    const Misfit* misfit, const double* spent, double floor, Spectrum* spectrum
) noexcept nogil
cdef int depth_for(const Problem* problem, Py_ssize_t n_changes) noexcept nogil
cdef void residual_spectrum(
    const Problem* problem, const Ints* changes, double slope, bint sloped, double floor,
    Spectrum* spectrum,
) noexcept nogil
cdef double lasting_inflation(const Spectrum* spectrum) noexcept nogil
