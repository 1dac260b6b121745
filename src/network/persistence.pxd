from cpgen._native.departures cimport Aspect


cdef double trust_in_steps(const Aspect* aspect) noexcept nogil
