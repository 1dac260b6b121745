from cpgen._native.grouping cimport Findings
from cpgen._native.response cimport Response


cdef void add_spikes(const Response* response, Findings* findings) noexcept nogil
cdef double spikes_between(const Findings* findings, int start, int stop) noexcept nogil
