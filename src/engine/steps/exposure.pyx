"""Whether counts grow with such a factor as the months' lengths, beyond any exposure."""

from libc.math cimport NAN, isnan, sqrt


cdef double roughness(
    const double* counts, const double* factors, const double* exposure, Py_ssize_t n_steps
) noexcept nogil:
    """Of the rates' roots. NULL stands for ones."""
    cdef double size, root, last = NAN, squares = 0, total = 0
    cdef Py_ssize_t step
    for step in range(n_steps):
        if not isnan(counts[step]):
            size = 1 if factors == NULL else factors[step]
            size *= 1 if exposure == NULL else exposure[step]
            root = sqrt(counts[step] / size)
            squares += 0 if isnan(last) else (root - last) ** 2
            last, total = root, total + size
    return squares * total


cdef bint counts_follow(
    const double* counts, const double* factors, const double* exposure, Py_ssize_t n_steps
) noexcept nogil:
    return (
        roughness(counts, factors, exposure, n_steps) < roughness(counts, NULL, exposure, n_steps)
    )
