from cpgen._native.judge cimport Judge
from cpgen._native.shapes cimport Account


cdef double tail_odds(Judge* judge, const Account* account, int j) noexcept nogil
