"""The series in a few cells, on which rival explanations are fitted and compared at every scale."""

from libc.math cimport fabs
from libc.stdlib cimport free as release_memory
from libc.string cimport memset

from cpgen._native.baseline cimport trend_at
from cpgen._native.kernels cimport BINARY, COUNTS, LANES, WIDTH, Tally, kernels
from cpgen._native.problem cimport boundary, weight_at
from cpgen._native.runtime cimport allocate, reserve_memory
from cpgen._native.totals cimport offset_of, to_link


cdef inline Mark mark_at(const Problem* problem, int node) noexcept nogil:
    cdef const Tally* tally = &problem.tally
    return Mark(problem.step[node], tally.totals[node], weight_at(problem, node))


cdef inline double information_at(const Tally* tally, double mean) noexcept nogil:
    """What a unit of weight says of a level."""
    if tally.noise == BINARY:
        return mean * (1 - mean)
    return mean * (tally.shape + 1) / (tally.shape + mean) if tally.noise == COUNTS else 1


cdef Mark find_mark(const Problem* problem, double weight) noexcept nogil:
    """The whole step at which the running weight is nearest to the given one."""
    cdef int low = 0, size = problem.last, half
    while size > 1:
        half = size // 2
        low += half if weight_at(problem, low + half) <= weight else 0
        size -= half
    cdef Mark before = mark_at(problem, low), after = mark_at(problem, low + 1)
    cdef double steps = after.time - before.time, width = after.weight - before.weight
    cdef double share = min(max((weight - before.weight) / max(width, 1e-300), 0.0), 1.0)
    share = <long long>(share * steps + 0.5) / steps
    if share == 1:
        return after
    return Mark(before.time + share * steps, before.total, before.weight + share * width)


cdef inline double density(const Problem* problem, Mark start, Mark stop) noexcept nogil:
    cdef double mean = (stop.total - start.total) / max(stop.weight - start.weight, 1e-300)
    return max(information_at(&problem.tally, mean), 1e-12)


cdef bint cut_cells(Cells* cells, const Ints* changes) noexcept nogil:
    """Cut where the regimes' own levels make the information equal. The caller frees the marks."""
    cdef const Problem* problem = cells.problem
    cdef Py_ssize_t j, cell = 1, count = 1 << cells.depth
    cdef double each, whole = 0, passed = 0
    cdef Mark start, stop
    cells.marks = <Mark*>allocate(count + 1, sizeof(Mark), problem.control)
    if cells.marks == NULL:
        return False
    for j in range(changes.size + 1):
        start = mark_at(problem, boundary(problem, changes, j))
        stop = mark_at(problem, boundary(problem, changes, j + 1))
        whole += density(problem, start, stop) * (stop.weight - start.weight)
    for j in range(changes.size + 1):
        start = mark_at(problem, boundary(problem, changes, j))
        stop = mark_at(problem, boundary(problem, changes, j + 1))
        each = density(problem, start, stop)
        while cell < count and whole * cell / count <= passed + each * (stop.weight - start.weight):
            cells.marks[cell] = find_mark(
                problem, start.weight + (whole * cell / count - passed) / each
            )
            cell += 1
        passed += each * (stop.weight - start.weight)
    for cell in range(cell, count + 1):
        cells.marks[cell] = mark_at(problem, problem.last)
    return True


cdef bint open_pieces(Pieces* pieces, const Cells* cells, const Ints* changes) noexcept nogil:
    cdef const Problem* problem = cells.problem
    cdef int cell = 0, regime = 0, count = 1 << cells.depth
    cdef Py_ssize_t room = count + changes.size + 2 * WIDTH
    cdef Mark start = cells.marks[0], change = mark_at(problem, boundary(problem, changes, 1)), stop
    cdef bint ends_regime
    pieces.totals = <double*>reserve_memory(room, 17 * sizeof(double), problem.control)
    if pieces.totals == NULL:
        return False
    pieces.weights, pieces.times = pieces.totals + room, pieces.totals + 2 * room
    pieces.fitted, pieces.levels = pieces.totals + 3 * room, pieces.totals + 4 * room
    pieces.information, pieces.centres = pieces.totals + 5 * room, pieces.totals + 6 * room
    pieces.cell = <int*>(pieces.totals + 7 * room)
    pieces.firsts = pieces.cell + room
    pieces.firsts[0] = 0
    pieces.moves, pieces.scratch = pieces.totals + 8 * room, pieces.totals + 9 * room
    pieces.size, pieces.n_regimes = 0, <int>changes.size + 1
    while cell < count:
        stop = cells.marks[cell + 1]
        ends_regime = regime < changes.size and change.time < stop.time
        if ends_regime:
            stop, change = change, mark_at(problem, boundary(problem, changes, regime + 2))
        pieces.cell[pieces.size] = cell
        pieces.totals[pieces.size] = stop.total - start.total
        pieces.weights[pieces.size] = max(stop.weight - start.weight, 0.0)
        pieces.times[pieces.size] = trend_at((start.time + stop.time) / 2, problem.n_steps)
        pieces.size += 1
        pieces.firsts[regime + 1] = pieces.size
        regime += ends_regime
        cell += not ends_regime
        start = stop
    for cell in range(pieces.size, pieces.size + WIDTH):
        pieces.totals[cell] = pieces.weights[cell] = pieces.fitted[cell] = pieces.scratch[cell] = 0
    return True


cdef void close_pieces(Pieces* pieces) noexcept nogil:
    release_memory(pieces.totals)


