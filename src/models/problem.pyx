"""Nodes, and the parts of the objective that all models share."""

from libc.math cimport INFINITY, isnan, log
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.bits cimport has_bit
from cpgen._native.kernels cimport LANES, kernels
from cpgen._native.memo cimport recall, remember, span_key
from cpgen._native.runtime cimport allocate, push, release, reserve, stopped

cdef double SLOW_FIT_SECONDS = 1e-6


cdef struct Batch:  # regimes waiting to be priced together
    int[LANES] starts
    int[LANES] stops
    double* destinations[LANES]
    int size


cdef void find_gaps(Problem* problem) noexcept nogil:
    cdef int t
    cdef bint missing = False
    for t in range(problem.n_steps):
        if (isnan(problem.values[t]) != 0) != missing:
            missing = not missing
            push(&problem.gaps, t, problem.control)
    if missing:
        push(&problem.gaps, problem.n_steps, problem.control)


cdef bint place_nodes(Problem* problem, Ints* steps) noexcept nogil:
    """Take over the ascending steps, from 0 to T, as the nodes."""
    cdef const int* edges = problem.gaps.items
    cdef Py_ssize_t node, edge = 0
    cdef int t, missing = 0
    problem.step = steps.items
    problem.last = <int>steps.size - 1
    problem.observed = <int*>allocate(steps.size, sizeof(int), problem.control)
    if stopped(problem.control):
        return False
    for node in range(steps.size):
        t = steps.items[node]
        while edge < problem.gaps.size and edges[edge + 1] <= t:
            missing += edges[edge + 1] - edges[edge]
            edge += 2
        problem.observed[node] = (min(t, edges[edge]) if edge < problem.gaps.size else t) - missing
    return True


cdef bint place_listed_nodes(Problem* problem) noexcept nogil:
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef int t = 1
    push(&steps, 0, problem.control)
    while t < problem.n_steps:
        if has_bit(problem.listed, t):
            push(&steps, t, problem.control)
        t = t + 1 if problem.listed[t >> 6] else (t | 63) + 1
    push(&steps, problem.n_steps, problem.control)
    return place_nodes(problem, &steps)


cdef bint place_every_node(Problem* problem, Candidates candidates) noexcept nogil:
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef int t
    if candidates == LISTED:
        return place_listed_nodes(problem)
    if not reserve(&steps, problem.n_steps + 1, problem.control):
        return False
    for t in range(problem.n_steps + 1):
        if t == 0 or t == problem.n_steps or candidates == EVERY_STEP or (
            not isnan(problem.values[t - 1])
        ):
            steps.items[steps.size] = t
            steps.size += 1
    return place_nodes(problem, &steps)


cdef void release_problem(Problem* problem) noexcept nogil:
    """Free what `build` and the search made. The problem can then be built again."""
    problem.release(problem)
    release(&problem.gaps)
    if problem.observed != problem.step:
        free(problem.observed)
    free(problem.step)
    free(problem.memo.words)
    problem.step = problem.observed = NULL
    memset(&problem.memo, 0, sizeof(Memo))


cdef inline bint enqueue(Batch* batch, int start, int stop, double* destination) noexcept nogil:
    """Add a regime, and say whether the batch is now full."""
    batch.starts[batch.size] = start
    batch.stops[batch.size] = stop
    batch.destinations[batch.size] = destination
    batch.size += 1
    return batch.size == LANES


cdef inline void full_costs(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef double[LANES] log_lengths
    cdef int i
    problem.fit(problem, starts, stops, count, out)
    if problem.length_weight != 0 and not problem.pooled:
        for i in range(LANES):
            log_lengths[i] = length(problem, starts[i], stops[i]) if i < count else 1
        kernels().logs(log_lengths, count)
        for i in range(count):
            out[i] += problem.length_weight * log_lengths[i]


cdef void flush(const Problem* problem, Costs costs, Batch* batch, const Memo* memo) noexcept nogil:
    cdef double[LANES] priced
    cdef uint64_t bits
    cdef int i
    if batch.size == 0:
        return
    costs(problem, batch.starts, batch.stops, batch.size, priced)
    for i in range(batch.size):
        batch.destinations[i][0] = priced[i]
        if memo != NULL:
            memcpy(&bits, &priced[i], sizeof(double))
            remember(memo, span_key(batch.starts[i], batch.stops[i]), &bits)
    batch.size = 0


cdef void price_some(
    const Problem* problem, Costs costs, const int* starts, const int* stops, Py_ssize_t count,
    double* out, double if_empty, const Memo* memo,
) noexcept nogil:
    """Price the regimes that are neither without an observed step nor remembered."""
    cdef Batch batch
    cdef uint64_t bits
    cdef Py_ssize_t i
    batch.size = 0
    for i in range(count):
        if length(problem, starts[i], stops[i]) == 0:
            out[i] = if_empty
        elif memo != NULL and recall(memo, span_key(starts[i], stops[i]), &bits):
            memcpy(out + i, &bits, sizeof(double))
        elif enqueue(&batch, starts[i], stops[i], out + i):
            flush(problem, costs, &batch, memo)
    flush(problem, costs, &batch, memo)


cdef inline void price(
    const Problem* problem, Costs costs, const int* starts, const int* stops, Py_ssize_t count,
    double* out, double if_empty,
) noexcept nogil:
    cdef double[LANES] priced
    cdef int i, size, any_empty
    while count > 0:
        size = <int>min(<int>LANES, count)
        any_empty = problem.observed[problem.last] < problem.n_steps
        for i in range(size):
            any_empty |= starts[i] == stops[i]
        if any_empty:
            price_some(problem, costs, starts, stops, size, out, if_empty, NULL)
        elif size == LANES:
            costs(problem, starts, stops, size, out)
        else:
            costs(problem, starts, stops, size, priced)
            memcpy(out, priced, size * sizeof(double))
        starts, stops, out, count = starts + size, stops + size, out + size, count - size


cdef void price_regimes(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil:
    """As `regime_costs`, for regimes that would only crowd more useful ones out of the memo."""
    if problem.fit_seconds > SLOW_FIT_SECONDS:
        regime_costs(problem, starts, stops, count, out)
    else:
        price(problem, full_costs, starts, stops, count, out, -INFINITY)


cdef void regime_costs(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil:
    """Each regime's fit and length penalty, whether or not it is long enough to be legal.

    A span with no observed step gets -inf: it is never a regime, only ever a lower bound.
    """
    if problem.memo.words == NULL:
        price(problem, full_costs, starts, stops, count, out, -INFINITY)
    else:
        price_some(problem, full_costs, starts, stops, count, out, -INFINITY, &problem.memo)


cdef void regime_floors(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    if problem.floor != NULL:
        price(problem, problem.floor, starts, stops, count, out, 0)
    else:
        for i in range(count):
            out[i] = -INFINITY


cdef void rough_costs(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil:
    price(problem, problem.rough, starts, stops, count, out, 0)


cdef double change_cost(const Problem* problem, int node) noexcept nogil:
    """What a change pays, unless it is the first, which pays change_penalty alone."""
    return problem.change_penalty + (log(problem.step[node]) if problem.mdl else 0)


cdef double penalties(const Problem* problem, const Ints* changes) noexcept nogil:
    """All that the objective charges for the number and places of the changes."""
    if changes.size == 0:
        return 0
    cdef double total = problem.change_penalty + (log(changes.size) if problem.mdl else 0)
    cdef Py_ssize_t j
    for j in range(1, changes.size):
        total += change_cost(problem, changes.items[j])
    return total
