from cpgen._native.judge cimport Judge
from cpgen._native.placements cimport Placements
from cpgen._native.runtime cimport Ints
from cpgen._native.shapes cimport Account


cdef double log_sum(double x, double y) noexcept nogil
cdef bint is_sure(const Account* account, int j) noexcept nogil
cdef int likeliest_kind(const Placements* placements) noexcept nogil
cdef void settle(Judge* judge, Account* account, int j, Placements* placements) noexcept nogil
cdef void improve(Judge* judge, Account* account) noexcept nogil
cdef void settle_all(Judge* judge, Account* account) noexcept nogil
cdef void add_steps(const Judge* judge, const Ints* steps, Account* account) noexcept nogil
cdef void thin_out(Judge* judge, Account* account) noexcept nogil
