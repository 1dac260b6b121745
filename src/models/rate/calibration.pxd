from cpgen._native.baseline cimport Sheet
from cpgen._native.problem cimport Pilot, Problem
from cpgen._native.regression cimport Regression
from cpgen._native.runtime cimport Ints
from cpgen._native.shapes cimport Account
from cpgen._native.totals cimport Rate


cdef bint open_levels(
    Regression* fit, Problem* problem, Sheet* sheet, const Ints* dates
) noexcept nogil
cdef void offer_slopes(Rate* model, const Account* account) noexcept nogil
cdef void start_calibration(Rate* model) noexcept nogil
cdef void calibrate(Problem* problem, Pilot pilot) noexcept nogil
cdef void calibrate_around(Problem* problem, const Ints* dates) noexcept nogil
