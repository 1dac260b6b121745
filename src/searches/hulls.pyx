"""Functional pruning: drops the starts that can win at no level, however the series goes on.

At the natural parameter t, a start with the running totals (W, S) costs its source plus
t S - A(t) W, plus what all starts share. That is linear in (W, S). So a start that lies above the
chord of two others loses to one of them for every t above some bound, and one that lies below a
chord for every t below another. Between the bounds the leader may beat it. What is left is about
the convex hull, which has the log of as many points.
"""

from libc.math cimport fabs

from cpgen._native.problem cimport is_legal, length, weight_at
from cpgen._native.runtime cimport push, release, stopped

cdef enum:
    # A regime's price bends with its length, so a chord spans only this part of its starts' age.
    AGE_OVER_SPAN = 6


cdef struct Point:
    double weight
    double total
    double source
    double observed


cdef inline Point point_at(const Starts* starts, int place) noexcept nogil:
    cdef const Problem* problem = starts.problem
    cdef int node = starts.nodes[place]
    return Point(
        weight_at(problem, node), problem.tally.totals[node], starts.source[place],
        problem.observed[node],
    )


cdef inline double rounding(const Point* point) noexcept nogil:
    return 1e-7 + 1e-11 * fabs(point.source)


cdef void find_hull(
    const Starts* starts, const int* places, Py_ssize_t count, double side, Ints* hull
) noexcept nogil:
    """The lower one for a side of 1, and the upper for -1, by Andrew's monotone chain."""
    cdef Point a, b, c
    cdef Py_ssize_t k
    hull.size = 0
    for k in range(count):
        c = point_at(starts, places[k])
        while hull.size > 1:
            a = point_at(starts, hull.items[hull.size - 2])
            b = point_at(starts, hull.items[hull.size - 1])
            if side * (b.total - a.total) * (c.weight - a.weight) < (
                side * (c.total - a.total) * (b.weight - a.weight)
            ):
                break
            hull.size -= 1
        push(hull, places[k], starts.problem.control)


cdef bint find_bound(
    const Starts* starts, const Point* own, const int* chord, double side, double* bound
) noexcept nogil:
    """The natural parameter beyond which one end of the chord wins. False if it lies on it."""
    cdef const Problem* problem = starts.problem
    cdef Point a = point_at(starts, chord[0]), b = point_at(starts, chord[1])
    if not b.weight > a.weight:
        return False
    cdef double share = (own.weight - a.weight) / (b.weight - a.weight)
    cdef double height = own.total - (a.total + share * (b.total - a.total))
    cdef double span = b.observed - a.observed
    cdef double age = problem.observed[starts.nodes[starts.anchor]] - b.observed
    # The most that its price for being short is below the chord's, now or later
    cdef double cheaper = problem.brevity * (
        max(a.observed + share * span - own.observed, 0.0) / age
        + share * (1 - share) * span * span / (2 * age * age)
    )
    cdef double behind = own.source - (a.source + share * (b.source - a.source)) - cheaper
    if not side * height > 1e-9 * (1 + fabs(own.total)):
        return False
    bound[0] = (rounding(own) - behind) * problem.tally.inflation / height
    return True


cdef bint trails_leader(const Starts* starts, const Point* own, double parameter) noexcept nogil:
    """Being the older, the leader also pays less for its length."""
    cdef const Problem* problem = starts.problem
    cdef Point leader = point_at(starts, starts.leader)
    cdef double gain = parameter * (own.total - leader.total) - (
        problem.cumulant(problem, parameter) * (own.weight - leader.weight)
    )
    return own.source - leader.source + gain / problem.tally.inflation > rounding(own)


cdef Py_ssize_t thin_stretch(
    const Starts* starts, const int* places, Py_ssize_t count, Ints* hulls, int* kept
) noexcept nogil:
    """Returns how many it keeps. They may overwrite the places."""
    cdef Py_ssize_t k, n_kept = 0, lower = 0, upper = 0
    cdef double above, below
    cdef Point own
    cdef int place
    find_hull(starts, places, count, 1, hulls)
    find_hull(starts, places, count, -1, hulls + 1)
    if stopped(starts.problem.control):
        return 0
    for k in range(count):
        place, own = places[k], point_at(starts, places[k])
        lower += lower + 2 < hulls[0].size and hulls[0].items[lower + 1] < place
        upper += upper + 2 < hulls[1].size and hulls[1].items[upper + 1] < place
        if not (
            0 < k < count - 1
            and find_bound(starts, &own, hulls[0].items + lower, 1, &above)
            and find_bound(starts, &own, hulls[1].items + upper, -1, &below)
            and (
                below > above  # if not, what it trails by is concave between them
                or trails_leader(starts, &own, below) and trails_leader(starts, &own, above)
            )
        ):
            kept[n_kept] = place
            n_kept += 1
    return n_kept


cdef void thin_starts(const Starts* starts, Ints* places) noexcept nogil:
    """They ascend. Each that is dropped is strictly beaten by a legal start, at every stop."""
    cdef const Problem* problem = starts.problem
    cdef Ints[2] hulls = [Ints(NULL, 0, 0), Ints(NULL, 0, 0)]
    cdef Py_ssize_t stop, first = 0, n_kept = 0
    cdef int node, anchor = starts.nodes[starts.anchor]
    while first < places.size:
        stop = first + 1
        while stop < places.size:
            node = starts.nodes[places.items[stop]]
            if not is_legal(problem, node, anchor) or length(problem, node, anchor) < (
                <long long>AGE_OVER_SPAN * length(problem, starts.nodes[places.items[first]], node)
            ):
                break
            stop += 1
        n_kept += thin_stretch(
            starts, places.items + first, stop - first, hulls, places.items + n_kept
        )
        first = stop
    places.size = n_kept
    release(hulls)
    release(hulls + 1)
