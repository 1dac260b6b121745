"""A change in a normal mean, for the baselines: a regime costs its sum of squared errors."""

from libc.math cimport isnan
from libc.stdlib cimport free

from cpgen._native.problem cimport (
    EVERY_STEP, Candidates, find_gaps, length, place_every_node,
)
from cpgen._native.runtime cimport allocate


cdef void squared_errors(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef const double* sums = (<const Normal*>problem.model).sums
    cdef Py_ssize_t i, before, after
    cdef double total
    for i in range(count):
        before, after = 2 * <Py_ssize_t>starts[i], 2 * <Py_ssize_t>stops[i]
        total = sums[after] - sums[before]
        out[i] = sums[after + 1] - sums[before + 1]
        out[i] -= total * total / length(problem, starts[i], stops[i])


cdef void build(Problem* problem, Candidates candidates) noexcept nogil:
    cdef Normal* model = <Normal*>problem.model
    cdef Py_ssize_t node
    cdef double value
    find_gaps(problem)
    if not place_every_node(problem, min(candidates, EVERY_STEP)):
        return
    model.sums = <double*>allocate(problem.last + 1, 2 * sizeof(double), problem.control)
    if model.sums == NULL:
        return
    for node in range(1, problem.last + 1):
        value = problem.values[problem.step[node] - 1]
        if isnan(value):
            value = 0
        model.sums[2 * node] = model.sums[2 * node - 2] + value
        model.sums[2 * node + 1] = model.sums[2 * node - 1] + value * value


cdef void release_model(Problem* problem) noexcept nogil:
    free((<Normal*>problem.model).sums)
    (<Normal*>problem.model).sums = NULL


cdef void attach_normal(
    Problem* problem, Normal* model, double penalty, bint pooled
) noexcept nogil:
    """Pooled is Li and Lund's MDL; otherwise the errors are simply added, as in PELT."""
    problem.model, problem.build, problem.release = model, build, release_model
    problem.fit = problem.floor = problem.rough = squared_errors
    problem.fit_seconds, problem.change_penalty = 1e-8, penalty
    problem.pooled = problem.mdl = pooled
    problem.length_weight = 0.5 * pooled
