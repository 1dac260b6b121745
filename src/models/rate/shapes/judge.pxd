from cpgen._native.cells cimport Cells
from cpgen._native.kernels cimport MAX_CELLS, MAX_REGRESSORS, WIDTH, Gls
from cpgen._native.problem cimport Problem

cdef enum:
    N_SETTINGS = 64  # of the swings: blocks of WIDTH, which differ only in the slow one's size
    INDEPENDENT = 64  # one more, with no swings and no inflation


cdef struct Evidence:  # what neighbouring steps say of the noise
    double spells  # the chance that they are alike
    double inflation  # of a long total, if they are as in an AR(1) series
    double freedom  # behind a step's variance, beyond what the cells show
    double least_scale  # that a cell's variance can have, over the step's


cdef struct Judge:  # scores accounts on one set of cells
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
    double[3] jitters  # what a swing of variance 1 adds between steps, over their own variance
    double[3][MAX_CELLS] decays
    double[N_SETTINGS + 1] log_priors

    # Of the account that was fitted last
    int n_columns
    double[MAX_REGRESSORS][MAX_CELLS] regressors
    double[MAX_REGRESSORS + 1][MAX_CELLS] columns  # times the roots; then the residuals
    double[MAX_CELLS] predictor
    double[MAX_CELLS] roots  # of each cell's information
    double[MAX_REGRESSORS] coefficients
    double projection  # of the residuals on the columns, which only their skew leaves

    # Of the account that was scored last, for each setting
    double[N_SETTINGS + 1] log_posteriors
    double[N_SETTINGS + 1] scales
    double[N_SETTINGS + 1] absorbed  # ln of how much less its shapes say than under white noise

    Gls gls
    int block  # of settings, that it was last run on
    double[WIDTH * (3 * MAX_CELLS + (MAX_REGRESSORS + 1) * (MAX_REGRESSORS + 1))] scratch
    double[MAX_CELLS + 1][MAX_CELLS + MAX_REGRESSORS + 2 * WIDTH + 4] table  # for placements


cdef void open_judge(Judge* judge) noexcept nogil
cdef double swing_power(int setting, bint slow) noexcept nogil
cdef double swing_variance(const Judge* judge, int setting, bint slow) noexcept nogil
cdef int memory_index(int setting, bint slow) noexcept nogil


cdef inline int lane_of(int setting) noexcept nogil:
    return setting % WIDTH


cdef inline double* residuals_of(Judge* judge) noexcept nogil:
    return judge.columns[judge.n_columns]
