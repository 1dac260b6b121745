cdef double T(int k) noexcept nogil
