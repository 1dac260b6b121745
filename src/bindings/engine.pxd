from cpgen._native.analysis cimport Analysis
from cpgen._native.runtime cimport Control, Listener
from cpgen._native.shapes cimport Shape, Shapes


cdef class Engine:
    cdef Analysis analysis
    cdef Control control
    cdef Listener listener
    cdef list owners  # of the memory that the record points into


cdef list told_shapes(const Shapes* shapes, int n_steps)
cdef Shape given_shape(shape) except *
