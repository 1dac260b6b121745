from cpgen._native.datings cimport Datings
from cpgen._native.grouping cimport Findings
from cpgen._native.response cimport Response


cdef void date_episodes(
    const Response* response, Findings* findings, Datings* datings
) noexcept nogil
