"""Prices every placement of every kind of shape at once.

A box is the difference of two steps, and a ramp that of two kinks. So the products of all steps
with each other, and of all kinks, give the z of any shape in a few operations.
"""

from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy, memset

from cpgen._native.cell_fit cimport fit_account
from cpgen._native.cells cimport Cells
from cpgen._native.judge cimport lane_of, residuals_of
from cpgen._native.kernels cimport WIDTH, Edges, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.room cimport bar_ends, furthest_end, has_room, length_range, shortest
from cpgen._native.runtime cimport count_up_to
from cpgen._native.score cimport filter_block, size_price
from cpgen._native.shapes cimport (
    EPISODE, GRADUAL, STEP, TURN, Kind, add_shape, height_at, new_shape,
)

cdef enum:
    ROW = MAX_CELLS + 64  # room for a row of the judge's table

cdef double ALIKE = 0.25  # squared correlation from which two placements are the same finding
cdef double NEGLIGIBLE = 20  # nats behind the best placement


cdef struct Scan:
    Judge* judge
    const Shape* like
    int response  # its column in the table, which has the edges' first; then `like`, and the rest
    double[MAX_CELLS] paces  # how far a unit of a new shape moves each residual
    Edges edges
    const Account* others


cdef void set_paces(Scan* work, const Account* others) noexcept nogil:
    """Fit the others. With a shape in hand the paces are secants, exact with it and without."""
    cdef Judge* judge = work.judge
    cdef Account account = others[0]
    cdef double[MAX_CELLS] residuals, predictor
    cdef double move, pace
    cdef int i
    if work.like != NULL:
        add_shape(&account, work.like[0])
        fit_account(judge, &account)
        memcpy(residuals, residuals_of(judge), sizeof(residuals))
        memcpy(predictor, judge.predictor, sizeof(predictor))
        account = others[0]
    fit_account(judge, &account)
    memcpy(work.paces, judge.roots, sizeof(work.paces))
    for i in range(judge.cells.size if work.like != NULL else 0):
        move = predictor[i] - judge.predictor[i]
        if fabs(move) > 0.1:
            pace = (residuals_of(judge)[i] - residuals[i]) / move
            work.paces[i] = min(max(pace, 0.3 * judge.roots[i]), 3 * judge.roots[i])


cdef void fill_table(Scan* work, bint ramps, int width) noexcept nogil:
    """A row for each cell, and a column for each edge's step or kink, and each regressor."""
    cdef Judge* judge = work.judge
    cdef const Cells* cells = &judge.cells
    cdef double* row
    cdef double pace, time, slope, height
    cdef int i, a
    for i in range(cells.size + 1):
        memset(judge.table[i], 0, (width + WIDTH) * sizeof(double))
    for i in range(cells.size):
        row = judge.table[i]
        pace, time = work.paces[i], cells.times[i]
        slope, height = (pace / cells.length, 0.0) if ramps else (0.0, pace)
        for a in range(i + 1):
            row[a] = height + slope * (time - work.edges.steps[a])
        row += work.response
        row[0] = residuals_of(judge)[i]
        row[1] = 0 if work.like == NULL else work.paces[i] * height_at(work.like, cells.times[i])
        for a in range(judge.n_columns):
            row[2 + a] = work.paces[i] * judge.regressors[a][i]


cdef void times_precision(Judge* judge, int lane, bint is_white, int width) noexcept nogil:
    """Multiply the table by the inverse of the noise's covariance: Kalman's filter, and back."""
    cdef double[ROW] fast, slow
    cdef const double* gains
    cdef double* row
    cdef double f, g, root, fast_gain, slow_gain, trust, news
    cdef int i, a
    if is_white:
        return
    memset(fast, 0, sizeof(fast))
    memset(slow, 0, sizeof(slow))
    for i in range(judge.cells.size):
        row, gains, root = judge.table[i], judge.scratch + 3 * WIDTH * i + lane, judge.loadings[i]
        f, g = judge.gls.fast_decays[i], judge.gls.slow_decays[i]
        fast_gain, slow_gain, trust = gains[0], gains[WIDTH], gains[2 * WIDTH]
        for a in range(width):
            news = row[a] - root * (f * fast[a] + g * slow[a])
            fast[a], slow[a] = f * fast[a] + fast_gain * news, g * slow[a] + slow_gain * news
            row[a] = trust * news
    memset(fast, 0, sizeof(fast))
    memset(slow, 0, sizeof(slow))
    for i in range(judge.cells.size - 1, -1, -1):
        row, gains, root = judge.table[i], judge.scratch + 3 * WIDTH * i + lane, judge.loadings[i]
        f, g = judge.gls.fast_decays[i], judge.gls.slow_decays[i]
        fast_gain, slow_gain = gains[0], gains[WIDTH]
        for a in range(width):
            row[a] += fast_gain * fast[a] + slow_gain * slow[a]
            fast[a], slow[a] = f * (fast[a] - root * row[a]), g * (slow[a] - root * row[a])


