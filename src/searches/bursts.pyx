"""Short regimes, which no single cut reveals: windows that stand out from their stretch.

A bound that needs no logarithm rules out nearly every window, a whole stretch at a time.
"""

from libc.math cimport log

from cpgen._native.kernels cimport BINARY, COUNTS, WIDTH, kernels
from cpgen._native.problem cimport Tally
from cpgen._native.runtime cimport push
from cpgen._native.tune cimport T

cdef enum:
    MARGIN = 128  # nodes on each side of a stretch, into which a burst may reach
    ROOM = 2 * STRETCH + 2 * MARGIN + 2 * WIDTH


cdef struct Stretch:
    const Problem* problem
    int origin  # the node of the first entry below
    int size  # of the entries
    int first  # the entries that windows start at
    int stop
    double mean
    double variance  # of a total, for each unit of weight
    double[ROOM] totals
    double[ROOM] weights


cdef struct Window:
    int start
    int stop
    double gain


cdef void load(Stretch* stretch, int first, int stop) noexcept nogil:
    cdef const Problem* problem = stretch.problem
    cdef const Tally* tally = &problem.tally
    cdef int i, origin = max(first - MARGIN, 0)
    cdef int size = min(stop + MARGIN, problem.last) + 1 - origin
    stretch.origin, stretch.size = origin, size
    stretch.first, stretch.stop = first - origin, stop - origin
    for i in range(size):
        stretch.totals[i] = tally.totals[origin + i]
    if tally.weights == NULL:
        for i in range(size):
            stretch.weights[i] = problem.observed[origin + i]
    else:
        for i in range(size):
            stretch.weights[i] = tally.weights[origin + i]
    cdef double mean = (stretch.totals[size - 1] - stretch.totals[0]) / max(
        stretch.weights[size - 1] - stretch.weights[0], 1e-300
    )
    stretch.mean, stretch.variance = mean, tally.inflation
    if tally.noise == BINARY:
        stretch.variance *= mean * (1 - mean)
    elif tally.noise == COUNTS:
        stretch.variance *= mean * (tally.shape + mean) / (tally.shape + 1)


cdef Window best_of(
    const Stretch* stretch, const int* starts, const int* stops, int count
) noexcept nogil:
    cdef const Tally* tally = &stretch.problem.tally
    cdef double[ROOM] totals, weights, fitted, gains
    cdef int i, best = 0
    for i in range(count):
        totals[i] = stretch.totals[stops[i]] - stretch.totals[starts[i]]
        weights[i] = stretch.weights[stops[i]] - stretch.weights[starts[i]]
        fitted[i] = stretch.mean * weights[i]
    for i in range(count, count + WIDTH):
        totals[i] = weights[i] = fitted[i] = 1
    kernels().deviances(tally.noise, tally.shape, totals, weights, fitted, count, gains)
    for i in range(1, count):
        best = i if gains[i] > gains[best] else best
    return Window(starts[best], stops[best], gains[best] / tally.inflation)


cdef Window move_end(const Stretch* stretch, Window window, bint left) noexcept nogil:
    """The best window with one end moved, by up to the window's width."""
    cdef int[2 * MARGIN + 2] moved, fixed
    cdef int i, reach = min(window.stop - window.start + 2, <int>MARGIN)
    cdef int end = window.start if left else window.stop
    cdef int low = max(end - reach, 0 if left else window.start + 1)
    cdef int count = min(end + reach, window.stop - 1 if left else stretch.size - 1) + 1 - low
    for i in range(count):
        moved[i], fixed[i] = low + i, window.stop if left else window.start
    return best_of(stretch, moved, fixed, count) if left else best_of(stretch, fixed, moved, count)


cdef double price_of(const Stretch* stretch, int width) noexcept nogil:
    """About what a regime of this many nodes must gain; less if changes are demanded."""
    cdef const Problem* problem = stretch.problem
    cdef double price = 2 * problem.change_penalty + problem.brevity * log(<double>problem.last / width)
    return price if problem.min_changes == 0 else min(price, log(<double>problem.last / width) + 2)


cdef void screen(const Stretch* stretch, int width, double price, Ints* ends) noexcept nogil:
    """Refine the best of each run of windows that the bound lets through."""
    cdef int[ROOM] starts, stops
    cdef int i, k, count, run = 0
    cdef double threshold = T(28) * price
    cdef Window window
    kernels().outliers(
        stretch.totals + stretch.first, stretch.weights + stretch.first,
        min(stretch.stop, stretch.size - width) - stretch.first, width, stretch.mean,
        threshold * stretch.variance, threshold * stretch.problem.tally.inflation, starts, &count,
    )
    for i in range(count):
        starts[i] += stretch.first
        stops[i] = starts[i] + width
    for i in range(count):
        if i + 1 < count and starts[i + 1] < starts[run] + 2 * width and starts[i + 1] < stops[i]:
            continue
        window = best_of(stretch, starts + run, stops + run, i + 1 - run)
        run = i + 1
        if window.gain > threshold:
            for k in range(3):
                window = move_end(stretch, window, k % 2 == 0)
            if window.gain > T(29) * price:
                push(ends, stretch.origin + window.start, stretch.problem.control)
                push(ends, stretch.origin + window.stop, stretch.problem.control)


cdef void find_bursts(const Problem* problem, int first, int stop, Ints* ends) noexcept nogil:
    """Add both ends of each likely short regime that starts among the nodes first..stop-1."""
    cdef Stretch stretch
    cdef double[BURST_SCALES] prices
    cdef int scale, end
    stretch.problem = problem
    for scale in range(BURST_SCALES):
        prices[scale] = price_of(&stretch, min(1 << scale, problem.last))
    while first < stop:
        end = stop if stop - first < STRETCH + STRETCH // 2 else first + STRETCH
        load(&stretch, first, end)
        for scale in range(<int>T(30)):
            screen(&stretch, 1 << scale, prices[scale], ends)
        first = end
