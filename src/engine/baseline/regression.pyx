"""The generalised linear model, by Fisher's scoring. Its levels are solved apart from its terms,
so that the cost is linear in their number.
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.cholesky cimport factorise, solve
from cpgen._native.kernels cimport NORMAL, WIDTH, kernels
from cpgen._native.rows cimport lay_rows, release_rows
from cpgen._native.runtime cimport allocate, count_runs, count_up_to, on_a_line, stopped
from cpgen._native.shapes cimport release_shapes
from cpgen._native.source cimport possible_rate, to_link
from cpgen._native.terms cimport ROWS, count_columns, fill_columns

cdef enum:
    MOST_ROUNDS = 30

# a prior deviation of 10 on a log rate, against terms that empty a stretch
cdef double RIDGE = 0.01
cdef double LONGEST_MOVE = 3  # of a log rate in one round, beyond which its curvature says little


cdef void release_regression(Regression* fit) noexcept nogil:
    release_rows(&fit.rows)
    release_shapes(&fit.terms.curves)
    free(fit.levels)
    fit.levels = NULL


cdef bint make_room(Regression* fit, Control* control) noexcept nogil:
    cdef Py_ssize_t n = fit.rows.n_levels, p = count_columns(&fit.terms)
    free(fit.levels)
    fit.n_columns = <int>p
    fit.levels = <double*>allocate(n * (3 + p) + p * (2 + 2 * p + ROWS) + WIDTH, 8, control)
    fit.coefficients, fit.information = fit.levels + n, fit.levels + n + p
    fit.slopes, fit.centres = fit.information + n, fit.information + 2 * n + p
    fit.factor, fit.covariance = fit.centres + n * p, fit.centres + (n + p) * p
    fit.columns = on_a_line(fit.covariance + p * p)
    return fit.levels != NULL


cdef void start_levels(Regression* fit) noexcept nogil:
    """Each at its mean rate. One with no events, or only events, is given half of one."""
    cdef Rows* rows = &fit.rows
    cdef double* totals = fit.slopes
    cdef double* weights = fit.information
    cdef double rate, total, weight
    cdef int run, level, row = 0
    for run in range(rows.run_stops.size):
        level = rows.run_levels.items[run]
        total, weight = totals[level], weights[level]
        while row < rows.run_stops.items[run]:
            total, weight, row = total + rows.totals[row], weight + rows.weights[row], row + 1
        totals[level], weights[level] = total, weight
    row = 0
    for run in range(rows.run_stops.size):
        level = rows.run_levels.items[run]
        rate = possible_rate(fit.noise, totals[level], weights[level]) if weights[level] else 0.5
        fit.levels[level] = to_link(fit.noise, rate)
        rate -= totals[level] / max(weights[level], 1e-300)
        while row < rows.run_stops.items[run]:
            rows.totals[row] += rate * rows.weights[row]
            row += 1


cdef void predict_rows(Regression* fit, int first, int size, double* predictor) noexcept nogil:
    cdef const Rows* rows = &fit.rows
    cdef int i, stop, start = 0
    cdef int run = <int>count_up_to(rows.run_stops.items, rows.run_stops.size, first)
    cdef double level
    while start < size:
        level = fit.levels[rows.run_levels.items[run]]
        stop = min(rows.run_stops.items[run] - first, size)
        for i in range(start, stop):
            predictor[i] = level
        start, run = stop, run + 1
    memset(predictor + size, 0, (-size & (WIDTH - 1)) * sizeof(double))
    fill_columns(&fit.terms, rows.times + first, size, fit.columns)
    kernels().add_columns(
        predictor, fit.coefficients, fit.columns, ROWS, fit.n_columns, size, predictor
    )


cdef void score_rows(
    Regression* fit, int first, int size, double* slopes, double* information
) noexcept nogil:
    """Of at most ROWS, from a multiple of that. It leaves their columns in the fit."""
    cdef double[ROWS] predictor
    predict_rows(fit, first, size, predictor)
    kernels().means(fit.noise, predictor, 0, size, predictor)
    kernels().scores(
        fit.noise, fit.dispersion, fit.rows.totals + first, fit.rows.weights + first, predictor,
        size, slopes, information,
    )


cdef void add_levels(
    Regression* fit, int first, int size, const double* slopes, const double* information
) noexcept nogil:
    cdef const Rows* rows = &fit.rows
    cdef double[ROWS] own
    cdef double* centres
    cdef double* products = fit.covariance  # which is not yet in use
    cdef double slope, total
    cdef int a, i, level, low, stop, start = 0
    cdef int run = <int>count_up_to(rows.run_stops.items, rows.run_stops.size, first)
    while start < size:
        level, stop = rows.run_levels.items[run], min(rows.run_stops.items[run] - first, size)
        low, centres, slope, total = start & -WIDTH, fit.centres + level * fit.n_columns, 0, 0
        memset(own + low, 0, (stop - low + (-stop & (WIDTH - 1))) * sizeof(double))
        for i in range(start, stop):
            slope, total, own[i] = slope + slopes[i], total + information[i], information[i]
        fit.slopes[level] = fit.slopes[level] + slope
        fit.information[level] = fit.information[level] + total
        kernels().dots(own + low, fit.columns + low, ROWS, fit.n_columns, stop - low, products)
        for a in range(fit.n_columns):
            centres[a] += products[a]
        start, run = stop, run + 1


cdef void add_up_rows(Regression* fit, Control* control) noexcept nogil:
    cdef double[ROWS] slopes, information
    cdef double[ROWS + WIDTH] room
    cdef double* weighted = on_a_line(room)
    cdef int a, b, piece, first, size, n = fit.rows.n_levels, p = fit.n_columns
    cdef double* products = fit.covariance  # which is not yet in use
    memset(fit.information, 0, (fit.covariance - fit.information) * sizeof(double))
    for piece in range(count_runs(fit.rows.size, ROWS)):
        first = piece * ROWS
        if first % (64 * ROWS) == 32 * ROWS and stopped(control):
            return
        size = min(fit.rows.size - first, <int>ROWS)
        score_rows(fit, first, size, slopes, information)
        add_levels(fit, first, size, slopes, information)
        kernels().dots(slopes, fit.columns, ROWS, p, size, products)
        for a in range(p):
            fit.slopes[n + a] += products[a]
        for a in range(p):
            kernels().multiply(fit.columns + a * ROWS, information, size, weighted)
            kernels().dots(weighted, fit.columns, ROWS, a + 1, size, products)
            for b in range(a + 1):
                fit.factor[a * p + b] += products[b]


cdef void take_out_levels(Regression* fit) noexcept nogil:
    """Leaves the information and the slopes of the coefficients, with each level at its best."""
    cdef double* centres
    cdef double own
    cdef int a, b, level, n = fit.rows.n_levels, p = fit.n_columns
    for level in range(n):
        fit.information[level] = own = max(fit.information[level], 1e-12)
        centres = fit.centres + level * p
        for a in range(p):
            centres[a] /= own
            fit.slopes[n + a] -= centres[a] * fit.slopes[level]
            for b in range(a + 1):
                fit.factor[a * p + b] -= centres[a] * centres[b] * own
    own = 1e-6 if fit.noise == NORMAL else RIDGE
    for a in range(p):
        fit.factor[a * p + a] += own
        fit.slopes[n + a] -= own * fit.coefficients[a]
    factorise(fit.factor, p, p)


cdef double improve(Regression* fit) noexcept nogil:
    """Take Fisher's step, and return twice the gain that it promises."""
    cdef int a, level, n = fit.rows.n_levels, p = fit.n_columns
    cdef double* moves = fit.covariance
    cdef double move, gain = 0, longest = 0
    memcpy(moves, fit.slopes + n, p * sizeof(double))
    solve(fit.factor, p, p, moves)
    for a in range(p):
        gain, longest = gain + moves[a] * fit.slopes[n + a], max(longest, fabs(moves[a]))
    cdef double share = 1 if fit.noise == NORMAL else min(LONGEST_MOVE / max(longest, 1e-300), 1.0)
    for a in range(p):
        fit.coefficients[a] += share * moves[a]
    for level in range(n):
        move = fit.slopes[level] / fit.information[level]
        gain += move * fit.slopes[level]
        if fit.noise != NORMAL:
            move = min(max(move, -LONGEST_MOVE / 2), LONGEST_MOVE / 2)
        for a in range(p):
            move -= fit.centres[level * p + a] * share * moves[a]
        fit.levels[level] += move
    return gain


