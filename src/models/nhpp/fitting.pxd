from cpgen._native.intensities cimport Regime

cdef double newton(const Regime* regime, bint with_prior, double* logs) noexcept nogil
cdef double polish(Regime* regime, double* logs) noexcept nogil
cdef double fit_from_scratch(Regime* regime, double* logs) noexcept nogil
