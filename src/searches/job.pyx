"""A whole fit without the GIL: build the model's tables, search, and fit the chosen regimes."""

from libc.math cimport INFINITY, log
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from cpgen._core cimport most_changes, objective
from cpgen._native.bits cimport set_bit, words_for
from cpgen._native.exact cimport exact_search
from cpgen._native.genetic cimport genetic_search, release_history
from cpgen._native.problem cimport EDGES, LISTED, boundary, length, penalties, release_problem
from cpgen._native.runtime cimport (
    INFEASIBLE, allocate, count_up_to, fail, parallel_for, release, stopped,
)


cdef void describe_task(void* context, Py_ssize_t j) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef const Problem* problem = &job.problem
    problem.describe(
        problem, boundary(problem, &job.change_points, j),
        boundary(problem, &job.change_points, j + 1), job.rows + j * problem.row_size,
    )


cdef void report(Job* job) noexcept nogil:
    cdef const Problem* problem = &job.problem
    cdef Ints* nodes = &job.change_points
    cdef Py_ssize_t j, n_regimes = nodes.size + 1
    cdef double seconds = 30 * n_regimes * problem.fit_seconds + 5e-9 * problem.last
    if problem.describe == NULL:
        job.objective = objective(problem, nodes)
    else:
        job.rows = <double*>allocate(n_regimes * problem.row_size, sizeof(double), &job.control)
        parallel_for(describe_task, job, n_regimes, seconds, &job.control)
        if stopped(&job.control):
            return
        job.objective = penalties(problem, nodes)
        for j in range(n_regimes):
            job.objective += job.rows[j * problem.row_size] + problem.length_weight * log(
                length(problem, boundary(problem, nodes, j), boundary(problem, nodes, j + 1))
            )
    for j in range(nodes.size):
        nodes.items[j] = problem.step[nodes.items[j]]


cdef void search(Job* job) noexcept nogil:
    cdef Problem* problem = &job.problem
    job.room = most_changes(problem)
    if job.room < problem.min_changes:
        fail(&job.control, INFEASIBLE)
    elif job.method == GENETIC:
        genetic_search(problem, &job.genetic, &job.change_points, &job.history)
    elif job.method == EXACT:
        if not job.prune:
            problem.floor = NULL
        exact_search(problem, job.max_seconds, &job.change_points)


cdef void open_job(Job* job, const double* values, int n_steps) noexcept nogil:
    """Give a zeroed job its series, and no constraints."""
    job.problem.values, job.problem.n_steps = values, n_steps
    job.problem.control = &job.control
    job.problem.min_size, job.problem.max_changes = 1, n_steps
    job.candidates, job.prune, job.max_seconds = EDGES, True, INFINITY


cdef void build_on_given(Job* job) noexcept nogil:
    """Make nodes of the job's change points, which are steps until then."""
    cdef Problem* problem = &job.problem
    cdef Ints* points = &job.change_points
    cdef uint64_t* listed = <uint64_t*>allocate(words_for(problem.n_steps), 8, &job.control)
    cdef Py_ssize_t j
    if listed == NULL:
        return
    for j in range(points.size):
        set_bit(listed, points.items[j])
    problem.listed = listed
    problem.build(problem, LISTED)
    problem.listed = NULL
    free(listed)
    for j in range(0 if stopped(&job.control) else points.size):
        points.items[j] = <int>count_up_to(problem.step, problem.last + 1, points.items[j]) - 1


cdef void run_job(Job* job) noexcept nogil:
    """The outcome is in job.control.status. Only the results stay allocated."""
    release_problem(&job.problem)
    if job.method == GIVEN:
        build_on_given(job)
    else:
        job.problem.build(&job.problem, job.candidates)
    if not stopped(&job.control):
        search(job)
    if not stopped(&job.control):
        report(job)
    release_problem(&job.problem)


cdef void release_job(Job* job) noexcept nogil:
    release(&job.change_points)
    release_history(&job.history)
    free(job.rows)
    job.rows = NULL
