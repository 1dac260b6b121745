from cpgen._native.bins cimport Bins
from cpgen._native.regression cimport Regression
from cpgen._native.runtime cimport Control
from cpgen._native.shapes cimport Shapes
from cpgen._native.terms cimport Choice


cdef bint choose_terms(
    Regression* fit, Bins* bins, const Shapes* shapes, const Choice* kept, bint clipped,
    Control* control,
) noexcept nogil
cdef double baseline_shift(Regression* fit, const Bins* bins) noexcept nogil
cdef void fill_baseline(Regression* fit, const Bins* bins, double* out) noexcept nogil
