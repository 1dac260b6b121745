from cpgen._native.problem cimport Pilot, Problem
from cpgen._native.runtime cimport Ints
from cpgen._native.totals cimport Rate


cdef void start_calibration(Rate* model) noexcept nogil
cdef bint calibrate(Problem* problem, Pilot pilot, Ints* dates) noexcept nogil