cdef void measure_extent(Regression* fit) noexcept nogil:
    """Of the predictor, once it is fitted."""
    cdef double[ROWS] predictor
    cdef double[3] extent
    cdef int piece, size
    fit.lowest, fit.highest = INFINITY, -INFINITY
    for piece in range(count_runs(fit.rows.size, ROWS)):
        size = min(fit.rows.size - piece * ROWS, <int>ROWS)
        predict_rows(fit, piece * ROWS, size, predictor)
        kernels().survey(predictor, size, extent)
        fit.lowest, fit.highest = min(fit.lowest, extent[0]), max(fit.highest, extent[1])


cdef bint regress(
    Regression* fit, Bins* bins, const Shapes* shapes, bint clipped, double tolerance,
    Control* control,
) noexcept nogil:
    """On the chosen terms and these shapes, until a round gains less than the tolerance."""
    cdef int a
    fit.noise, fit.dispersion = bins.source.noise, bins.dispersion
    if not lay_rows(&fit.rows, bins, &fit.terms, shapes, clipped, control):
        return False
    if not make_room(fit, control):
        return False
    start_levels(fit)
    for _ in range(MOST_ROUNDS):
        add_up_rows(fit, control)
        take_out_levels(fit)
        if stopped(control) or improve(fit) < tolerance or fit.noise == NORMAL:
            break
    memset(fit.covariance, 0, fit.n_columns * fit.n_columns * sizeof(double))
    for a in range(fit.n_columns):
        fit.covariance[a * fit.n_columns + a] = 1
        solve(fit.factor, fit.n_columns, fit.n_columns, fit.covariance + a * fit.n_columns)
    return not stopped(control)
