"""The functions that cpgen/capi.pxd offers to other extensions."""

from libc.math cimport floor, isinf, isnan
from libc.stdlib cimport calloc, free

from cpgen._native cimport job as jobs
from cpgen._native.genetic cimport default_settings
from cpgen._native.intensities cimport Family
from cpgen._native.nhpp cimport PARAMETER_COLUMNS, attach_nhpp
from cpgen._native.priors cimport set_auto_priors
from cpgen._native.runtime cimport MAX_COUNT, MAX_STEPS, OK
from cpgen._native.tallies cimport Nhpp


cdef struct Fit:  # what a Result really is
    jobs.Job job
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

    cdef jobs.Job* job = &fit.job
    jobs.open_job(job, values, <int>n)
    if n_events == 0:
        job.problem.max_changes = 0
    fit.model.counted, fit.model.threshold, fit.model.sign = isnan(threshold), threshold, 1
    set_auto_priors(&fit.model.intensity, <Family>intensity, n, n_observed, n_events)
    attach_nhpp(&job.problem, &fit.model)
    job.method = jobs.EXACT if search == EXACT else jobs.GENETIC
    job.genetic = default_settings(seed)
    job.control.n_threads = n_threads
    jobs.run_job(job)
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
    cdef const jobs.Job* job = &(<const Fit*>result).job
    if not 0 <= regime <= job.change_points.size:
        return NULL
    return job.rows + regime * job.problem.row_size + <int>PARAMETER_COLUMNS


cdef void free_result(Result* result) noexcept nogil:
    if result != NULL:
        jobs.release_job(&(<Fit*>result).job)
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
