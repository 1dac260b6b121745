from cpgen._native.layers cimport Layer


cdef int date_parting(const Layer* layer, int date, double doubt) noexcept nogil
