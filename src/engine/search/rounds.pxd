from libc.stdint cimport uint64_t

from cpgen._native.panels cimport Search
from cpgen._native.runtime cimport Control
from cpgen._native.view cimport View


cdef Search* open_search(uint64_t seed, Control* control) noexcept nogil
cdef void close_search(Search* search) noexcept nogil
cdef void search_view(
    Search* search, View* view, double extra_price, const View* guide
) noexcept nogil
cdef void find_neighbours(
    const View* view, Py_ssize_t j, int date, int* low, int* high
) noexcept nogil
