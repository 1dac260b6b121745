"""Stations whose swings run on from one block into the next, which no other order would show."""

from libc.math cimport sqrt

from cpgen._native.departures cimport Blocks, Parts, fill_blocks
from cpgen._native.grid cimport MAX_BLOCKS, PARTS

# These were fitted on the valleys of bench/networks.py, whose stations swing for 200 days.
cdef double SMOOTH = 1.15  # times a move within a block: a seam that swings run across,
cdef double SHARP = 1.35  # and one that they do not
cdef double UNSEEN = 1.3  # times the correlation that blocks show, which leave out their own mean
cdef double BENEFIT = 0.13  # of the doubt: a deviation and a half of that among 30 stations
cdef double CARRIED = 0.8  # of the part of a block that is not white, at most
cdef double MOST_PERSISTENCE = 0.6  # beyond which stations do not swing, but drift apart


cdef struct Mean:
    double total
    double count


cdef inline void add(Mean* mean, double value) noexcept nogil:
    mean.total, mean.count = mean.total + value, mean.count + 1


cdef inline double ratio_of(Mean one, Mean other) noexcept nogil:
    return one.total * other.count / (other.total * one.count) if one.count and other.total else 1


cdef void add_blocks(const Blocks* own, int n_blocks, Mean* by_lag) noexcept nogil:
    """The squared moves over one block and over two."""
    cdef double[MAX_BLOCKS] levels
    cdef int k, lag
    for k in range(n_blocks):
        levels[k] = own.pulls[k] / sqrt(own.precisions[k] * own.squares / own.freedom + 1e-300)
        for lag in range(min(k, 2)):
            if own.totals[k] > 0 and own.totals[k - 1 - lag] > 0:
                add(&by_lag[lag], (levels[k] - levels[k - 1 - lag]) ** 2)


cdef void add_parts(const Parts* parts, int n_blocks, double white, Mean* by_seam) noexcept nogil:
    """The squared moves from part to part: within a block, and across a seam."""
    cdef double move
    cdef int k, last = -1
    for k in range(PARTS * n_blocks):
        if parts.weights[k] > 0:
            if last >= 0:
                move = parts.excess[k] / parts.weights[k] - parts.excess[last] / parts.weights[last]
                move *= move / white / (1 / parts.weights[k] + 1 / parts.weights[last])
                add(&by_seam[<int>(k // PARTS != last // PARTS)], min(move, 9.0))
            last = k


cdef double trust_in_steps(const Aspect* aspect) noexcept nogil:
    """In their z. Under an AR(1), moves over two blocks have 1 + rho times the squares of one's.

    A step at some stations passes for a little of that, but it leaves sharp seams as they were.
    """
    cdef Mean[2] by_lag = [Mean(0, 0), Mean(0, 0)], by_seam = [Mean(0, 0), Mean(0, 0)]
    cdef Blocks own
    cdef int row, n_blocks = aspect.layer.grid.n_blocks
    for row in range(aspect.layer.size):
        fill_blocks(&aspect.parts[row], n_blocks, &aspect.scatter, &own)
        add_blocks(&own, n_blocks, by_lag)
        add_parts(&aspect.parts[row], n_blocks, own.white, by_seam)
    cdef double smooth = (SHARP - ratio_of(by_seam[1], by_seam[0])) / (SHARP - SMOOTH)
    cdef double rho = min(
        UNSEEN * ratio_of(by_lag[1], by_lag[0]) - UNSEEN + BENEFIT,
        CARRIED * (1 - SHARP / aspect.scatter.years), MOST_PERSISTENCE,
    )
    rho = max(rho, 0.0) * min(max(smooth, 0.0), 1.0)
    return sqrt((1 - rho) / (1 + rho))
