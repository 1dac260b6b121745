from cpgen._native.grouping cimport Findings
from cpgen._native.response cimport Response


cdef void measure_findings(const Response* response, Findings* findings) noexcept nogil
cdef void add_spikes(const Response* response, Findings* findings) noexcept nogil
