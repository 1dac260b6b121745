from cpgen._native.regression cimport Regression


cdef void choose_terms(Regression* fit, const double* inflations) noexcept nogil
