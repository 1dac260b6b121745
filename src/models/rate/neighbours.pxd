from cpgen._native.regression cimport Regression


cdef struct Likeness:  # of neighbouring steps
    double correlation
    double error  # of that
    double variance  # of a step among them, over what the dispersion gives it


cdef double estimate_dispersion(const Regression* fit) noexcept nogil
cdef Likeness estimate_correlation(const Regression* fit) noexcept nogil
cdef double estimate_inflation(const Regression* fit) noexcept nogil
cdef bint look_between_jumps(Regression* fit, double* correlation) noexcept nogil
