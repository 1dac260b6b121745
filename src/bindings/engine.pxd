from libc.stdint cimport uint64_t

from cpgen._native.analysis cimport Analysis, Calibration
from cpgen._native.runtime cimport Control, Listener
from cpgen._native.shapes cimport Shape, Shapes


cdef struct Search:  # of a record, and what is told of it beyond its findings
    Analysis* analysis
    uint64_t seed
    bint is_done
    Calibration calibration
    Shapes shapes  # the view's, or once that is closed its own
    Shapes calls


cdef class Engine:
    cdef Analysis analysis
    cdef Search search
    cdef Control control
    cdef Listener listener
    cdef list owners  # of the memory that the record points into


cdef list told_shapes(const Shapes* shapes, int n_steps)
cdef Shape given_shape(shape) except *
