from cpgen._native.problem cimport Problem


cdef struct Cuts:  # steps at which to try cutting some spans in two
    Py_ssize_t n_spans
    const int* spans  # the start and stop of each
    const int* sizes  # how many of the steps each has
    const int* steps  # ascending within a span


cdef void build_for(Problem* problem, const Cuts* cuts) noexcept nogil
cdef void price_cuts(
    const Problem* problem, const Cuts* cuts, int n_others, double* rises
) noexcept nogil
