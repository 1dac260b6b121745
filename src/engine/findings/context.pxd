from cpgen._native.response cimport Response


cdef double trend_pace(const Response* response) noexcept nogil
cdef void least_ratios(const Response* response, double* ratios) noexcept nogil
