"""Short regimes, which no single cut reveals: windows that stand out from their stretch.

A bound that needs no logarithm rules out nearly every window, a whole stretch at a time.
"""

from libc.math cimport INFINITY, log

from cpgen._native.kernels cimport BINARY, COUNTS, LANES, Limits, Pricing, Tally, kernels, set_mean
from cpgen._native.problem cimport boundary, weight_at
from cpgen._native.runtime cimport count_up_to, free_lines, push, reserve_lines

cdef enum:
    STRETCH = 1024  # nodes that share one background, unless a change comes first
    SCALES = 7  # windows are up to 2**6 nodes wide
    MARGIN = 128  # nodes on each side of a stretch, into which a burst may reach
    ROOM = 2 * STRETCH + 2 * MARGIN + 1

cdef double SEEN_SHARE = 0.55  # of its price, that a burst shows in a window that fits it badly
cdef double KEPT_SHARE = 0.7  # that it must reach once its ends are found


cdef struct Stretch:
    const Problem* problem
    int origin  # the node of the first entry below
    int size  # of the entries
    int first  # the entries that windows start at
    int stop
    Tally tally  # with the stretch's own mean
    float[ROOM] weights
    float[ROOM] excess


cdef struct Window:  # in nodes
    int start
    int stop
    double gain


cdef void load(Stretch* stretch, int first, int stop, int lowest, int highest) noexcept nogil:
    cdef const Problem* problem = stretch.problem
    cdef int origin = max(first - MARGIN, lowest), end = min(stop + MARGIN, highest)
    stretch.origin, stretch.size = origin, end + 1 - origin
    stretch.first, stretch.stop = first - origin, stop - origin
    cdef double weight = max(weight_at(problem, end) - weight_at(problem, origin), 1e-300)
    set_mean(&stretch.tally, (problem.tally.totals[end] - problem.tally.totals[origin]) / weight)
    kernels().running_excess(
        &problem.tally, problem.observed, origin, stretch.size, stretch.tally.mean,
        stretch.weights, stretch.excess,
    )


cdef Limits limits_for(const Stretch* stretch, double gain) noexcept nogil:
    """A gain is at most z**2 / 2 on the side of the long tail, and about z**2 on the other."""
    cdef const Tally* tally = &stretch.tally
    cdef double mean = tally.mean, scale = gain * tally.inflation, variance, long_tail
    if tally.noise == BINARY:
        variance = scale * mean * (1 - mean)
        long_tail = variance / (0.5 + 0.8 * min(mean, 1 - mean) ** 2)
        if mean > 0.5:
            return Limits(variance, long_tail, INFINITY, 0)
        return Limits(long_tail, variance, INFINITY, 0)
    if tally.noise == COUNTS:  # dispersed counts can be far from z**2 when nearly empty
        variance = scale * mean * (tally.shape + mean) / (tally.shape + 1)
        return Limits(2 * variance, variance, 0.8 * mean, min(scale / max(mean, 1e-30), 1e30))
    return Limits(2 * scale, 2 * scale, INFINITY, 0)


cdef Window best_of(
    const Stretch* stretch, const int* starts, const int* stops, int count
) noexcept nogil:
    cdef double[LANES] costs
    cdef Pricing free = Pricing(0, 0)
    cdef double lowest = INFINITY
    cdef int i, size, best = 0, done = 0
    while done < count:
        size = min(count - done, <int>LANES)
        kernels().rate_costs(
            &stretch.tally, stretch.problem.observed, &free, starts + done, stops + done,
            size, costs,
        )
        for i in range(size):
            if costs[i] < lowest:
                best, lowest = done + i, costs[i]
        done += size
    return Window(starts[best], stops[best], -lowest)


cdef Window move_end(const Stretch* stretch, Window window, bint left) noexcept nogil:
    """The best window with one end moved, by up to the window's width."""
    cdef int[2 * MARGIN + 2] moved, fixed
    cdef int i, reach = min(window.stop - window.start + 2, <int>MARGIN)
    cdef int end = window.start if left else window.stop
    cdef int low = max(end - reach, stretch.origin if left else window.start + 1)
    cdef int high = window.stop if left else stretch.origin + stretch.size
    cdef int count = min(end + reach + 1, high) - low
    for i in range(count):
        moved[i], fixed[i] = low + i, window.stop if left else window.start
    return best_of(stretch, moved, fixed, count) if left else best_of(stretch, fixed, moved, count)


cdef double burst_price(const Problem* problem, double width) noexcept nogil:
    """About what a regime of this many nodes must gain; less if changes are demanded."""
    cdef double rarity = log(problem.last / width)
    cdef double price = 2 * problem.change_penalty + problem.brevity * rarity
    return price if problem.min_changes == 0 else min(price, rarity + 2)


cdef void screen(const Stretch* stretch, int width, double price, Ints* ends) noexcept nogil:
    """Refine the best of each run of windows that the bound lets through."""
    cdef int[ROOM] starts, stops
    cdef int i, k, count, run = 0
    cdef double threshold = SEEN_SHARE * price
    cdef Window window
    cdef Limits limits = limits_for(stretch, threshold)
    kernels().outliers(
        stretch.weights + stretch.first, stretch.excess + stretch.first,
        min(stretch.stop, stretch.size - width) - stretch.first, width, &limits, starts, &count,
    )
    for i in range(count):
        starts[i] += stretch.origin + stretch.first
        stops[i] = starts[i] + width
    for i in range(count):
        if i + 1 < count and starts[i + 1] < starts[run] + 2 * width and starts[i + 1] < stops[i]:
            continue
        window = best_of(stretch, starts + run, stops + run, i + 1 - run)
        run = i + 1
        if window.gain > threshold:
            for k in range(2):
                window = move_end(stretch, window, k % 2 == 0)
            if window.gain > KEPT_SHARE * price:
                push(ends, window.start, stretch.problem.control)
                push(ends, window.stop, stretch.problem.control)


cdef void find_bursts(
    const Problem* problem, const Ints* changes, int first, int stop, Ints* ends
) noexcept nogil:
    """Add both ends of each likely short regime that starts among the nodes first..stop-1."""
    cdef Stretch* stretch = <Stretch*>reserve_lines(sizeof(Stretch), problem.control)
    cdef double[SCALES] prices
    cdef Py_ssize_t j = count_up_to(changes.items, changes.size, first)
    cdef int scale, end, limit
    if stretch == NULL:
        return
    stretch.problem, stretch.tally = problem, problem.tally
    for scale in range(SCALES):
        prices[scale] = burst_price(problem, min(1 << scale, problem.last))
    while first < stop:
        j += first == boundary(problem, changes, j + 1)
        limit = min(stop, boundary(problem, changes, j + 1))
        end = limit if limit - first < STRETCH + STRETCH // 2 else first + STRETCH
        load(stretch, first, end, boundary(problem, changes, j), boundary(problem, changes, j + 1))
        for scale in range(SCALES):
            screen(stretch, 1 << scale, prices[scale], ends)
        first = end
    free_lines(stretch)
