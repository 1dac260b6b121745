"""The threshold ladder: a regime costs minus the log marginal likelihood of its rungs."""

from libc.math cimport isnan, log
from libc.stdlib cimport free
from libc.string cimport memcpy

from cpgen._native.problem cimport (
    EVERY_STEP, Candidates, find_gaps, length, place_every_node,
)
from cpgen._native.runtime cimport allocate, stopped


cdef inline const int* counts_at(const Ladder* model, int node) noexcept nogil:
    return model.counts + <Py_ssize_t>node * model.n_rungs


cdef inline void tabled_costs(
    const Problem* problem, const int* starts, const int* stops, int count, double* out,
    const double* whole, const double* part,
) noexcept nogil:
    cdef const Ladder* model = <const Ladder*>problem.model
    cdef const int* before
    cdef const int* after
    cdef double cost
    cdef int i, rung
    for i in range(count):
        before, after = counts_at(model, starts[i]), counts_at(model, stops[i])
        cost = whole[length(problem, starts[i], stops[i])]
        for rung in range(model.n_rungs):
            cost -= part[after[rung] - before[rung]]
        out[i] = cost


cdef void fits(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef const Ladder* model = <const Ladder*>problem.model
    tabled_costs(problem, starts, stops, count, out, model.total_terms, model.rung_terms)


cdef void floors(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    """No prediction of new steps beats their own frequencies."""
    cdef const Ladder* model = <const Ladder*>problem.model
    tabled_costs(problem, starts, stops, count, out, model.entropy_terms, model.entropy_terms)


cdef void build(Problem* problem, Candidates candidates) noexcept nogil:
    cdef Ladder* model = <Ladder*>problem.model
    find_gaps(problem)
    if not place_every_node(problem, min(candidates, EVERY_STEP)):
        return
    cdef Py_ssize_t n, node, size = problem.observed[problem.last] + 1
    cdef long double rung_term = 0, total_term = 0
    cdef double rung
    cdef int* row
    model.counts = <int*>allocate(problem.last + 1, model.n_rungs * sizeof(int), problem.control)
    model.rung_terms = <double*>allocate(3 * size, sizeof(double), problem.control)
    if stopped(problem.control):
        return
    model.total_terms, model.entropy_terms = model.rung_terms + size, model.rung_terms + 2 * size
    for n in range(1, size):
        rung_term += log(n - 1 + model.concentration)
        total_term += log(n - 1 + model.n_rungs * model.concentration)
        model.rung_terms[n], model.total_terms[n] = rung_term, total_term
        model.entropy_terms[n] = n * log(n)
        if n % 65536 == 0 and stopped(problem.control):
            return
    for node in range(1, problem.last + 1):
        row = model.counts + node * model.n_rungs
        memcpy(row, row - model.n_rungs, model.n_rungs * sizeof(int))
        rung = problem.values[problem.step[node] - 1]
        if not isnan(rung):
            row[<int>rung] += 1
        if node % 65536 == 0 and stopped(problem.control):
            return


cdef void release_model(Problem* problem) noexcept nogil:
    cdef Ladder* model = <Ladder*>problem.model
    free(model.counts)
    free(model.rung_terms)
    model.counts, model.rung_terms = NULL, NULL


cdef void attach_ladder(Problem* problem, Ladder* model, double penalty) noexcept nogil:
    problem.model, problem.build, problem.release = model, build, release_model
    problem.fit, problem.floor, problem.rough = fits, floors, fits
    problem.fit_seconds, problem.change_penalty = 3e-9 * model.n_rungs, penalty
    problem.scan_threshold = 2
