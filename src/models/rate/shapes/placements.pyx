"""Prices every placement of every kind of shape at once.

A box is the difference of two steps, and a ramp that of two kinks. So the products of all steps
with each other, and of all kinks, give the z of any shape in a few operations.
"""

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.string cimport memcpy, memset

from cpgen._native.cell_fit cimport fit_account
from cpgen._native.cells cimport Cells
from cpgen._native.judge cimport filter_for, lane_of, residuals_of
from cpgen._native.kernels cimport (
    COUNTS, MAX_EDGES, MAX_REGRESSORS, NEGLIGIBLE, NORMAL, Filter, Link, Pairs, dot, kernels,
)
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.room cimport bar_crossings, bar_dates, length_range, list_ends
from cpgen._native.shapes cimport (
    EPISODE, GRADUAL, STEP, TURN, Kind, add_shape, fill_heights, new_shape,
)
from cpgen._native.weighing cimport size_price

cdef double ALIKE = 0.25  # squared correlation from which two placements are the same finding


cdef struct Scan:
    Judge* judge
    const Account* others
    const Shape* like
    double[MAX_CELLS] paces  # how far a unit of a new shape moves each residual
    Link[MAX_CELLS] links


cdef void set_paces(Scan* work) noexcept nogil:
    """Fit the others. With a shape in hand the paces are secants, exact with it and without."""
    cdef Judge* judge = work.judge
    cdef Account account = work.others[0]
    cdef double[MAX_CELLS] residuals, predictor
    cdef double move, pace
    cdef bint bends = work.like != NULL and judge.problem.tally.noise != NORMAL
    cdef int i
    if bends:
        add_shape(&account, work.like[0])
        fit_account(judge, &account)
        memcpy(residuals, residuals_of(judge), sizeof(residuals))
        memcpy(predictor, judge.predictor, sizeof(predictor))
        account = work.others[0]
    fit_account(judge, &account)
    memcpy(work.paces, judge.roots, sizeof(work.paces))
    for i in range(judge.cells.size if bends else 0):
        move = predictor[i] - judge.predictor[i]
        if fabs(move) > 0.1:
            pace = (residuals_of(judge)[i] - residuals[i]) / move
            work.paces[i] = min(max(pace, 0.3 * judge.roots[i]), 3 * judge.roots[i])


cdef void link_cells(Scan* work, int setting) noexcept nogil:
    cdef const Filter* noise = filter_for(work.judge, setting)
    cdef const Cells* cells = &work.judge.cells
    cdef double per_step = 1 / cells.length
    cdef int i, lane = lane_of(setting)
    for i in range(cells.size):
        work.links[i] = Link(
            noise.roots[i], work.paces[i], (cells.edges[i + 1] - cells.edges[i]) * per_step,
            noise.fast_decays[i], noise.slow_decays[i], noise.gains[i][0][lane],
            noise.gains[i][1][lane], noise.gains[i][2][lane],
        )


cdef void find_products(Scan* work) noexcept nogil:
    """Of the edges with the regressors made orthonormal, and with what those leave of the rest."""
    cdef Judge* judge = work.judge
    cdef double[MAX_REGRESSORS] shares
    cdef double unit
    cdef int a, k, n = judge.n_columns, size = judge.cells.size
    cdef double* column = judge.columns[n + 1]
    memset(column, 0, sizeof(judge.columns[0]))
    if work.like != NULL:
        fill_heights(work.like, judge.cells.times, size, column)
        kernels().multiply(column, work.paces, size, column)
    for a in range(n):
        kernels().multiply(judge.regressors[a], work.paces, size, judge.columns[a])
    kernels().whiten(work.links, size, judge.columns[0], n + 2)
    for a in range(n + 2):
        column = judge.columns[a]
        kernels().dots(column, judge.columns[0], MAX_CELLS, min(a, n), size, shares)
        for k in range(min(a, n)):
            shares[k] = -shares[k]
        kernels().add_columns(column, shares, judge.columns[0], MAX_CELLS, min(a, n), size, column)
        if a < n:
            unit = 1 / sqrt(dot(column, column, size) + 1e-7)
            kernels().combine(unit, column, 0, column, size, column)
    judge.pairs.n_regressors, judge.pairs.least_kinship = n, ALIKE * dot(column, column, size)
    kernels().edge_products(work.links, size, judge.columns[0], n + 2, judge.bases)


cdef void keep(
    const Judge* judge, Kind kind, int a, int b, double top, double total, Placements* out
) noexcept nogil:
    """`total` is the prior mass of the kind's placements, each weighed against the top fit."""
    if total > 0:
        out.best[<int>kind] = new_shape(kind, judge.cells.edges[a], judge.cells.edges[b])
        out.best[<int>kind].breadth = log(total * (1 + judge.pairs.shrink * top))
        out.worth[<int>kind] = log(total) + top / 2 - size_price(0)


