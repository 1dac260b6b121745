"""Fits the baseline and the levels by Fisher scoring.

Each level is eliminated as its regime ends, so any number of them costs no more than one.
"""

from libc.math cimport INFINITY, fabs, log
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.baseline cimport (
    add_wave_products, count_terms, fill_columns, fill_term, first_ramp, is_optional, score,
    split_scores, width_of,
)
from cpgen._native.blocks cimport load_stretch
from cpgen._native.kernels cimport BINARY, NORMAL, dot, kernels
from cpgen._native.runtime cimport allocate, stopped
from cpgen._native.waves cimport CHUNK

cdef enum:
    MAX_ITERATIONS = 40

cdef double RIDGE = 0.01  # keeps a coefficient finite when a season has no events at all
cdef double LONGEST_MOVE = 2


cdef bint open_regression(
    Regression* fit, Sheet* sheet, Baseline* baseline, int n_regimes, Control* control
) noexcept nogil:
    """The caller then fills in the dispersion, the bounds and the levels to start from."""
    cdef Py_ssize_t most = count_terms(sheet.design) + sheet.design.n_waves
    fit.sheet, fit.baseline, fit.control, fit.n_regimes = sheet, baseline, control, n_regimes
    fit.bounds = <int*>allocate(2 * <Py_ssize_t>n_regimes + 1, sizeof(int), control)
    fit.levels = <double*>allocate((3 + most) * n_regimes + most * most, sizeof(double), control)
    if fit.bounds == NULL or fit.levels == NULL:
        return False
    fit.twins = fit.bounds + n_regimes + 1
    fit.information, fit.moves = fit.levels + n_regimes, fit.levels + 2 * <Py_ssize_t>n_regimes
    fit.centres = fit.moves + n_regimes
    fit.covariance = fit.centres + most * n_regimes
    return True


cdef void close_regression(Regression* fit) noexcept nogil:
    free(fit.bounds)
    free(fit.levels)


cdef void start_levels(Regression* fit) noexcept nogil:
    """From each regime's hits and misses, where no totals are at hand."""
    cdef Sheet* sheet = fit.sheet
    cdef double hits, misses
    cdef int j, first
    for j in range(fit.n_regimes):
        first, hits, misses = fit.bounds[j], 0, 1e-12
        while first < fit.bounds[j + 1] and not stopped(fit.control):
            load_stretch(sheet, first, fit.bounds[j + 1], fit.baseline.level)
            split_scores(sheet, fit.dispersion)
            hits += dot(sheet.hits, sheet.seen, sheet.size)
            misses += dot(sheet.misses, sheet.seen, sheet.size)
            first += sheet.size * sheet.width
        fit.levels[j] = fit.baseline.level + (
            hits / misses if sheet.record.noise == NORMAL else log((hits + 0.1) / (misses + 0.1))
        )


cdef void add_outsiders(const Sheet* sheet, const double* slopes, double* pulls) noexcept nogil:
    """Add up how hard the residuals pull on each term that is not in use."""
    cdef int term
    if sheet.design.n_waves:
        add_wave_products(sheet, slopes, pulls + 2)
    for term in range(1 + sheet.design.n_waves, first_ramp(sheet.design)):
        if is_optional(sheet.design, term) and not sheet.baseline.active[term]:
            fill_term(sheet, term, sheet.scratch)
            pulls[2 * term] += dot(slopes, sheet.scratch, sheet.size)


