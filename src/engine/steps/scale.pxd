from libc.math cimport exp

from cpgen._native.kernels cimport LOGARITHMIC, Scale
from cpgen._native.repeats cimport Pairs


cdef struct Range:
    double lowest
    double highest


cdef Scale linear_scale(Range extent) noexcept nogil
cdef Scale even_scale(
    const double* values, int n_steps, const Pairs* pairs, Range extent
) noexcept nogil
cdef double resolution_of(const double* values, int n_steps, Range extent) noexcept nogil
cdef bint find_heap(const Pairs* pairs, Scale* departures) noexcept nogil


cdef inline double plain_value(const Scale* scale, double score) noexcept nogil:
    """Undoes a linear or a logarithmic scale."""
    cdef double x = score * scale.unit + scale.centre
    return scale.origin + scale.sign * (exp(min(x, 700.0)) if scale.form == LOGARITHMIC else x)
