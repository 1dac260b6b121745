from cpgen._native.dates cimport Dating
from cpgen._native.view cimport View


cdef struct Datings:
    Dating* items
    Py_ssize_t size
    Py_ssize_t capacity


cdef void date_shapes(View* view, Datings* datings) noexcept nogil
