from cpgen._native.bins cimport Bins
from cpgen._native.kernels cimport Noise
from cpgen._native.rows cimport Rows
from cpgen._native.runtime cimport Control
from cpgen._native.shapes cimport Shapes
from cpgen._native.terms cimport Terms


cdef struct Regression:  # of the rows on their levels and terms, as if steps were independent
    Terms terms
    Rows rows
    Noise noise
    double dispersion
    int n_columns
    double* levels
    double* information  # on each level, were the terms known
    double* centres  # each level's weighted mean of each column
    double* coefficients
    double* covariance  # of those
    double lowest  # of the predictor
    double highest

    double* columns  # room for ROWS of each
    double* slopes  # of the log likelihood in each level, and then in each coefficient
    double* factor  # of the coefficients' information


cdef bint regress(
    Regression* fit, Bins* bins, const Shapes* shapes, bint clipped, double tolerance,
    Control* control,
) noexcept nogil
cdef void score_rows(
    Regression* fit, int first, int size, double* slopes, double* information
) noexcept nogil
cdef void release_regression(Regression* fit) noexcept nogil
cdef void measure_extent(Regression* fit) noexcept nogil
