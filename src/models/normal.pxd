from cpgen._native.problem cimport Problem


cdef struct Normal:
    double* sums  # for each node, the sum of the values so far and then of their squares


cdef void attach_normal(Problem* problem, Normal* model, double penalty, bint pooled) noexcept nogil
