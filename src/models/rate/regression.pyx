"""Fits the baseline and the levels by Fisher scoring, and keeps the terms that pay.

Each level is eliminated as its regime ends, so any number of them costs no more than one.
"""

from libc.math cimport INFINITY, fabs, log
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.baseline cimport (
    MAX_TERMS, TREND, add_wave_products, block_share, count_columns, count_terms, fill_columns,
    fill_term, first_ramp, is_wave, score, split_scores, width_of,
)
from cpgen._native.blocks cimport load_stretch
from cpgen._native.kernels cimport BINARY, NORMAL, dot, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.runtime cimport allocate, stopped
from cpgen._native.waves cimport CHUNK

cdef enum:
    MAX_COLUMNS = 2 * MAX_TERMS
    MAX_ITERATIONS = 40
    MAX_REVISIONS = 4

cdef double RIDGE = 0.01  # keeps a coefficient finite when a season has no events at all
cdef double LONGEST_MOVE = 2
cdef double ROUGHLY = 5  # nats in a step, after which the fit is good enough to guide a search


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


cdef inline bint is_optional(const Design* design, int term) noexcept nogil:
    if is_wave(design, term):
        return term > design.keeps_first_wave
    return design.n_waves + design.n_required < term < first_ramp(design)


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


cdef void regress(Regression* fit, double tolerance) noexcept nogil:
    """Fit the terms in use. The baseline's own level becomes the levels' weighted mean."""
    cdef bint is_exact = fit.sheet.record.noise == NORMAL  # after one whole step
    cdef double gain, last = INFINITY, reach = INFINITY if is_exact else LONGEST_MOVE
    for _ in range(MAX_ITERATIONS):
        gain = take_step(fit, NULL, reach)
        if not gain > tolerance or is_exact or stopped(fit.control):
            break
        if gain > last:  # it overshot, as it can where the terms nearly settle every event
            reach /= 2
        last = gain
    average_levels(fit)


cdef void weigh_terms(Regression* fit) noexcept nogil:
    """Wald's gain for each term in use, and the score test's for each of the others."""
    cdef const Design* design = fit.sheet.design
    cdef double[MAX_COLUMNS] pulls
    cdef double* c
    cdef double* v
    cdef double share, shown, weight = 0
    cdef int term, column = 0, p
    cdef Py_ssize_t j
    memset(pulls, 0, sizeof(pulls))
    if take_step(fit, pulls, LONGEST_MOVE) > 4 * ROUGHLY:
        regress(fit, ROUGHLY)
        memset(pulls, 0, sizeof(pulls))
        take_step(fit, pulls, LONGEST_MOVE)
    average_levels(fit)
    p = fit.n_columns
    for j in range(fit.n_regimes):
        weight += fit.information[j]
    for term in range(count_terms(design)):
        c, v = fit.baseline.coefficients[term], fit.covariance + column * (p + 1)
        if not fit.baseline.active[term]:
            c, shown = pulls + 2 * term, weight
            if fit.block_information > 0 and is_wave(design, term):
                share = block_share(design.frequencies[term - 1])
                shown -= fit.block_information * (1 - share * share)
            fit.baseline.gains[term] = (
                (c[0] * c[0] + c[1] * c[1]) * width_of(design, term) / (2 * shown + 1e-12)
            )
        elif width_of(design, term) == 1:
            fit.baseline.gains[term] = c[0] * c[0] / (2 * v[0])
        else:
            fit.baseline.gains[term] = (
                c[0] * c[0] * v[p + 1] - 2 * c[0] * c[1] * v[1] + c[1] * c[1] * v[0]
            ) / (2 * (v[0] * v[p + 1] - v[1] * v[1]))
        column += fit.baseline.active[term] * width_of(design, term)


cdef bint revise_terms(Regression* fit, const double* inflations, char* drops) noexcept nogil:
    """Take in every term that would pay, and drop the weakest that does not.

    One that was dropped twice stays out, so that no two can take turns.
    """
    cdef const Design* design = fit.sheet.design
    cdef int term, weakest = TREND
    cdef double worth, least = PRIORS.wave_price / 2  # or one that goes takes others along
    cdef bint added = False
    weigh_terms(fit)
    for term in range(count_terms(design)):
        worth = fit.baseline.gains[term] / inflations[term]
        if not is_optional(design, term):
            continue
        if not fit.baseline.active[term] and worth > PRIORS.wave_price and drops[term] < 2:
            fit.baseline.active[term] = added = True
        elif fit.baseline.active[term] and worth < least:
            weakest, least = term, worth
    if weakest != TREND:
        fit.baseline.active[weakest] = False
        drops[weakest] += 1
        fit.baseline.coefficients[weakest][0] = fit.baseline.coefficients[weakest][1] = 0
    return added or weakest != TREND


cdef void choose_terms(Regression* fit, const double* inflations) noexcept nogil:
    """Fit, with the terms that pay once each gain is divided by its inflation."""
    cdef const Design* design = fit.sheet.design
    cdef char[MAX_TERMS] drops
    memset(drops, 0, sizeof(drops))
    if count_terms(design) == 1 + design.n_required + design.n_ramps:
        regress(fit, ROUGHLY)
        return
    for _ in range(MAX_REVISIONS + count_columns(fit.sheet.design, fit.baseline)):
        if not revise_terms(fit, inflations, drops) or stopped(fit.control):
            break
        regress(fit, 20 * ROUGHLY)
