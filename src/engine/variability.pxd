from cpgen._native.datings cimport Datings
from cpgen._native.panels cimport Search
from cpgen._native.view cimport View


cdef void add_changes_in_spread(Search* search, View* view, Datings* datings) noexcept nogil
