"""Fits an account's sizes to the cells, by Fisher scoring."""

from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memset

from cpgen._native.baseline cimport trend_at
from cpgen._native.cells cimport Cells, information_at
from cpgen._native.judge cimport residuals_of
from cpgen._native.kernels cimport BINARY, COUNTS, MAX_CELLS, MAX_REGRESSORS, NORMAL, Tally, kernels
from cpgen._native.shapes cimport height_at
from cpgen._native.totals cimport to_link

cdef enum:
    MAX_ITERATIONS = 30

cdef double LONGEST_MOVE = 2.5  # of the predictor in one iteration
cdef double RIDGE = 1e-4  # keeps a size finite where a regime has no events


cdef inline double dot(const double* x, const double* y, int size) noexcept nogil:
    cdef double total
    kernels().dot(x, y, size, &total)
    return total


cdef double solve(const Judge* judge, double* pulls) noexcept nogil:
    """Turn pulls on the columns into least-squares moves. Returns the square that they explain."""
    cdef double[MAX_REGRESSORS][MAX_REGRESSORS] factor
    cdef double value, explained = 0
    cdef int a, b, k, n = judge.n_columns
    for a in range(n):
        for b in range(a + 1):
            value = dot(judge.columns[a], judge.columns[b], judge.cells.size)
            value *= 1 + 1e-10 * (a == b)  # collinear columns must not turn rounding into a move
            for k in range(b):
                value -= factor[a][k] * factor[b][k]
            factor[a][b] = value / factor[b][b] if b < a else sqrt(max(value, 0.0) + RIDGE)
        for k in range(a):
            pulls[a] -= factor[a][k] * pulls[k]
        pulls[a] /= factor[a][a]
        explained += pulls[a] * pulls[a]
    for a in range(n - 1, -1, -1):
        for k in range(a + 1, n):
            pulls[a] -= factor[k][a] * pulls[k]
        pulls[a] /= factor[a][a]
    return explained


cdef void combine_regressors(const Judge* judge, const double* sizes, double* out) noexcept nogil:
    cdef int a
    memset(out, 0, MAX_CELLS * sizeof(double))
    for a in range(judge.n_columns):
        kernels().combine(sizes[a], judge.regressors[a], 1, out, judge.cells.size, out)


cdef void weigh_cells(Judge* judge, double* fitted) noexcept nogil:
    """The fitted totals, the roots and the columns at the coefficients, with Pearson residuals."""
    cdef const Tally* tally = &judge.problem.tally
    cdef const Cells* cells = &judge.cells
    cdef double* residuals = residuals_of(judge)
    cdef double pace
    cdef int i, a
    combine_regressors(judge, judge.coefficients, judge.predictor)
    kernels().means(tally.noise, judge.predictor, 0, cells.size, fitted)
    memset(residuals, 0, MAX_CELLS * sizeof(double))
    for i in range(cells.size):
        pace = information_at(tally, fitted[i])
        judge.roots[i] = sqrt(cells.weights[i] * pace)
        pace = fitted[i] if tally.noise == COUNTS else pace
        residuals[i] = judge.roots[i] * (cells.totals[i] / cells.weights[i] - fitted[i]) / pace
    kernels().multiply(fitted, cells.weights, cells.size, fitted)
    for a in range(judge.n_columns):
        kernels().multiply(judge.regressors[a], judge.roots, cells.size, judge.columns[a])


cdef void lay_out(Judge* judge, const Account* account) noexcept nogil:
    """The account's regressors, with its last sizes to start from."""
    cdef const Cells* cells = &judge.cells
    cdef const Tally* tally = &judge.problem.tally
    cdef int i, j, a = judge.n_fixed
    cdef double total = 0, weight = 0, mean = cells.mean
    memset(judge.coefficients, 0, sizeof(judge.coefficients))
    if account.sloped:
        for i in range(cells.size):
            judge.regressors[a][i] = trend_at(cells.times[i], judge.problem.n_steps)
        judge.coefficients[a] = account.slope
        a += 1
    for j in range(account.n_shapes):
        for i in range(cells.size):
            judge.regressors[a][i] = height_at(&account.shapes[j], cells.times[i])
        judge.coefficients[a] = min(max(account.shapes[j].size, -LONGEST_MOVE), LONGEST_MOVE)
        a += 1
    judge.n_columns = a
    combine_regressors(judge, judge.coefficients, judge.predictor)
    for i in range(cells.size):
        total += cells.weights[i] * judge.predictor[i]
        weight += cells.weights[i]
    if tally.noise != NORMAL:
        mean = max(min(mean, 1 - 1e-12) if tally.noise == BINARY else mean, 1e-12)
    judge.coefficients[0] = to_link(tally.noise, mean) - total / weight


cdef void fit_account(Judge* judge, Account* account) noexcept nogil:
    """Fit the sizes as if the cells were independent, and leave the deviance residuals."""
    cdef const Tally* tally = &judge.problem.tally
    cdef const Cells* cells = &judge.cells
    cdef double[MAX_CELLS] fitted, shifts
    cdef double[MAX_REGRESSORS] moves
    cdef double longest
    cdef int i, a, turn
    lay_out(judge, account)
    cdef double* residuals = residuals_of(judge)
    for turn in range(MAX_ITERATIONS + 1):
        weigh_cells(judge, fitted)
        for a in range(judge.n_columns):
            moves[a] = dot(judge.columns[a], residuals, cells.size) - RIDGE * judge.coefficients[a]
        if solve(judge, moves) < 0.02 or turn == MAX_ITERATIONS:
            break
        combine_regressors(judge, moves, shifts)
        longest = LONGEST_MOVE
        for i in range(cells.size if tally.noise != NORMAL else 0):
            longest = max(longest, fabs(shifts[i]))
        for a in range(judge.n_columns):
            judge.coefficients[a] += moves[a] * LONGEST_MOVE / longest
    kernels().deviances(
        tally.noise, tally.shape, cells.totals, cells.weights, fitted, cells.size, shifts
    )
    for i in range(cells.size):
        residuals[i] = copysign(sqrt(2 * max(shifts[i], 0.0)), residuals[i])
    for a in range(judge.n_columns):
        moves[a] = dot(judge.columns[a], residuals, cells.size)
    judge.projection = solve(judge, moves)
    a = judge.n_columns - account.n_shapes
    account.slope = judge.coefficients[a - 1] if account.sloped else 0
    for i in range(account.n_shapes):
        account.shapes[i].size = judge.coefficients[a + i]