cdef void add_regime(Regression* fit, Py_ssize_t j, double* gradient, double* pulls) noexcept nogil:
    """Add a regime and its twins to the gradient and Hessian, less what their level explains."""
    cdef Sheet* sheet = fit.sheet
    cdef double[MAX_COLUMNS + 1] sums  # of products with `seen`, and then with the columns
    cdef double* centre = fit.centres + j * fit.n_columns
    cdef double slope = 0, weight = 1e-12, events = 0, steps = 0
    cdef int a, b, size, p = fit.n_columns, first = fit.bounds[j]
    cdef Py_ssize_t twin = j
    memset(centre, 0, p * sizeof(double))
    while first < fit.bounds[twin + 1] and not stopped(fit.control):
        load_stretch(sheet, first, fit.bounds[twin + 1], fit.levels[j])
        size = sheet.size
        first += size * sheet.width
        if first == fit.bounds[twin + 1] and fit.twins[twin]:
            twin = fit.twins[twin]
            first = fit.bounds[twin]
        score(sheet, fit.dispersion)
        fill_columns(sheet)
        sums[0] = dot(sheet.weights, sheet.seen, size)
        weight += sums[0]
        fit.block_information += sums[0] * (sheet.width > 1)
        if events == 0 or events == steps:  # all that matters is whether either stays so
            events += dot(sheet.amounts, sheet.seen, size)
            steps += dot(sheet.seen, sheet.seen, size)
        kernels().dots(sheet.slopes, sheet.seen, CHUNK, p + 1, size, sums)
        slope += sums[0]
        for a in range(p):
            gradient[a] += sums[a + 1]
        for a in range(p):
            kernels().multiply(sheet.weights, sheet.columns + a * CHUNK, size, sheet.scratch)
            kernels().dots(sheet.scratch, sheet.seen, CHUNK, a + 2, size, sums)
            centre[a] += sums[0]
            for b in range(a + 1):
                fit.covariance[a * p + b] += sums[b + 1]
        if pulls != NULL:
            add_outsiders(sheet, sheet.slopes, pulls)
    for a in range(p):
        centre[a] /= weight
        gradient[a] -= centre[a] * slope
        for b in range(a + 1):
            fit.covariance[a * p + b] -= weight * centre[a] * centre[b]
    if sheet.record.noise != NORMAL and events == 0:  # half an event keeps the level finite
        slope += 0.5 / (1 + fit.dispersion * (
            1 if sheet.record.noise == BINARY else 0.5 / max(steps, 1.0)
        ))
    elif sheet.record.noise == BINARY and events == steps:
        slope -= 0.5 / (1 + fit.dispersion)
    fit.information[j], fit.moves[j] = weight, slope / weight
    twin = fit.twins[j]
    while twin:
        fit.information[twin], fit.moves[twin] = weight, slope / weight
        fit.levels[twin] = fit.levels[j]
        memcpy(fit.centres + twin * p, centre, p * sizeof(double))
        twin = fit.twins[twin]


cdef void invert(double* matrix, int size) noexcept nogil:
    """Invert a positive definite matrix, given by its lower triangle, in place."""
    cdef int k, a, b
    cdef double pivot, factor
    for a in range(size):
        for b in range(a):
            matrix[b * size + a] = matrix[a * size + b]
    for k in range(size):
        pivot = 1 / max(matrix[k * size + k], RIDGE)
        matrix[k * size + k] = 1
        for b in range(size):
            matrix[k * size + b] *= pivot
        for a in range(size):
            if a != k:
                factor, matrix[a * size + k] = matrix[a * size + k], 0
                for b in range(size):
                    matrix[a * size + b] -= factor * matrix[k * size + b]


cdef int list_coefficients(const Regression* fit, double** places) noexcept nogil:
    cdef int term, k, count = 0
    for term in range(count_terms(fit.sheet.design)):
        for k in range(fit.baseline.active[term] * width_of(fit.sheet.design, term)):
            places[count] = &fit.baseline.coefficients[term][k]
            count += 1
    return count


