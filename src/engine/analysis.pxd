from libc.stdint cimport uint64_t

from cpgen._native.datings cimport Datings
from cpgen._native.grouping cimport Findings
from cpgen._native.kernels cimport Scale
from cpgen._native.noises cimport Dependence
from cpgen._native.panels cimport Search
from cpgen._native.record cimport Record
from cpgen._native.repeats cimport Pairs, Repeats
from cpgen._native.response cimport Response
from cpgen._native.runtime cimport Control
from cpgen._native.shapes cimport Shape
from cpgen._native.terms cimport Choice
from cpgen._native.view cimport View


cdef struct Calibration:  # all that a search learns of a record, beyond its shapes
    Choice choice
    Dependence dependence


cdef struct Analysis:  # of one record. It starts as zeros, with its record and its control
    Record record
    Control* control
    Pairs pairs
    Repeats repeats
    bint has_heap  # most values are one number
    Scale departures  # from that
    View* view  # in which sizes are measured: the events, or else the values
    View* guide  # in which changes are sought first, while they are; or NULL
    Record guides_record
    Search* search  # likewise

    Response response
    Findings findings
    Datings datings


cdef void find_changes(Analysis* analysis, uint64_t seed) noexcept nogil
cdef void refit(
    Analysis* analysis, const Calibration* calibration, const Shape* shapes, Py_ssize_t count,
    bint joins,
) noexcept nogil
cdef bint fit_shapes(View* view) noexcept nogil
cdef void close_analysis(Analysis* analysis) noexcept nogil