cdef void add_pairs(const Judge* judge, Kind kind, Placements* out) noexcept nogil:
    """Episodes or gradual changes. The start is uniform, and the length log-uniform."""
    cdef const Cells* cells = &judge.cells
    cdef const Pairs* pairs = &judge.pairs
    cdef float* ends = out.profiles[<int>kind][1]
    cdef double top = 0, total, span = cells.edges[cells.size] - cells.edges[0]
    cdef int a, b, best = 0
    for a in range(1, cells.size):
        if pairs.tops[a] > top:
            best, top = a, pairs.tops[a]
    if best == 0:
        return
    for a in range(1, cells.size if out.has_profiles else 0):
        out.profiles[<int>kind][0][a] = <float>pairs.tops[a]
        for b in range(pairs.firsts[a], pairs.stops[a] if pairs.tops[a] > 0 else 0):
            ends[b] = max(ends[b], <float>pairs.fits[a][b])
    b = pairs.firsts[best]
    while pairs.fits[best][b] < top:
        b += 1
    kernels().pair_masses(pairs, cells.edges, cells.size, top, &total)
    total *= PRIORS.episode_share if kind == EPISODE else PRIORS.gradual_share
    keep(judge, kind, best, b, top, total / (span * length_range(cells, kind)), out)


cdef void add_singles(Scan* work, Kind kind, Placements* out) noexcept nogil:
    """Steps, or turns, whose slope may start at the date or end there. The date is uniform."""
    cdef const Cells* cells = &work.judge.cells
    cdef Pairs* pairs = &work.judge.pairs
    cdef double[MAX_EDGES] factors
    cdef double* fits
    cdef double top = 0, total = 0
    cdef int k, ends, best = 0, best_ends = 0, last = cells.size, n_ways = 1 + (kind == TURN)
    for ends in range(n_ways):
        fits = pairs.fits[0 if ends else last]
        bar_dates(cells, work.others, kind, fits)
        for k in range(1, last):
            if fits[k] > top:
                top, best, best_ends = fits[k], k, ends
        for k in range(1, last if out.has_profiles else 0):
            out.profiles[<int>kind][ends][k] = <float>max(fits[k], 0.0)
    for ends in range(n_ways if best else 0):
        fits = pairs.fits[0 if ends else last]
        kernels().combine(0.5, fits, 0, fits, last, factors)
        kernels().means(COUNTS, factors, -top / 2, last, factors)
        for k in range(1, last):
            if fits[k] >= max(top - 2 * NEGLIGIBLE, 0.0):
                total += pairs.widths[k] * factors[k] / (1 + pairs.shrink * fits[k])
    total *= PRIORS.step_share if kind == STEP else PRIORS.turn_share / 2
    total /= cells.edges[last] - cells.edges[0]
    keep(work.judge, kind, 0 if best_ends else best, best if best_ends else last, top, total, out)


cdef void scan(
    Judge* judge, const Account* others, const Account* noise, const Shape* like, bint profiles,
    Placements* out,
) noexcept nogil:
    """Place one more shape among others, under the noise of some account, and like a given one."""
    cdef const Cells* cells = &judge.cells
    cdef Pairs* pairs = &judge.pairs
    cdef Scan work
    cdef int a, ramps, last = cells.size
    work.judge, work.like, work.others = judge, like, others
    pairs.scale, pairs.shrink = noise.scale, 1 / PRIORS.usual_z ** 2
    memset(pairs.widths, 0, sizeof(pairs.widths))
    for a in range(1, last):
        pairs.widths[a] = <float>(cells.edges[a + 1] - cells.edges[a - 1]) / 2
    out.has_profiles = profiles
    memset(out.profiles, 0, sizeof(out.profiles) if profiles else 0)
    for a in range(N_KINDS):
        out.worth[a] = -INFINITY
    set_paces(&work)
    link_cells(&work, noise.setting)
    find_products(&work)
    for ramps in range(2):
        list_ends(cells, others, GRADUAL if ramps else EPISODE, pairs.firsts, pairs.stops)
        # The last edge pairs up for shapes that run to the end, and the first for slopes that stop.
        pairs.firsts[0] = pairs.firsts[last] = 1
        pairs.stops[0], pairs.stops[last] = last * ramps, last
        kernels().pair_fits(work.links, last, &judge.bases[ramps], ramps, pairs)
        if not ramps:
            bar_crossings(cells, others, pairs)
        add_singles(&work, TURN if ramps else STEP, out)
        add_pairs(judge, GRADUAL if ramps else EPISODE, out)
