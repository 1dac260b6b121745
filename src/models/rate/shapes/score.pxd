from cpgen._native.judge cimport Judge
from cpgen._native.shapes cimport Account


cdef void filter_block(Judge* judge, int setting) noexcept nogil
cdef double score_account(Judge* judge, Account* account) noexcept nogil
cdef double size_price(double z_squared) noexcept nogil
