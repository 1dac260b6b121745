from libc.stdint cimport uint8_t

from cpgen._native.problem cimport Problem


cdef struct Ladder:
    const uint8_t* rungs  # each step's, from 0; n_rungs where it is missing
    int n_rungs
    double concentration  # of the Dirichlet prior, on each rung

    # Built from the series
    int* counts  # for each node, the steps on each rung so far
    int n_tabled  # counts; the terms of larger ones are worked out when needed
    double* rung_terms  # ln Gamma(n + concentration) / Gamma(concentration)
    double* total_terms  # the same for the sum of the concentrations
    double* entropy_terms  # n ln n
    double[2] beyond_stirling  # what the rungs' terms and the total's have over his series


cdef void attach_ladder(Problem* problem, Ladder* model, double penalty) noexcept nogil
