from cpgen._native.problem cimport Problem


cdef void attach_costs(Problem* problem, double false_alarms) noexcept nogil
