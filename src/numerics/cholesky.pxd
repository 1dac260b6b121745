# Of a symmetric matrix whose rows lie `stride` apart. Only its lower half is read.

from libc.math cimport sqrt


cdef inline void factorise(double* matrix, int size, int stride) noexcept nogil:
    """In place, with the diagonal inverted. A column that the others explain is left out."""
    cdef double* row
    cdef const double* other
    cdef double rest
    cdef int a, b, k
    for a in range(size):
        row = matrix + a * stride
        for b in range(a + 1):
            other, rest = matrix + b * stride, row[b]
            for k in range(b):
                rest -= row[k] * other[k]
            if b < a:
                row[b] = rest * other[b]
            else:
                row[a] = 1 / sqrt(rest) if rest > 1e-13 * row[a] else 0


cdef inline void solve(const double* factor, int size, int stride, double* x) noexcept nogil:
    cdef int a, k
    for a in range(size):
        for k in range(a):
            x[a] -= factor[a * stride + k] * x[k]
        x[a] *= factor[a * stride + a]
    for a in range(size - 1, -1, -1):
        x[a] *= factor[a * stride + a]
        for k in range(a):
            x[k] -= factor[a * stride + k] * x[a]
