"""Where a shape may lie.

Shapes that overlap freely can fit by cancelling each other, and then none of their sizes is true.
So ramps do not overlap, and an episode holds no step, and no other episode unless a short one.
"""

from libc.math cimport INFINITY, log
from libc.stdlib cimport abs

from cpgen._native.rate_priors cimport PRIORS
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


cdef bint has_room(const Cells* cells, const Account* others, Kind kind, int date) noexcept nogil:
    """For a step or a turn. Two turns close together would make a step."""
    cdef const Shape* other
    cdef int j
    for j in range(others.n_shapes):
        other = &others.shapes[j]
        if other.kind == (EPISODE if kind == STEP else GRADUAL) and other.start < date < other.end:
            return False
        if kind == TURN == other.kind and (
            abs(date - date_of_turn(cells, other)) < 2 * shortest(cells, TURN)
        ):
            return False
    return min(date - cells.edges[0], cells.edges[cells.size] - date) >= shortest(cells, kind)


cdef int furthest_end(
    const Cells* cells, const Account* others, Kind kind, int start
) noexcept nogil:
    """Of an episode or a gradual change."""
    cdef const Shape* other
    cdef int j, end = <int>min(cells.edges[cells.size] - 1.0, start + longest(cells, kind))
    for j in range(others.n_shapes):
        other = &others.shapes[j]
        if kind == EPISODE == other.kind and other.start < start < other.end:
            end = min(end, start + min((other.end - other.start) // 2, other.end - start))
        elif kind == EPISODE and other.kind == STEP and start < other.start:
            end = min(end, other.start)
        elif kind == GRADUAL == other.kind and start < other.end:
            end = min(end, other.start)
        elif kind == GRADUAL and other.kind == TURN and start < date_of_turn(cells, other):
            end = min(end, date_of_turn(cells, other))
    return end


cdef void bar_ends(
    const Cells* cells, const Account* others, int a, int first, int stop, double* products
) noexcept nogil:
    """Spoil the products of the episodes from edge a that would cross or just enclose another."""
    cdef const Shape* other
    cdef double length, least, most
    cdef int j, b, start = cells.edges[a]
    for j in range(others.n_shapes):
        other = &others.shapes[j]
        if other.kind != EPISODE or other.start < start or other.start >= cells.edges[stop - 1]:
            continue
        length = other.end - other.start
        least = start + length / 2 if other.start == start else other.start
        most = max(<double>other.end, start + 2 * length)
        for b in range(first, stop):
            if least < cells.edges[b] < most:
                products[b] = INFINITY
