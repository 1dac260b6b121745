from cpgen._native.kernels cimport Scale


cdef double SCORE_UNIT

cdef double common_bend(const double* values, int n_stations, int n_steps) noexcept nogil
cdef Scale score_values(double* values, int n_steps, double bend, double sign) noexcept nogil
