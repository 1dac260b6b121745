from cpgen._native.bins cimport Bins
from cpgen._native.kernels cimport MAX_CELLS
from cpgen._native.runtime cimport Control, Ints


cdef struct Cells:  # some steps in a few sums, so that a score costs the same at any length
    int size
    int[MAX_CELLS + 1] edges
    double[MAX_CELLS] times  # their middles; these are padded with zeros
    double[MAX_CELLS] responses
    double[MAX_CELLS] weights  # one over each response's variance, were steps independent
    double length  # of a usual one, in steps
    double weight  # likewise
    double freedom  # those that are not too empty to show the noise
    int briefest  # the steps that a shape must set apart
    bint are_steps  # whether each has one observed step


cdef void cut_cells(
    Bins* bins, int first, int stop, int wanted, const Ints* cuts, Cells* cells, Control* control
) noexcept nogil


cdef inline int edge_near(const Cells* cells, int step) noexcept nogil:
    cdef int middle, low = 0, high = cells.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cells.edges[middle] <= step else (low, middle)
    return (
        low if step - <long long>cells.edges[low] <= <long long>cells.edges[high] - step else high
    )
