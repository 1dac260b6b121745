from cpgen._native.record cimport HARMONICS, MAX_COVARIATES, MAX_CYCLES, Record
from cpgen._native.shapes cimport Shapes

cdef enum:
    ROWS = 256  # that are filled in at once; columns lie so far apart


cdef struct Choice:  # the terms in use
    bint[MAX_CYCLES][HARMONICS] waves
    bint[MAX_COVARIATES] covariates


cdef struct Terms:  # the columns, in order: a trend, the waves, the covariates, and then curves
    const Record* record
    Choice choice
    bint has_trend
    Shapes curves  # the shapes that are no mere change of level


cdef void offer_all(const Record* record, Choice* choice) noexcept nogil
cdef int count_waves(const Terms* terms) noexcept nogil
cdef int count_fixed(const Terms* terms) noexcept nogil
cdef int fill_waves(
    const Terms* terms, const double* times, int size, double shortest, int stride, double* out
) noexcept nogil
cdef void fill_columns(
    const Terms* terms, const double* times, int size, double* out
) noexcept nogil


cdef inline int width_of(double period, int harmonic) noexcept nogil:
    """A wave's columns. One of two steps has no sine."""
    return 1 + (2 * (harmonic + 1) < period)


cdef inline int count_columns(const Terms* terms) noexcept nogil:
    return terms.has_trend + count_fixed(terms) + <int>terms.curves.size
