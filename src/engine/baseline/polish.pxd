from cpgen._native.kernels cimport Noise
from cpgen._native.runtime cimport Control
from cpgen._native.source cimport Source


cdef struct Group:
    double slope  # of its log likelihood in a common effect
    double information
    double events  # its means, each times its information
    double wildest  # the largest slope
    double wild_slope  # and that unit's part
    double wild_information
    double centre
    double effect  # out: of the last polish
    double factor  # the same on a rate or on odds
    int size


cdef struct Table:  # units of time, and a predictor for each
    Noise noise
    bint has_outliers  # which 0/1 events cannot have
    int size
    double* totals
    double* weights
    double* predictor  # as a value, a rate or odds
    double* means
    double* slopes
    double* information
    double* residuals  # in deviations, and no further out than a few
    int* blocks  # runs of units, each with a level of its own
    int* keys  # each unit's group under the key in hand, or -1
    int n_blocks
    Group* groups
    double deviation  # of the residuals, over that which the information gives


cdef bint open_table(
    Table* table, const Source* source, int size, int n_groups, Control* control
) noexcept nogil
cdef void close_table(Table* table) noexcept nogil
cdef void start_table(Table* table) noexcept nogil
cdef void polish(
    Table* table, const int* keys, int n_groups, bint fresh, double share
) noexcept nogil
cdef void standardise(Table* table) noexcept nogil
cdef double variance_ratio(Table* table, int n_groups) noexcept nogil
