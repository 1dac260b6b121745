from cpgen._native.grouping cimport Finding, Findings
from cpgen._native.response cimport Response


cdef void measure_findings(const Response* response, Findings* findings) noexcept nogil
