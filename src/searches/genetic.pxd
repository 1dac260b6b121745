from libc.stdint cimport uint64_t

from cpgen._core cimport Odds, Population
from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef struct History:  # each generation's best chromosome
    Ints steps  # their change points, end to end
    Ints ends  # where each one ends in `steps`
    double* objectives
    Py_ssize_t capacity  # of `objectives`


cdef struct Genetic:
    bint memetic
    int population_size
    int generations
    int patience
    Odds odds
    uint64_t seed
    # Told of each ranked generation; returns whether to stop. May be NULL.
    bint (*observe)(void* observer, const Problem*, const Population*) noexcept nogil
    void* observer


cdef Genetic default_settings(uint64_t seed) noexcept nogil
cdef void genetic_search(
    Problem* problem, const Genetic* settings, Ints* changes, History* history
) noexcept nogil
cdef void release_history(History* history) noexcept nogil
