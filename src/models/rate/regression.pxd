from cpgen._native.baseline cimport MAX_TERMS, Baseline, Sheet
from cpgen._native.runtime cimport Control

cdef enum:
    MAX_COLUMNS = 2 * MAX_TERMS


cdef struct Regression:  # the baseline, fitted together with a level for each regime
    Sheet* sheet
    Baseline* baseline  # the sheet's
    Control* control
    double dispersion
    int n_regimes
    int* bounds  # as steps, from 0 to T
    int* twins  # the next regime that shares the level of each; 0 if none does
    double* levels

    # Out, as if steps were independent
    int n_columns
    double* information  # on each level, were the baseline known
    double* centres  # each regime's weighted mean of each column
    double* covariance  # of the coefficients

    double block_information  # the part of all the levels' that came from blocks
    double* moves  # of each level, were the baseline to stay


cdef bint open_regression(
    Regression* fit, Sheet* sheet, Baseline* baseline, int n_regimes, Control* control
) noexcept nogil
cdef void close_regression(Regression* fit) noexcept nogil
cdef void start_levels(Regression* fit) noexcept nogil
cdef void regress(Regression* fit, double tolerance, double* pulls) noexcept nogil
cdef double drop_term(Regression* fit, int term) noexcept nogil
