from cpgen._native.problem cimport Problem


cdef void attach_costs(Problem* problem, int n_observed, double false_alarms) noexcept nogil
