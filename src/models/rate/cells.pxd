from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints

cdef enum:
    MAX_DEPTH = 20


cdef struct Mark:  # the running totals at some time
    double time
    double total
    double weight


cdef struct Cells:  # 2**depth stretches that hold equal information
    const Problem* problem
    int depth
    Mark* marks
    double deviance  # from the whole series' mean


cdef struct Pieces:  # the cells, cut again at the changes
    int size
    int n_regimes
    int* cell
    int* firsts  # each regime's first piece, and then their number
    double* totals
    double* weights
    double* times  # as the trend counts them
    double* fitted
    double* scratch

    # For each regime, once a slope is fitted
    double* levels
    double* information
    double* centres  # its weighted mean time
    double* moves
    double slope
    double slope_information


cdef struct Misfit:  # of some changes, and perhaps a slope
    int depth
    double[MAX_DEPTH + 1] deviances  # seen through 1, 2, 4, ... blocks, in nats
    double gain  # over no change, in full detail


cdef bint cut_cells(Cells* cells, const Ints* changes) noexcept nogil
cdef bint open_pieces(Pieces* pieces, const Cells* cells, const Ints* changes) noexcept nogil
cdef void close_pieces(Pieces* pieces) noexcept nogil
cdef void fit_pieces(const Problem* problem, Pieces* pieces, double slope, bint free) noexcept nogil
cdef double flat_deviance(const Cells* cells) noexcept nogil
cdef void measure(const Cells* cells, const Pieces* pieces, Misfit* misfit) noexcept nogil
