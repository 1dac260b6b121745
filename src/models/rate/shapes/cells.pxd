from cpgen._native.kernels cimport MAX_CELLS, MAX_EDGES, Tally
from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints

cdef enum:
    GRID_CELLS = 128  # resolves a season in 20 years, and leaves room for the cuts
    MAX_CUTS = 96


cdef struct Cells:  # stretches of about equal information, cut again where a change is proposed
    int size
    int[MAX_EDGES] edges
    double[MAX_CELLS] totals
    double[MAX_CELLS] weights
    double[MAX_CELLS] times  # of their middles
    double length  # of a usual one, in steps
    double information  # that it has on a level
    double mean  # the total over the weight


cdef int next_observed(const Problem* problem, int step) noexcept nogil
cdef void cut_cells(
    const Problem* problem, int first, int stop, int most, const Ints* cuts, Cells* cells
) noexcept nogil
cdef double information_at(const Tally* tally, double mean) noexcept nogil
