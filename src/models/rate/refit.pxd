from cpgen._native.shapes cimport Account
from cpgen._native.study cimport Study
from cpgen._native.totals cimport Rate


cdef void offer_slopes(Rate* model, const Account* account) noexcept nogil
cdef bint fit_baseline(Study* study) noexcept nogil
