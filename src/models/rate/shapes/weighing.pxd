from cpgen._native.judge cimport Judge, Weighing
from cpgen._native.shapes cimport Account


cdef double size_price(double z_squared) noexcept nogil
cdef void weigh_account(Judge* judge, Account* account, Weighing* out) noexcept nogil
