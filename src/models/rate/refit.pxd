from cpgen._native.baseline cimport Sheet
from cpgen._native.problem cimport Problem
from cpgen._native.regression cimport Regression
from cpgen._native.runtime cimport Ints
from cpgen._native.shapes cimport Account
from cpgen._native.study cimport Study
from cpgen._native.totals cimport Calibration, Rate


cdef bint open_levels(
    Regression* fit, Problem* problem, Sheet* sheet, const Ints* dates
) noexcept nogil
cdef void offer_slopes(Rate* model, const Account* account) noexcept nogil
cdef void fit_baseline(Study* study) noexcept nogil
cdef bint has_moved(const Rate* model, const Calibration* before) noexcept nogil
