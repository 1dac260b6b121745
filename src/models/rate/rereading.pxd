from cpgen._native.regression cimport Regression
from cpgen._native.study cimport Study


cdef void screen_steps(Study* study, const Regression* fit) noexcept nogil
cdef bint refresh_blocks(Study* study, const Regression* fit) noexcept nogil