cdef void fit_means(const Tally* tally, Pieces* pieces) noexcept nogil:
    """Each regime's own mean, and a level near it."""
    cdef int i, j
    cdef double origin = to_link(tally.noise, tally.mean)
    cdef double total, weight
    for j in range(pieces.n_regimes):
        total, weight = 0, 1e-300
        for i in range(pieces.firsts[j], pieces.firsts[j + 1]):
            total += pieces.totals[i]
            weight += pieces.weights[i]
        pieces.levels[j] = origin + offset_of(tally, total, weight)
        for i in range(pieces.firsts[j], pieces.firsts[j + 1]):
            pieces.fitted[i] = pieces.weights[i] * (total / weight)


cdef double improve_slope(const Tally* tally, Pieces* pieces, bint free) noexcept nogil:
    """One step of Fisher scoring. Returns the gain that it expects."""
    cdef double* means = pieces.scratch
    cdef double pull, weight, move, gain = 0, slope_pull = 0, slope_weight = 1e-9
    cdef double level_pull, level_weight, moment
    cdef int i, j
    for j in range(pieces.n_regimes):
        for i in range(pieces.firsts[j], pieces.firsts[j + 1]):
            means[i] = pieces.levels[j] + pieces.slope * pieces.times[i]
    kernels().means(tally.noise, means, 0, pieces.size, means)
    for j in range(pieces.n_regimes):
        level_pull, level_weight, moment = 0, 1e-9, 0
        for i in range(pieces.firsts[j], pieces.firsts[j + 1]):
            pieces.fitted[i] = pieces.weights[i] * means[i]
            weight, pull = information_at(tally, means[i]), pieces.totals[i] - pieces.fitted[i]
            if tally.noise == COUNTS:
                pull *= weight / means[i]
            weight *= pieces.weights[i]
            level_pull += pull
            level_weight += weight
            moment += weight * pieces.times[i]
            slope_pull += pull * pieces.times[i]
            slope_weight += weight * pieces.times[i] * pieces.times[i]
        pieces.information[j], pieces.moves[j] = level_weight, level_pull
        pieces.centres[j] = moment / level_weight
        slope_pull -= pieces.centres[j] * level_pull
        slope_weight -= pieces.centres[j] * moment
    pieces.slope_information = max(slope_weight, 0.0) + 0.01
    move = min(max(free * slope_pull / pieces.slope_information, -4.0), 4.0)
    pieces.slope += move
    for j in range(pieces.n_regimes):
        pull = min(max(pieces.moves[j] / pieces.information[j], -2.0), 2.0)
        pieces.levels[j] += pull - move * pieces.centres[j]
        gain += pull * pieces.moves[j] / 2
    return gain + fabs(move * slope_pull) / 2


cdef void fit_pieces(
    const Problem* problem, Pieces* pieces, double slope, bint free
) noexcept nogil:
    """Fit the levels under a slope, and the slope too if it is free."""
    cdef const Tally* tally = &problem.tally
    fit_means(tally, pieces)
    pieces.slope = slope
    for _ in range(20 if free or slope != 0 else 0):
        if improve_slope(tally, pieces, free) < 0.05:
            break


cdef inline double add_up(const double* values, int size) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += values[i]
    return total


cdef double deviance(
    const Tally* tally, const double* totals, const double* weights, const double* fitted, int size,
    double* scratch,
) noexcept nogil:
    kernels().deviances(tally.noise, tally.shape, totals, weights, fitted, size, scratch)
    return add_up(scratch, size)


cdef double flat_deviance(const Cells* cells) noexcept nogil:
    cdef const Tally* tally = &cells.problem.tally
    cdef double[LANES] totals, weights, fitted, scratch
    cdef double total = 0
    cdef int i, cell = 0, count = 1 << cells.depth
    while cell < count:
        for i in range(LANES):
            totals[i] = weights[i] = 0
            if cell + i < count:
                totals[i] = cells.marks[cell + i + 1].total - cells.marks[cell + i].total
                weights[i] = cells.marks[cell + i + 1].weight - cells.marks[cell + i].weight
            fitted[i] = tally.mean * weights[i]
        total += deviance(tally, totals, weights, fitted, LANES, scratch)
        cell += LANES
    return total


cdef void measure(const Cells* cells, const Pieces* pieces, Misfit* misfit) noexcept nogil:
    """Blocks lie as in a heap: block k is made of 2k and 2k + 1, and the cells come last."""
    cdef const Tally* tally = &cells.problem.tally
    cdef Py_ssize_t room = 2 * (pieces.weights - pieces.totals)
    cdef double* totals = pieces.scratch
    cdef double* weights = totals + room
    cdef double* fitted = weights + room
    cdef double* scratch = fitted + room
    cdef int i, depth, count = 1 << cells.depth
    for i in range(pieces.size + WIDTH):
        fitted[i] = tally.mean * pieces.weights[i]
    misfit.depth = cells.depth
    misfit.gain = (
        deviance(tally, pieces.totals, pieces.weights, fitted, pieces.size, scratch)
        - deviance(tally, pieces.totals, pieces.weights, pieces.fitted, pieces.size, scratch)
    )
    memset(totals, 0, 3 * room * sizeof(double))
    for i in range(pieces.size):
        totals[count + pieces.cell[i]] += pieces.totals[i]
        weights[count + pieces.cell[i]] += pieces.weights[i]
        fitted[count + pieces.cell[i]] += pieces.fitted[i]
    for i in range(count - 1, 0, -1):
        totals[i] = totals[2 * i] + totals[2 * i + 1]
        weights[i] = weights[2 * i] + weights[2 * i + 1]
        fitted[i] = fitted[2 * i] + fitted[2 * i + 1]
    kernels().deviances(tally.noise, tally.shape, totals, weights, fitted, 2 * count, scratch)
    for depth in range(cells.depth + 1):
        misfit.deviances[depth] = add_up(scratch + (1 << depth), 1 << depth)