cdef void project(Scan* work, int width) noexcept nogil:
    """Take from every column what the account's regressors explain."""
    cdef Judge* judge = work.judge
    cdef double[ROW] products
    cdef double* row
    cdef double square
    cdef int i, a, column
    for a in range(judge.n_columns - 1, -1, -1):
        column = work.response + 2 + a
        memset(products, 0, sizeof(products))
        for i in range(judge.cells.size):
            if judge.regressors[a][i] != 0:
                kernels().combine(
                    work.paces[i] * judge.regressors[a][i], judge.table[i], 1, products, column + 1,
                    products,
                )
        square = max(products[column], 0.0) + 1e-7
        for i in range(judge.cells.size):
            row = judge.table[i]
            kernels().combine(-row[column] / square, products, 1, row, column, row)


cdef void multiply_out(Scan* work, bint ramps) noexcept nogil:
    """Make row a the products of edge a's step or kink with all the columns."""
    cdef Judge* judge = work.judge
    cdef const Cells* cells = &judge.cells
    cdef double[ROW] later, here
    cdef double half
    cdef int i, width = work.response + 2
    memset(later, 0, sizeof(later))
    work.edges.least_kinship = 0
    for i in range(cells.size - 1, -1, -1):
        if work.like != NULL:
            work.edges.least_kinship += ALIKE * (
                work.paces[i] * height_at(work.like, cells.times[i]) * judge.table[i][width - 1]
            )
        if not ramps:
            kernels().combine(
                work.paces[i], judge.table[i], 1, judge.table[i + 1], width, judge.table[i]
            )
            continue
        half = (work.edges.steps[i + 1] - work.edges.steps[i]) / (2 * cells.length)
        kernels().combine(work.paces[i], judge.table[i], 2, later, width, here)
        kernels().combine(work.paces[i], judge.table[i], 1, later, width, later)
        kernels().combine(half, here, 1, judge.table[i + 1], width, judge.table[i])
    for i in range(cells.size + 1):
        work.edges.squares[i], work.edges.pulls[i] = judge.table[i][i], judge.table[i][width - 2]
        work.edges.kinships[i] = judge.table[i][width - 1]


cdef void keep(
    const Scan* work, Kind kind, int a, int b, double top, double total, Placements* out
) noexcept nogil:
    """`total` is the prior mass of the kind's placements, each weighed against the top fit."""
    cdef const int* edges = work.judge.cells.edges
    if total > 0:
        out.best[<int>kind] = new_shape(kind, edges[a], edges[b])
        out.best[<int>kind].breadth = log(total * (1 + work.edges.shrink * top))
        out.worth[<int>kind] = log(total) + top / 2 - size_price(0)


