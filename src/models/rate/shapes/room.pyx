"""Where a shape may lie.

Shapes that overlap freely can fit by cancelling each other, and then none of their sizes is true.
So ramps do not overlap, and an episode holds no step, and no other episode unless a short one.
"""

from libc.math cimport INFINITY, floor, log
from libc.string cimport memset

from cpgen._native.kernels cimport MAX_EDGES
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.runtime cimport count_up_to
from cpgen._native.shapes cimport EPISODE, GRADUAL, STEP, TURN, Shape

cdef double SHORTEST_RAMP = 0.02  # of the record; a shorter one is as good as a step
cdef double LONGEST_EPISODE = 0.4  # of the record; a longer one would be the usual level


cdef inline double span_of(const Cells* cells) noexcept nogil:
    return cells.edges[cells.size] - cells.edges[0]


cdef inline int date_of_turn(const Cells* cells, const Shape* turn) noexcept nogil:
    return turn.end if turn.start == cells.edges[0] else turn.start


cdef double shortest(const Cells* cells, Kind kind) noexcept nogil:
    """A box of one step is a spike."""
    return 2 if kind <= EPISODE else max(3.0, SHORTEST_RAMP * span_of(cells))


cdef inline double longest(const Cells* cells, Kind kind) noexcept nogil:
    return span_of(cells) * (LONGEST_EPISODE if kind == EPISODE else 1)


cdef double length_range(const Cells* cells, Kind kind) noexcept nogil:
    """The total of a log-uniform prior on lengths, less those that would run past the end."""
    cdef double most = longest(cells, kind)
    return max(log(most / shortest(cells, kind)) - most / span_of(cells), 1.0)


cdef double episode_over_steps(const Cells* cells, double length) noexcept nogil:
    """The log prior of an episode's two dates, over that of two steps there."""
    if not shortest(cells, EPISODE) <= length <= longest(cells, EPISODE):
        return -INFINITY
    return log(PRIORS.episode_share * span_of(cells) / (
        length * length_range(cells, EPISODE) * PRIORS.step_share ** 2
    ))


cdef inline int edge_after(const Cells* cells, double step) noexcept nogil:
    return <int>count_up_to(cells.edges, cells.size, <long long>floor(step))


cdef void bar_between(const Cells* cells, double low, double high, double* fits) noexcept nogil:
    cdef int b = edge_after(cells, low)
    while b < cells.size and cells.edges[b] < high:
        fits[b] = -1
        b += 1


cdef void bar_dates(
    const Cells* cells, const Account* others, Kind kind, double* fits
) noexcept nogil:
    """Spoil the fits of steps or turns with no room. Two turns close together would make a step."""
    cdef const Shape* other
    cdef double least = shortest(cells, kind)
    cdef int j, date, first = cells.edges[0], stop = cells.edges[cells.size]
    for j in range(others.n_shapes):
        other = &others.shapes[j]
        if other.kind == (EPISODE if kind == STEP else GRADUAL):
            bar_between(cells, other.start, other.end, fits)
        elif kind == TURN == other.kind:
            date = date_of_turn(cells, other)
            bar_between(cells, date - 2 * least, date + 2 * least, fits)
    bar_between(cells, first, first + least, fits)
    bar_between(cells, stop - least, stop, fits)


cdef inline void cap_ends(int* stops, int first, int stop, int most) noexcept nogil:
    cdef int a
    for a in range(first, stop):
        stops[a] = min(stops[a], most)


cdef void list_ends(
    const Cells* cells, const Account* others, Kind kind, int* firsts, int* stops
) noexcept nogil:
    """For each inner edge, the range of those where an episode or a gradual change from it ends."""
    cdef const Shape* other
    cdef long long least = <long long>shortest(cells, kind), most = <long long>longest(cells, kind)
    cdef long long end
    cdef int j, a, date, first = 0, stop = 0
    for a in range(1, cells.size):
        while first < cells.size and cells.edges[first] < cells.edges[a] + least:
            first += 1
        while stop < cells.size and cells.edges[stop] <= cells.edges[a] + most:
            stop += 1
        firsts[a], stops[a] = first, stop
    for j in range(others.n_shapes):
        other = &others.shapes[j]
        if kind == EPISODE == other.kind:
            most = (other.end - other.start) // 2
            stop = first = edge_after(cells, other.start)
            for a in range(first, edge_after(cells, other.end - 1)):
                end = min(cells.edges[a] + most, other.end)
                while stop < cells.size and cells.edges[stop] <= end:
                    stop += 1
                stops[a] = min(stops[a], stop)
        elif kind == GRADUAL == other.kind:
            cap_ends(stops, 1, edge_after(cells, other.end - 1), edge_after(cells, other.start))
        elif other.kind == (STEP if kind == EPISODE else TURN):
            date = other.start if kind == EPISODE else date_of_turn(cells, other)
            cap_ends(stops, 1, edge_after(cells, date - 1), edge_after(cells, date))


cdef void bar_crossings(const Cells* cells, const Account* others, Pairs* pairs) noexcept nogil:
    """Spoil the fits of the episodes that would cross or just enclose another."""
    cdef const Shape* other
    cdef bint[MAX_EDGES] barred
    cdef double length, most, top
    cdef int j, a, b, first
    memset(barred, 0, sizeof(barred))
    for j in range(others.n_shapes):
        other = &others.shapes[j]
        length, first = other.end - other.start, edge_after(cells, other.start)
        for a in range(1, first if other.kind == EPISODE else 0):
            b = first
            if cells.edges[a] == other.start:
                b = edge_after(cells, other.start + length / 2)
            most = max(<double>other.end, cells.edges[a] + 2 * length)
            while b < pairs.stops[a] and cells.edges[b] < most:
                barred[a] |= pairs.fits[a][b] == pairs.tops[a]
                pairs.fits[a][b] = -1
                b += 1
    for a in range(1, cells.size):
        if barred[a]:
            top = 0
            for b in range(pairs.firsts[a], pairs.stops[a]):
                top = max(top, pairs.fits[a][b])
            pairs.tops[a] = top
