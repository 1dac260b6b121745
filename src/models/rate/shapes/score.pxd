from cpgen._native.judge cimport Judge
from cpgen._native.shapes cimport Account


cdef double score_account(Judge* judge, Account* account) noexcept nogil
