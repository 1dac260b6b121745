from cpgen._native.judge cimport Judge
from cpgen._native.shapes cimport Account
from cpgen._native.totals cimport Verdict


cdef void give_verdict(Judge* judge, Account* account, Verdict* verdict) noexcept nogil
