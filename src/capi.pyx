"""The functions that cpgen/capi.pxd offers to other extensions."""

from libc.math cimport INFINITY, floor, isinf, isnan
from libc.stdlib cimport calloc, free

from cpgen cimport _job
from cpgen._core cimport Odds
from cpgen._genetic cimport Genetic
from cpgen._intensities cimport Family
from cpgen._nhpp cimport PARAMETER_COLUMNS, attach_nhpp
from cpgen._priors cimport set_auto_priors
from cpgen._problem cimport EDGES
from cpgen._runtime cimport OK
from cpgen._tallies cimport Nhpp

cdef Py_ssize_t MAX_STEPS = 2146435072
cdef double MAX_COUNT = 1e9


cdef struct Fit:  # what a Result really is
    _job.Job job
    Nhpp model


cdef Error tally(
    const double* values, Py_ssize_t n, double threshold, double* n_observed, double* n_events
) noexcept nogil:
    cdef Py_ssize_t t
    cdef double value
    for t in range(n):
        value = values[t]
        if isnan(value):
            continue
        if isinf(value) or (isnan(threshold) and not 0 <= value == floor(value) <= MAX_COUNT):
            return BAD_VALUE
        n_observed[0] += 1
        n_events[0] += value if isnan(threshold) else <double>(value > threshold)
    return SUCCESS if n_observed[0] >= 2 else TOO_SHORT


cdef Error segment(
    const double* values, Py_ssize_t n, double threshold, Intensity intensity, Search search,
    uint64_t seed, int n_threads, Result** result,
) noexcept nogil:
    cdef double n_observed = 0, n_events = 0
    if result == NULL:
        return BAD_ARGUMENT
    result[0] = NULL
    if (
        values == NULL or n > MAX_STEPS or n_threads < 1 or isinf(threshold)
        or <unsigned>intensity > <unsigned>CONSTANT or <unsigned>search > <unsigned>EXACT
    ):
        return BAD_ARGUMENT
    cdef Error error = tally(values, n, threshold, &n_observed, &n_events)
    if error != SUCCESS:
        return error
    cdef Fit* fit = <Fit*>calloc(1, sizeof(Fit))
    if fit == NULL:
        return OUT_OF_MEMORY

    cdef _job.Job* job = &fit.job
    job.problem.values, job.problem.n_steps = values, <int>n
    job.problem.min_size, job.problem.max_changes = 1, <int>n if n_events > 0 else 0
    fit.model.counted, fit.model.threshold, fit.model.sign = isnan(threshold), threshold, 1
    set_auto_priors(&fit.model.intensity, <Family>intensity, n, n_observed, n_events)
    attach_nhpp(&job.problem, &fit.model)
    job.method = _job.EXACT if search == EXACT else _job.GENETIC
    job.candidates, job.prune, job.max_seconds = EDGES, True, INFINITY
    job.genetic = Genetic(True, 4, 100, 2, Odds(0.06, 0.5, 0.6, 0.03), seed, NULL, NULL)
    job.control.n_threads = n_threads
    _job.run_job(job)
    if job.control.status != OK:
        free_result(<Result*>fit)
        return OUT_OF_MEMORY
    result[0] = <Result*>fit
    return SUCCESS


cdef Py_ssize_t n_change_points(const Result* result) noexcept nogil:
    return (<const Fit*>result).job.change_points.size


cdef const int* change_points(const Result* result) noexcept nogil:
    return (<const Fit*>result).job.change_points.items


cdef double objective(const Result* result) noexcept nogil:
    return (<const Fit*>result).job.objective


cdef const double* parameters(const Result* result, Py_ssize_t regime) noexcept nogil:
    cdef const _job.Job* job = &(<const Fit*>result).job
    if not 0 <= regime <= job.change_points.size:
        return NULL
    return job.rows + regime * job.problem.row_size + <int>PARAMETER_COLUMNS


cdef void free_result(Result* result) noexcept nogil:
    if result != NULL:
        _job.release_job(&(<Fit*>result).job)
        free(result)


cdef const char* error_message(Error error) noexcept nogil:
    if error == SUCCESS:
        return "no error"
    if error == TOO_SHORT:
        return "the series has fewer than two observed values"
    if error == BAD_VALUE:
        return "a value is infinite, or a count is negative, fractional or over 1e9"
    if error == OUT_OF_MEMORY:
        return "out of memory"
    return "a pointer is null, or the length, threshold, intensity, search or n_threads is invalid"