cdef double take_step(Regression* fit, double* pulls, double reach) noexcept nogil:
    """One step of Fisher scoring, of at most `reach`. Returns the gain that a whole one expects."""
    cdef double* coefficients[MAX_COLUMNS]
    cdef double[MAX_COLUMNS] gradient, moves
    cdef int a, b, p = list_coefficients(fit, coefficients)
    cdef Py_ssize_t j
    cdef double gain = 0, excess = 1
    fit.n_columns, fit.block_information = p, 0
    memset(fit.covariance, 0, p * p * sizeof(double))
    for a in range(p):
        gradient[a], fit.covariance[a * p + a] = -RIDGE * coefficients[a][0], RIDGE
    if pulls != NULL:
        memset(pulls, 0, MAX_COLUMNS * sizeof(double))
    memset(fit.information, 0, fit.n_regimes * sizeof(double))
    for j in range(fit.n_regimes):
        if fit.information[j] == 0:  # or it came with an earlier twin
            add_regime(fit, j, gradient, pulls)
    for a in range(p):  # collinear columns must not turn rounding into a step
        fit.covariance[a * p + a] *= 1 + 1e-9
    invert(fit.covariance, p)
    for a in range(p):
        moves[a] = 0
        for b in range(p):
            moves[a] += fit.covariance[a * p + b] * gradient[b]
        gain += moves[a] * gradient[a] / 2
        excess = max(excess, fabs(moves[a]) / reach)
    for a in range(p):
        coefficients[a][0] += moves[a] / excess
    for j in range(fit.n_regimes):
        gain += fit.moves[j] * fit.moves[j] * fit.information[j] / 2
        fit.levels[j] += min(max(fit.moves[j], -reach), reach)
        for a in range(p):  # never cut short, or the step could lead downhill
            fit.levels[j] -= fit.centres[j * p + a] * moves[a] / excess
    return gain


cdef void average_levels(Regression* fit) noexcept nogil:
    cdef double total = 0, weight = 0
    cdef Py_ssize_t j
    for j in range(fit.n_regimes):
        total += fit.information[j] * fit.levels[j]
        weight += fit.information[j]
    fit.baseline.level = total / weight


cdef void regress(Regression* fit, double tolerance, double* pulls) noexcept nogil:
    """Fit the terms in use. The baseline's own level becomes the levels' weighted mean.

    `pulls`, unless NULL, gets those on the other terms from before the last step.
    """
    cdef bint is_exact = fit.sheet.record.noise == NORMAL  # after one whole step
    cdef double gain, last = INFINITY, reach = INFINITY if is_exact else LONGEST_MOVE
    for _ in range(MAX_ITERATIONS):
        gain = take_step(fit, pulls, reach)
        if not gain > tolerance or (is_exact and pulls == NULL) or stopped(fit.control):
            break
        if gain > last:  # it overshot, as it can where the terms nearly settle every event
            reach /= 2
        last = gain
    average_levels(fit)


cdef double drop_column(Regression* fit, double** coefficients, int column) noexcept nogil:
    """Set its coefficient to 0, and move the rest as the last step's curvature says.

    Returns the longest move.
    """
    cdef double* covariance = fit.covariance
    cdef double[MAX_COLUMNS] own, moves
    cdef double longest = 0, size = coefficients[column][0]
    cdef int a, b, p = fit.n_columns
    cdef Py_ssize_t j, kept = 0
    memcpy(own, covariance + column * p, p * sizeof(double))
    for a in range(p):
        moves[a] = -size * (own[a] / own[column])
        coefficients[a][0] += moves[a]
        longest = max(longest, fabs(moves[a]))
        for b in range(p if a != column else 0):
            if b != column:
                covariance[kept] = covariance[a * p + b] - own[a] * own[b] / own[column]
                kept += 1
    kept = 0
    for j in range(fit.n_regimes):
        for a in range(p):
            fit.levels[j] -= fit.centres[j * p + a] * moves[a]
            if a != column:
                fit.centres[kept] = fit.centres[j * p + a]
                kept += 1
    fit.n_columns -= 1
    return longest


cdef double drop_term(Regression* fit, int term) noexcept nogil:
    """Take it out of a fit, without a pass over the record. Returns the longest move that made."""
    cdef double* coefficients[MAX_COLUMNS]
    cdef double longest = 0
    cdef int k, column = 0
    list_coefficients(fit, coefficients)
    while coefficients[column] != &fit.baseline.coefficients[term][0]:
        column += 1
    for _ in range(width_of(fit.sheet.design, term)):
        longest = max(longest, drop_column(fit, coefficients, column))
        for k in range(column, fit.n_columns):
            coefficients[k] = coefficients[k + 1]
    fit.baseline.active[term] = False
    average_levels(fit)
    return longest
