from cpgen._native.shapes cimport Shape
from cpgen._native.trials cimport Trials

cdef enum:
    N_KINDS = 6


cdef struct Best:  # of each kind; one that was not tried has no odds at all
    Shape[N_KINDS] shapes


cdef void find_anywhere(Trials* trials, Best* best) noexcept nogil
cdef void find_in_place(Trials* trials, Best* best) noexcept nogil
cdef void find_longer(Trials* trials, Best* best) noexcept nogil
cdef void polish_shape(Trials* trials, Shape* shape) noexcept nogil
