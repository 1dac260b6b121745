"""Fits an account's sizes to the cells, by Fisher scoring."""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from cpgen._native.baseline cimport to_link, trend_at
from cpgen._native.cells cimport Cells
from cpgen._native.judge cimport residuals_of
from cpgen._native.kernels cimport (
    BINARY, MAX_CELLS, MAX_REGRESSORS, NORMAL, WIDTH, Tally, dot, kernels,
)
from cpgen._native.shapes cimport fill_heights

cdef enum:
    MAX_ITERATIONS = 30

cdef double LONGEST_MOVE = 2.5  # of the predictor in one iteration
cdef double RIDGE = 1e-4  # keeps a size finite where a regime has no events


ctypedef double[MAX_REGRESSORS] Row


cdef void factorise(const Judge* judge, Row* factor) noexcept nogil:
    """Cholesky's, of the columns' products, with the reciprocals of its diagonal."""
    cdef double value
    cdef int a, b, k, size = judge.cells.size
    for a in range(judge.n_columns):
        kernels().dots(judge.columns[a], judge.columns[0], MAX_CELLS, a + 1, size, factor[a])
        factor[a][a] *= 1 + 1e-10  # collinear columns must not turn rounding into a move
    for b in range(judge.n_columns):
        for a in range(b, judge.n_columns):
            value = factor[a][b]
            for k in range(b):
                value -= factor[a][k] * factor[b][k]
            factor[a][b] = value * factor[b][b] if b < a else 1 / sqrt(max(value, 0.0) + RIDGE)


cdef double solve(Judge* judge, Row* factor, double ridge, double* moves) noexcept nogil:
    """The moves that fit the residuals best. Returns the square that they explain."""
    cdef double explained = 0
    cdef int a, k, n = judge.n_columns
    kernels().dots(residuals_of(judge), judge.columns[0], MAX_CELLS, n, judge.cells.size, moves)
    for a in range(n):
        moves[a] -= ridge * judge.coefficients[a]
    for a in range(n):
        moves[a] *= factor[a][a]
        explained += moves[a] * moves[a]
        for k in range(a + 1, n):
            moves[k] -= factor[k][a] * moves[a]
    for a in range(n - 1, -1, -1):
        moves[a] *= factor[a][a]
        for k in range(a):
            moves[k] -= factor[a][k] * moves[a]
    return explained


cdef void combine_regressors(const Judge* judge, const double* sizes, double* out) noexcept nogil:
    cdef int size = judge.cells.size
    memset(out, 0, ((size + WIDTH - 1) & -WIDTH) * sizeof(double))
    kernels().add_columns(out, sizes, judge.regressors[0], MAX_CELLS, judge.n_columns, size, out)


cdef void weigh_cells(Judge* judge, double* means) noexcept nogil:
    """The means, the roots and the Pearson residuals at the coefficients."""
    cdef const Tally* tally = &judge.problem.tally
    cdef const Cells* cells = &judge.cells
    combine_regressors(judge, judge.coefficients, judge.predictor)
    kernels().means(tally.noise, judge.predictor, 0, cells.size, means)
    kernels().pearson(
        tally, cells.totals, cells.weights, means, cells.size, residuals_of(judge), judge.roots
    )


cdef void lay_out(Judge* judge, const Account* account) noexcept nogil:
    """The account's regressors, with its last sizes to start from."""
    cdef const Cells* cells = &judge.cells
    cdef const Tally* tally = &judge.problem.tally
    cdef int i, j, a = judge.n_fixed
    cdef double mean = cells.mean, pace = 1.0 / judge.problem.n_steps
    memset(judge.coefficients, 0, a * sizeof(double))
    if account.sloped:
        for i in range(cells.size):
            judge.regressors[a][i] = trend_at(cells.times[i], pace)
        judge.coefficients[a] = account.slope
        a += 1
    for j in range(account.n_shapes):
        fill_heights(&account.shapes[j], cells.times, cells.size, judge.regressors[a])
        judge.coefficients[a] = min(max(account.shapes[j].size, -LONGEST_MOVE), LONGEST_MOVE)
        a += 1
    judge.n_columns = a
    combine_regressors(judge, judge.coefficients, judge.predictor)
    if tally.noise != NORMAL:
        mean = max(min(mean, 1 - 1e-12) if tally.noise == BINARY else mean, 1e-12)
    judge.coefficients[0] = to_link(tally.noise, mean) - (
        dot(cells.weights, judge.predictor, cells.size)
        / dot(cells.weights, judge.regressors[0], cells.size)
    )


cdef void fit_account(Judge* judge, Account* account) noexcept nogil:
    """Fit the sizes as if the cells were independent, and leave the deviance residuals."""
    cdef const Tally* tally = &judge.problem.tally
    cdef const Cells* cells = &judge.cells
    cdef double[MAX_CELLS] fitted, shifts
    cdef Row[MAX_REGRESSORS] factor
    cdef Row moves
    cdef double longest
    cdef int i, a, turn
    lay_out(judge, account)
    for turn in range(MAX_ITERATIONS + 1):
        weigh_cells(judge, fitted)
        if turn == 0 or tally.noise != NORMAL:  # whose roots stay as they are
            for a in range(judge.n_columns):
                kernels().multiply(judge.regressors[a], judge.roots, cells.size, judge.columns[a])
            factorise(judge, factor)
        if solve(judge, factor, RIDGE, moves) < 0.02 or turn == MAX_ITERATIONS:
            break
        longest = 0
        for a in range(judge.n_columns if tally.noise != NORMAL else 0):
            longest += fabs(moves[a])  # a bound, since no regressor is beyond 1
        if longest > LONGEST_MOVE:
            combine_regressors(judge, moves, shifts)
            longest = 0
            for i in range(cells.size):
                longest = max(longest, fabs(shifts[i]))
        for a in range(judge.n_columns):
            judge.coefficients[a] += moves[a] * LONGEST_MOVE / max(longest, LONGEST_MOVE)
    if tally.noise != NORMAL:
        kernels().multiply(fitted, cells.weights, cells.size, fitted)
        kernels().deviances(
            tally.noise, tally.shape, cells.totals, cells.weights, fitted, cells.size, shifts
        )
        kernels().signed_roots(shifts, cells.size, residuals_of(judge))
    judge.projection = solve(judge, factor, 0, moves)
    a = judge.n_columns - account.n_shapes
    account.slope = judge.coefficients[a - 1] if account.sloped else 0
    for i in range(account.n_shapes):
        account.shapes[i].size = judge.coefficients[a + i]
