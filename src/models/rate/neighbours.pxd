from cpgen._native.regression cimport Regression


cdef double estimate_dispersion(const Regression* fit) noexcept nogil
cdef double estimate_correlation(const Regression* fit, double* error) noexcept nogil
cdef double estimate_inflation(const Regression* fit) noexcept nogil
cdef bint look_between_jumps(Regression* fit, double* correlation) noexcept nogil
