from libc.stdint cimport uint64_t

from cpgen._native.cells cimport Cells
from cpgen._native.kernels cimport MAX_CELLS, MAX_REGRESSORS, WIDTH, Basis, Filter, Gls, Pairs
from cpgen._native.problem cimport Problem
from cpgen._native.shapes cimport MAX_SHAPES

cdef enum:
    N_BLOCKS = 8  # of WIDTH settings of the swings, which differ only in the slow one's size
    N_SETTINGS = 64
    INDEPENDENT = 64  # one more, with no swings and no inflation
    REMEMBERED = 32  # weighings


cdef struct Evidence:  # what neighbouring steps say of the noise
    double spells  # the chance that they are alike
    double inflation  # of a long total, if they are as in an AR(1) series
    double freedom  # behind a step's variance, beyond what the cells show
    double least_scale  # that a cell's variance can have, over the step's


cdef struct Weighing:  # all of an account's score that depends only on its columns
    double fit
    int setting  # the likeliest
    double slope
    double slope_error
    double slope_price
    double[MAX_SHAPES] sizes
    double[MAX_SHAPES] z_squares
    double[MAX_SHAPES] size_prices
    double[N_SETTINGS + WIDTH] log_posteriors  # of each setting
    double[N_SETTINGS + 1] scales
    double[N_SETTINGS + 1] absorbed  # ln of how much less the shapes say than under white noise


cdef struct Judge:  # scores accounts on one set of cells. Its tables come first, on cache lines
    Filter[N_BLOCKS] filters  # each made when it is first needed
    Gls gls
    Basis[2] bases  # for placements
    Pairs pairs

    # Of the account that was fitted last
    double[MAX_REGRESSORS][MAX_CELLS] regressors
    double[MAX_REGRESSORS + 2][MAX_CELLS] columns  # times the roots; then the residuals
    double[MAX_CELLS] predictor
    double[MAX_CELLS] roots  # of each cell's information
    double[MAX_REGRESSORS] coefficients
    double projection  # of the residuals on the columns, which only their skew leaves
    int n_columns

    const Problem* problem
    Evidence evidence
    double change_price
    double trend_price
    bint may_toggle_trend
    Cells cells
    int n_fixed  # regressors that every account has: the level, and waves that are slow
    double freedom  # cells that are not too empty to show the noise
    double[MAX_CELLS] loadings  # how far a unit of swing moves each residual
    double[3] memories  # in steps: the fast swing's, and the slow one's two
    double[3] unit_variances  # of a swing whose power is 1
    double[3][MAX_CELLS] decays
    double[N_SETTINGS + 1] log_priors  # less the price of fitting the scale
    double[N_SETTINGS + 1] least_scales

    int n_weighed
    uint64_t[REMEMBERED] keys
    Weighing[REMEMBERED] weighings
    const Weighing* latest  # that of the account that was scored last


cdef void open_judge(Judge* judge) noexcept nogil
cdef const Filter* filter_for(Judge* judge, int setting) noexcept nogil
cdef double swing_power(int setting, bint slow) noexcept nogil
cdef int memory_index(int setting, bint slow) noexcept nogil


cdef inline double free_cells(const Judge* judge) noexcept nogil:
    return max(judge.freedom - judge.n_fixed, 1.0)


cdef inline int lane_of(int setting) noexcept nogil:
    return setting % WIDTH


cdef inline double* residuals_of(Judge* judge) noexcept nogil:
    return judge.columns[judge.n_columns]
