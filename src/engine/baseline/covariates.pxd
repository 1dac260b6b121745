from cpgen._native.record cimport MAX_COVARIATES
from cpgen._native.runtime cimport Control


cdef enum Role:
    NUMBER  # which may bend too
    PART  # of a category or a direction
    EXTRA  # such a part that is kept only if it pays
    GAPS  # only where it is NaN counts
    BEND
    RUN


cdef struct Given:  # a column as it was measured
    const double* values  # NaN where it is unknown
    Role role


cdef struct Column:
    int source  # its place among those given
    Role role
    double spread  # of what it measures, that 1 in its values stands for
    int step  # at which it is itself a step; or 0


cdef struct Encoding:  # it starts as zeros
    double* rows  # each column's steps: with mean 0 and variance 1, and 0 where it is unknown
    Py_ssize_t capacity
    Column[MAX_COVARIATES] columns
    int size
    int n_required  # these come first
    int n_taken  # of those given; fewer than all, if the next would be one too many


cdef void encode_covariates(
    const double* amounts, int n_steps, const Given* given, int count, Encoding* out,
    Control* control,
) noexcept nogil
