cdef bint counts_follow(
    const double* counts, const double* factors, const double* exposure, Py_ssize_t n_steps
) noexcept nogil
