from cpgen._native.bins cimport Bins
from cpgen._native.runtime cimport Control, Ints
from cpgen._native.shapes cimport Shapes
from cpgen._native.terms cimport Terms


cdef struct Place:  # of a shape in a regression
    int column  # -1 for a box that is a change of level,
    int level  # to this one,
    int parent  # from this


cdef struct Rows:  # stretches of steps, within each of which the predictor is as good as constant
    int size
    Ints edges
    double* times  # these are padded for the kernels
    double* totals
    double* weights
    Ints run_stops  # the row at which each run of one level stops,
    Ints run_levels  # and that level
    int n_levels
    Place* places  # one for each shape


cdef bint lay_rows(
    Rows* rows, Bins* bins, Terms* terms, const Shapes* shapes, bint clipped, Control* control
) noexcept nogil
cdef void release_rows(Rows* rows) noexcept nogil
cdef int level_at(const Rows* rows, int step) noexcept nogil