cdef void add_pairs(Scan* work, Kind kind, Placements* out) noexcept nogil:
    """Episodes or gradual changes. The start is uniform, and the length log-uniform."""
    cdef const Cells* cells = &work.judge.cells
    cdef int[MAX_CELLS] firsts, stops
    cdef double[MAX_CELLS] tops, masses
    cdef double* fits
    cdef double top = 0, total = 0, least = shortest(cells, kind)
    cdef double span = cells.edges[cells.size] - cells.edges[0]
    cdef int a, b, furthest, best = 0
    for a in range(1, cells.size):
        firsts[a] = <int>count_up_to(cells.edges, cells.size, cells.edges[a] + <long long>least - 1)
        furthest = furthest_end(cells, work.others, kind, cells.edges[a])
        stops[a], tops[a] = <int>count_up_to(cells.edges, cells.size, furthest), 0
        if kind == EPISODE:
            bar_ends(cells, work.others, a, firsts[a], stops[a], work.judge.table[a])
        kernels().pair_fits(&work.edges, a, firsts[a], stops[a], work.judge.table[a], tops + a)
        if tops[a] > top:
            best, top = a, tops[a]
    for a in range(1, cells.size if best else 0):
        fits = work.judge.table[a]
        if tops[a] > max(top - 2 * NEGLIGIBLE, 0.0):
            kernels().pair_masses(&work.edges, a, firsts[a], stops[a], fits, top, masses)
            for b in range(stops[a] - firsts[a]):
                total += masses[b]
        if out.has_profiles:
            out.profiles[<int>kind][0][a] = <float>tops[a]
            for b in range(firsts[a], stops[a]):
                out.profiles[<int>kind][1][b] = max(out.profiles[<int>kind][1][b], <float>fits[b])
    if best:
        b = firsts[best]
        while work.judge.table[best][b] < top:
            b += 1
        total *= PRIORS.episode_share if kind == EPISODE else PRIORS.gradual_share
        keep(work, kind, best, b, top, total / (span * length_range(cells, kind)), out)


cdef void add_singles(Scan* work, Kind kind, Placements* out) noexcept nogil:
    """Steps, or turns, whose slope may start at the date or end there. The date is uniform."""
    cdef const Cells* cells = &work.judge.cells
    cdef double[2][MAX_CELLS + 1] fits
    cdef double[MAX_CELLS + 1] row
    cdef double top = 0, total = 0, own = 0
    cdef int a, b, k, ends, best = 0, best_ends = 0, last = cells.size, n_ways = 1 + (kind == TURN)
    for ends in range(n_ways):
        for k in range(1, last):
            a, b = 0 if ends else k, k if ends else last
            row[b] = work.judge.table[a][b]
            kernels().pair_fits(&work.edges, a, b, b + 1, row, &own)
            fits[ends][k] = row[b]
            if not has_room(cells, work.others, kind, cells.edges[k]):
                fits[ends][k] = -1
            if fits[ends][k] > top:
                top, best, best_ends = fits[ends][k], k, ends
            out.profiles[<int>kind][ends][k] = <float>max(fits[ends][k], 0.0)
    for ends in range(n_ways if best else 0):
        for k in range(1, last):
            own = fits[ends][k]
            if own >= 0 and own > top - 2 * NEGLIGIBLE:
                total += work.edges.widths[k] * exp((own - top) / 2) / (1 + work.edges.shrink * own)
    total *= PRIORS.step_share if kind == STEP else PRIORS.turn_share / 2
    total /= cells.edges[last] - cells.edges[0]
    keep(work, kind, 0 if best_ends else best, best if best_ends else last, top, total, out)


cdef void scan(
    Judge* judge, const Account* others, const Account* noise, const Shape* like, bint profiles,
    Placements* out,
) noexcept nogil:
    """Place one more shape among others, under the noise of some account, and like a given one."""
    cdef const Cells* cells = &judge.cells
    cdef Scan work
    cdef int a, width, ramps, last = cells.size
    work.judge, work.like, work.others, work.response = judge, like, others, last + 1
    work.edges.scale, work.edges.shrink = noise.scale, 1 / PRIORS.usual_z ** 2
    for a in range(last + 1):
        work.edges.steps[a] = cells.edges[a]
        work.edges.widths[a] = (cells.edges[min(a + 1, last)] - cells.edges[max(a - 1, 0)]) / 2.0
    memset(out, 0, sizeof(Placements))
    out.has_profiles = profiles
    for a in range(N_KINDS):
        out.worth[a] = -INFINITY
    set_paces(&work, others)
    filter_block(judge, noise.setting)
    width = work.response + 2 + judge.n_columns
    for ramps in range(2):
        fill_table(&work, ramps, width)
        times_precision(judge, lane_of(noise.setting), noise.setting % (4 * WIDTH) == 0, width)
        project(&work, width)
        multiply_out(&work, ramps)
        add_singles(&work, TURN if ramps else STEP, out)
        add_pairs(&work, GRADUAL if ramps else EPISODE, out)
