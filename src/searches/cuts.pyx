"""What one more change would add to the objective, from which its uncertainty is read."""

from libc.math cimport INFINITY, log, log1p
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from cpgen._native.bits cimport set_bit, words_for
from cpgen._native.kernels cimport LANES
from cpgen._native.problem cimport LISTED, is_legal, regime_costs, release_problem
from cpgen._native.runtime cimport allocate, count_up_to, stopped


cdef void build_for(Problem* problem, const Cuts* cuts) noexcept nogil:
    """Make sure that every step of the cuts is a node."""
    cdef const int* step = cuts.steps
    cdef Py_ssize_t k
    if problem.step != NULL and problem.last == problem.n_steps:
        return
    release_problem(problem)
    cdef uint64_t* listed = <uint64_t*>allocate(words_for(problem.n_steps), 8, problem.control)
    if listed == NULL:
        return
    for k in range(cuts.n_spans):
        set_bit(listed, cuts.spans[2 * k])
        set_bit(listed, cuts.spans[2 * k + 1])
        for _ in range(cuts.sizes[k]):
            set_bit(listed, step[0])
            step += 1
    problem.listed = listed
    problem.build(problem, LISTED)
    problem.listed = NULL
    free(listed)
    if stopped(problem.control):
        release_problem(problem)


cdef inline int node_at(const Problem* problem, int step, int guess) noexcept nogil:
    if problem.last == problem.n_steps:
        return step
    if guess <= problem.last and problem.step[guess] == step:
        return guess
    return <int>count_up_to(problem.step, problem.last + 1, step) - 1


cdef inline double place_cost(const Problem* problem, int start, int step, int stop) noexcept nogil:
    """The first change does not pay for its place, so a new first one makes the next pay."""
    return log(step if start else problem.step[stop])


cdef void price_span(
    const Problem* problem, int start, int stop, const int* steps, int size, int n_others,
    double* rises,
) noexcept nogil:
    cdef int[2 * LANES] starts, stops
    cdef double[2 * LANES] costs
    cdef double whole
    cdef bint pays_place = problem.mdl and n_others > 0
    cdef int i, count, first = 0, node = start
    regime_costs(problem, &start, &stop, 1, &whole)
    whole -= problem.change_penalty + (log1p(1.0 / n_others) if pays_place else 0)
    while first < size and not stopped(problem.control):
        count = min(<int>LANES, size - first)
        for i in range(count):
            node = node_at(problem, steps[first + i], node + 1)
            starts[i], stops[i], starts[count + i], stops[count + i] = start, node, node, stop
        regime_costs(problem, starts, stops, 2 * count, costs)
        for i in range(count):
            rises[first + i] = costs[i] + costs[count + i] - whole
            if pays_place:
                rises[first + i] += place_cost(problem, start, steps[first + i], stop)
            if not (is_legal(problem, start, stops[i]) and is_legal(problem, stops[i], stop)):
                rises[first + i] = INFINITY
        first += count


cdef void price_cuts(
    const Problem* problem, const Cuts* cuts, int n_others, double* rises
) noexcept nogil:
    """Each cut's rise in the objective, when n_others changes lie outside its span."""
    cdef Py_ssize_t k, done = 0
    for k in range(cuts.n_spans):
        if stopped(problem.control):
            return
        price_span(
            problem, node_at(problem, cuts.spans[2 * k], 0),
            node_at(problem, cuts.spans[2 * k + 1], 0), cuts.steps + done, cuts.sizes[k], n_others,
            rises + done,
        )
        done += cuts.sizes[k]
