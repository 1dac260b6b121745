"""The threshold ladder: a regime costs minus the log marginal likelihood of its rungs."""

from libc.math cimport log
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.problem cimport (
    EVERY_STEP, LISTED, Candidates, length, place_listed_nodes, place_nodes,
)
from cpgen._native.runtime cimport Ints, push, reserve_memory, stopped

cdef enum:
    MAX_RUNGS = 64
    FEWEST_TABLED = 256  # from here Stirling's series is exact with one term


cdef inline const int* counts_at(const Ladder* model, int node) noexcept nogil:
    return model.counts + <Py_ssize_t>node * model.n_rungs


cdef inline double stirling(double x) noexcept nogil:
    return (x - 0.5) * log(x) - x + 1 / (12 * x)


cdef double large_term(const Ladder* model, const double* table, int n) noexcept nogil:
    if table == model.entropy_terms:
        return n * log(n)
    cdef bint is_total = table == model.total_terms
    cdef double shift = model.concentration * (model.n_rungs if is_total else 1)
    return stirling(n + shift) + model.beyond_stirling[is_total]


cdef inline double term_of(const Ladder* model, const double* table, int n) noexcept nogil:
    return table[n] if n < model.n_tabled else large_term(model, table, n)


cdef inline void tabled_costs(
    const Problem* problem, const int* starts, const int* stops, int count, double* out,
    const double* whole, const double* part,
) noexcept nogil:
    cdef const Ladder* model = <const Ladder*>problem.model
    cdef const int* before
    cdef const int* after
    cdef double cost
    cdef int i, rung, size
    for i in range(count):
        before, after = counts_at(model, starts[i]), counts_at(model, stops[i])
        size = length(problem, starts[i], stops[i])
        cost = term_of(model, whole, size)
        if size < model.n_tabled:  # then so is every count
            for rung in range(model.n_rungs):
                cost -= part[after[rung] - before[rung]]
        else:
            for rung in range(model.n_rungs):
                cost -= term_of(model, part, after[rung] - before[rung])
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


cdef void describe(const Problem* problem, int start, int stop, double* row) noexcept nogil:
    """The fit, and then the steps on each rung."""
    cdef const Ladder* model = <const Ladder*>problem.model
    cdef int rung
    fits(problem, &start, &stop, 1, row)
    for rung in range(model.n_rungs):
        row[1 + rung] = counts_at(model, stop)[rung] - counts_at(model, start)[rung]


cdef bint place_ladder_nodes(Problem* problem, Candidates candidates) noexcept nogil:
    """Within a gap every place fits alike, so a candidate follows an observed step."""
    cdef const Ladder* model = <const Ladder*>problem.model
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef int t = 0
    if candidates == LISTED:
        return place_listed_nodes(problem)
    while t < problem.n_steps:
        if t == 0 or candidates == EVERY_STEP or model.rungs[t - 1] < model.n_rungs:
            push(&steps, t, problem.control)
        t += 1
    push(&steps, problem.n_steps, problem.control)
    return place_nodes(problem, &steps)


cdef void count_rungs(Problem* problem) noexcept nogil:
    cdef Ladder* model = <Ladder*>problem.model
    cdef int[MAX_RUNGS + 1] counts
    cdef Py_ssize_t node, t = 0
    memset(counts, 0, sizeof(counts))
    for node in range(problem.last + 1):
        while t < problem.step[node]:
            counts[model.rungs[t]] += 1
            t += 1
        memcpy(model.counts + node * model.n_rungs, counts, model.n_rungs * sizeof(int))
        problem.observed[node] = <int>t - counts[model.n_rungs]
        if node % 65536 == 0 and stopped(problem.control):
            return


cdef void fill_tables(Problem* problem) noexcept nogil:
    cdef Ladder* model = <Ladder*>problem.model
    cdef long double rung_term = 0, total_term = 0
    cdef double all_rungs = model.n_rungs * model.concentration
    cdef double* table
    cdef int k, n
    model.total_terms = model.rung_terms + model.n_tabled
    model.entropy_terms = model.total_terms + model.n_tabled
    model.rung_terms[0] = model.total_terms[0] = model.entropy_terms[0] = 0
    for n in range(1, FEWEST_TABLED):
        rung_term += log(n - 1 + model.concentration)
        total_term += log(n - 1 + all_rungs)
        model.rung_terms[n], model.total_terms[n] = rung_term, total_term
        model.entropy_terms[n] = n * log(n)
    model.beyond_stirling[0] = rung_term - stirling(FEWEST_TABLED - 1 + model.concentration)
    model.beyond_stirling[1] = total_term - stirling(FEWEST_TABLED - 1 + all_rungs)
    for k in range(3):
        table = model.rung_terms + k * <Py_ssize_t>model.n_tabled
        for n in range(FEWEST_TABLED, model.n_tabled):
            table[n] = large_term(model, table, n)
            if n % 65536 == 0 and stopped(problem.control):
                return


cdef void build(Problem* problem, Candidates candidates) noexcept nogil:
    cdef Ladder* model = <Ladder*>problem.model
    if not place_ladder_nodes(problem, candidates):
        return
    model.n_tabled = max(problem.last + 2, <int>FEWEST_TABLED)
    model.counts = <int*>reserve_memory(
        problem.last + 1, model.n_rungs * sizeof(int), problem.control
    )
    model.rung_terms = <double*>reserve_memory(model.n_tabled, 3 * sizeof(double), problem.control)
    if not stopped(problem.control):
        count_rungs(problem)
        fill_tables(problem)


cdef void release_model(Problem* problem) noexcept nogil:
    cdef Ladder* model = <Ladder*>problem.model
    free(model.counts)
    free(model.rung_terms)
    model.counts, model.rung_terms = NULL, NULL


cdef void attach_ladder(Problem* problem, Ladder* model, double penalty) noexcept nogil:
    problem.model, problem.build, problem.release = model, build, release_model
    problem.fit, problem.floor, problem.rough = fits, floors, fits
    problem.describe, problem.row_size = describe, 1 + model.n_rungs
    problem.fit_seconds, problem.change_penalty = 3e-9 * model.n_rungs, penalty
    problem.scan_threshold = 2
