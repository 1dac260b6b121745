from cpgen._native.problem cimport Pilot, Problem
from cpgen._native.totals cimport Rate


cdef void start_calibration(Rate* model) noexcept nogil
cdef void calibrate(Problem* problem, Pilot pilot) noexcept nogil
