from cpgen._native.problem cimport Problem


cdef struct Ladder:  # the problem's values are rungs, numbered from 0
    int n_rungs
    double concentration  # of the Dirichlet prior, on each rung

    # Built from the series
    int* counts  # for each node, the steps on each rung so far
    double* rung_terms  # ln Gamma(n + concentration) / Gamma(concentration)
    double* total_terms  # the same for the sum of the concentrations
    double* entropy_terms  # n ln n


cdef void attach_ladder(Problem* problem, Ladder* model, double penalty) noexcept nogil
