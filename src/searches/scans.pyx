"""Finds good places to cut a span in two, without trying them all.

A cut's gain wanders like a random walk, whose pace is set by the gain itself and by the distance
to the span's nearer end. So a scan prices a grid that is fine only near the ends, and then looks
inside just those gaps from which the walk could reach the best cut.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.kernels cimport LANES, kernels
from cpgen._native.problem cimport earliest_after, latest_before, price_regimes, rough_costs
from cpgen._native.runtime cimport reserve_memory, stopped

cdef enum:
    MAX_GAPS = 512  # holds the finest grid on the longest span
    MAX_SPLITS = 4096
    PARTS = 4  # that a gap is cut into
    PACE_BITS = 30  # each of a grid's distances waits for the last, and whole numbers are quicker

cdef double NEAR_BEST = 5  # nats; a worse split than this is not worth proposing


cdef struct Care:
    double growth  # of the grid's distances from an end
    double doubt  # standard deviations of the walk that a gap may hide
    int most_gaps  # looked into at a time
    int n_best  # proposed, for small joint moves
    int n_sections  # whose best are proposed, for large ones
    double hope  # nats that a proposal may fall short of paying by


cdef struct Gap:  # between two priced splits, given by their indices
    int left
    int right


cdef struct Splits:  # ways to cut one span in two
    const Problem* problem
    bint rough
    int start
    int stop
    int lowest  # the range of nodes under scan
    int highest
    double bar  # a cost above this is of no interest
    double best
    double worst
    int size
    int priced
    int[MAX_SPLITS] nodes
    double[MAX_SPLITS] costs
    int[MAX_SPLITS] near  # the places of those that come close to the best


cdef void price_sides(
    const Splits* splits, const int* nodes, int count, double* out
) noexcept nogil:
    """Price up to LANES splits, as two regimes each."""
    cdef const Problem* problem = splits.problem
    cdef int[2 * LANES] starts, stops
    cdef double[2 * LANES] costs
    cdef double[LANES] log_steps
    cdef int i
    for i in range(count):
        starts[i], stops[i] = splits.start, nodes[i]
    for i in range(count):
        starts[count + i], stops[count + i] = nodes[i], splits.stop
    if splits.rough:
        rough_costs(problem, starts, stops, 2 * count, costs)
    else:
        price_regimes(problem, starts, stops, 2 * count, costs)
    if problem.mdl and splits.start > 0 and not splits.rough:
        for i in range(LANES):
            log_steps[i] = problem.step[nodes[i]] if i < count else 1
        kernels().logs(log_steps, count)
        for i in range(count):
            costs[i] += log_steps[i]
    for i in range(count):
        out[i] = costs[i] + costs[count + i]


cdef void price_splits(Splits* splits) noexcept nogil:
    """Price those that are new."""
    cdef const Problem* problem = splits.problem
    cdef const int* nodes = splits.nodes + splits.priced
    cdef double* costs = splits.costs + splits.priced
    cdef double best = splits.best, worst = splits.worst
    cdef int i, done = 0, count = splits.size - splits.priced
    if problem.cut == NULL or not problem.cut(
        problem, splits.start, splits.stop, nodes, count, splits.rough, costs
    ):
        while done < count:
            price_sides(splits, nodes + done, min(<int>LANES, count - done), costs + done)
            done += LANES
    for i in range(count):
        best, worst = min(best, costs[i]), max(worst, costs[i])
    splits.priced, splits.best, splits.worst = splits.size, best, worst


cdef int lay_grid(Splits* splits, double growth, Gap* gaps) noexcept nogil:
    """Price nodes at growing distances from each end, and list the gaps between them."""
    cdef int i, n_gaps = 0, half = 0, width = splits.highest - splits.lowest
    cdef int margin = min(splits.lowest - splits.start, splits.stop - splits.highest)
    cdef long long reach = 0, pace = <long long>((growth - 1) * (1 << PACE_BITS)) + 1
    while 2 * reach < width:
        splits.nodes[half] = splits.lowest + <int>reach
        half += 1
        reach += max((reach + margin) * pace >> PACE_BITS, 1)
    splits.nodes[half] = splits.lowest + width // 2
    splits.size = half + (half == 0 or splits.nodes[half] > splits.nodes[half - 1])
    for i in range(half - 1, -1, -1):
        splits.nodes[splits.size] = splits.highest - (splits.nodes[i] - splits.lowest)
        splits.size += 1
    splits.priced, splits.best, splits.worst = 0, INFINITY, -INFINITY
    price_splits(splits)
    for i in range(splits.size - 1):
        gaps[n_gaps] = Gap(i, i + 1)
        n_gaps += splits.nodes[i + 1] - splits.nodes[i] > 1
    return n_gaps


cdef void bound_gaps(
    const Splits* splits, const Gap* gaps, int n_gaps, double doubt, double* bounds
) noexcept nogil:
    """The lowest cost that each gap is likely to hide."""
    cdef double[MAX_GAPS] rises, rooms
    cdef double drift
    cdef int i, left, right
    for i in range(n_gaps):
        left, right = splits.nodes[gaps[i].left], splits.nodes[gaps[i].right]
        bounds[i] = min(splits.costs[gaps[i].left], splits.costs[gaps[i].right])
        rises[i] = (splits.worst - bounds[i] + 1) * (right - left)
        rooms[i] = 2.0 * min(right - splits.start, splits.stop - left)
    for i in range(n_gaps):  # a loop of its own, so that it vectorises
        drift = rises[i] / rooms[i]
        bounds[i] = bounds[i] - drift - doubt * sqrt(drift)


cdef int keep_promising(
    const Splits* splits, const Care* care, Gap* gaps, int n_gaps
) noexcept nogil:
    """Move the gaps that could hold the best split to the front, and return how many."""
    cdef double[MAX_GAPS] bounds
    cdef int[MAX_GAPS] places
    cdef int i, k, lowest, kept
    bound_gaps(splits, gaps, n_gaps, care.doubt, bounds)
    kernels().list_below(bounds, n_gaps, min(splits.best, splits.bar), places, &kept)
    for k in range(kept):
        gaps[k], bounds[k] = gaps[places[k]], bounds[places[k]]
    if kept <= care.most_gaps:
        return kept
    for k in range(care.most_gaps):
        lowest = k
        for i in range(k + 1, kept):
            lowest = i if bounds[i] < bounds[lowest] else lowest
        gaps[k], gaps[lowest], bounds[lowest] = gaps[lowest], gaps[k], bounds[k]
    return care.most_gaps


cdef void scan(Splits* splits, const Care* care) noexcept nogil:
    cdef Gap[MAX_GAPS] gaps, parts
    cdef int i, k, n_gaps, n_parts, left, first, count
    cdef long long width
    splits.size = 0
    if splits.lowest > splits.highest:
        return
    n_gaps = lay_grid(splits, care.growth, gaps)
    while n_gaps > 0 and not (
        splits.problem.fit_seconds > 1e-6 and stopped(splits.problem.control)
    ):
        n_parts = 0
        for i in range(keep_promising(splits, care, gaps, n_gaps)):
            left = gaps[i].left
            first = splits.nodes[left]
            width = splits.nodes[gaps[i].right] - first
            count = <int>min(width, <int>PARTS)
            for k in range(1, count):
                splits.nodes[splits.size] = first + <int>(
                    width * k // PARTS if width > PARTS else k
                )
                parts[n_parts] = Gap(left, splits.size)
                n_parts += splits.nodes[splits.size] - splits.nodes[left] > 1
                left = splits.size
                splits.size += 1
            parts[n_parts] = Gap(left, gaps[i].right)
            n_parts += splits.nodes[gaps[i].right] - splits.nodes[left] > 1
        price_splits(splits)
        n_gaps = n_parts
        for i in range(n_parts):
            gaps[i] = parts[i]


cdef void shortlist(Splits* splits, const Care* care, Proposals* out) noexcept nogil:
    """The best splits, best first, and after them the best of each section of the span."""
    cdef int[PROPOSALS] chosen
    cdef int* near = splits.near
    cdef int i, k, n_near, count = 0
    cdef double limit = min(splits.best + NEAR_BEST, splits.bar)
    cdef double per_node = <double>care.n_sections / max(splits.highest - splits.lowest + 1, 1)
    for k in range(PROPOSALS):
        chosen[k] = -1
    kernels().list_below(splits.costs, splits.size, limit, near, &n_near)
    for i in near[:n_near]:
        if care.n_sections:
            k = PROPOSALS - 1 - <int>((splits.nodes[i] - splits.lowest) * per_node)
            if chosen[k] < 0 or splits.costs[i] < splits.costs[chosen[k]]:
                chosen[k] = i
        if count < care.n_best or splits.costs[i] < splits.costs[chosen[count - 1]]:
            count += count < care.n_best
            k = count - 1
            while k > 0 and splits.costs[i] < splits.costs[chosen[k - 1]]:
                chosen[k] = chosen[k - 1]
                k -= 1
            chosen[k] = i
    for k in range(PROPOSALS):
        out.nodes[k] = 0 if chosen[k] < 0 else splits.nodes[chosen[k]]


cdef Splits* new_splits(const Problem* problem, int start, int stop, bint rough) noexcept nogil:
    cdef Splits* splits = <Splits*>reserve_memory(1, sizeof(Splits), problem.control)
    if splits != NULL:
        splits.problem, splits.start, splits.stop, splits.rough = problem, start, stop, rough
        splits.bar = INFINITY
    return splits


cdef void propose(
    const Problem* problem, int start, int stop, const Care* care, Proposals* out
) noexcept nogil:
    cdef Splits* splits = new_splits(problem, start, stop, False)
    if splits == NULL:
        memset(out, 0, sizeof(Proposals))
        return
    splits.lowest, splits.highest = earliest_after(problem, start), latest_before(problem, stop)
    if problem.min_changes == 0:  # otherwise a change may be needed that does not pay
        price_regimes(problem, &start, &stop, 1, &splits.bar)
        splits.bar += care.hope - problem.change_penalty
    scan(splits, care)
    shortlist(splits, care, out)
    free(splits)


cdef void quick_scan(const Problem* problem, int start, int stop, Proposals* out) noexcept nogil:
    cdef Care care = Care(2, 0.5, 2, 1, 2, 1 + 0.3 * problem.change_penalty)
    propose(problem, start, stop, &care, out)


cdef void close_scan(const Problem* problem, int start, int stop, Proposals* out) noexcept nogil:
    cdef Care care = Care(1.6, 3, 24, 2, 6, 2 + 0.5 * problem.change_penalty)
    if problem.min_changes > 0:  # the best of several poor places must be told from the next
        care = Care(1.1, 4, 64, 8, 8, 0)
    propose(problem, start, stop, &care, out)


cdef int rough_split(
    const Problem* problem, int start, int stop, int lowest, int highest
) noexcept nogil:
    """About the best node of a range to cut a span at, by the rough cost; 0 if there is none."""
    cdef Care care = Care(1.3, 0.7, 2, 1, 0, 0)
    cdef Splits* splits = new_splits(problem, start, stop, True)
    cdef Proposals found
    if splits == NULL:
        return 0
    splits.lowest, splits.highest = max(lowest, start + 1), min(highest, stop - 1)
    scan(splits, &care)
    shortlist(splits, &care, &found)
    free(splits)
    return found.nodes[0]
