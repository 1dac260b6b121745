"""The functions that cpgen/capi.pxd and cpgen.h offer to other extensions."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport floor, isfinite, isinf, isnan
from libc.stdlib cimport calloc, free

from cpgen._native cimport analysis as engine
from cpgen._native cimport genetic
from cpgen._native cimport job as jobs
from cpgen._native cimport kernels as noises
from cpgen._native.analysis cimport Analysis, close_analysis
from cpgen._native.answers cimport Answer, answer_series
from cpgen._native.intensities cimport Family
from cpgen._native.kernels cimport kernels
from cpgen._native.nhpp cimport PARAMETER_COLUMNS, attach_nhpp
from cpgen._native.priors cimport set_auto_priors
from cpgen._native.problem cimport Problem
from cpgen._native.rate cimport LEVEL_COLUMN, Rate, attach_rate, hold_baseline, release_rate
from cpgen._native.rate_priors cimport (
    FEWEST_CYCLES, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS, USUAL_FALSE_ALARMS,
)
from cpgen._native.record cimport MAX_COVARIATES, MAX_CYCLES, Record, Slope
from cpgen._native.runtime cimport MAX_COUNT, MAX_STEPS, OK, Control, allocate
from cpgen._native.tallies cimport Nhpp
from cpgen._native.watching cimport close_watcher, open_watcher, steps_watched, update_watcher


cdef struct Fit:  # what a Result really is
    jobs.Job job
    Nhpp nhpp
    Rate rate
    int first_parameter  # in a regime's row
    double n_observed
    double n_events


cdef Error tally(const double* values, Py_ssize_t n, double threshold, Fit* fit) noexcept nogil:
    cdef Py_ssize_t t
    cdef double value
    for t in range(n):
        value = values[t]
        if isnan(value):
            continue
        if isinf(value) or (isnan(threshold) and not 0 <= value == floor(value) <= MAX_COUNT):
            return BAD_VALUE
        fit.n_observed += 1
        fit.n_events += value if isnan(threshold) else <double>(value > threshold)
    return SUCCESS if fit.n_observed >= 2 else TOO_SHORT


cdef Error begin(
    const double* values, Py_ssize_t n, double threshold, Search search, uint64_t seed,
    int n_threads, Fit** fit,
) noexcept nogil:
    """Check what every model takes, and plan the search."""
    if (
        values == NULL or n > MAX_STEPS or n_threads < 1 or isinf(threshold)
        or <unsigned>search > <unsigned>EXACT
    ):
        return BAD_ARGUMENT
    fit[0] = <Fit*>calloc(1, sizeof(Fit))
    if fit[0] == NULL:
        return OUT_OF_MEMORY
    cdef jobs.Job* job = &fit[0].job
    jobs.open_job(job, values, <int>n)
    job.method = jobs.EXACT if search == EXACT else jobs.GENETIC
    job.genetic, job.control.n_threads = genetic.default_settings(seed), n_threads
    return tally(values, n, threshold, fit[0])


cdef Error finish(Fit* fit, Error error, Result** result) noexcept nogil:
    """Run the job and hand it over, unless there is an error."""
    if error == SUCCESS:
        if fit.n_events == 0:
            fit.job.problem.max_changes = 0
        jobs.run_job(&fit.job)
        error = SUCCESS if fit.job.control.status == OK else OUT_OF_MEMORY
    if error != SUCCESS:
        free_result(<Result*>fit)
    result[0] = <Result*>fit if error == SUCCESS else NULL
    return error


cdef Error segment(
    const double* values, Py_ssize_t n, double threshold, Intensity intensity, Search search,
    uint64_t seed, int n_threads, Result** result,
) noexcept nogil:
    cdef Fit* fit = NULL
    cdef Error error = BAD_ARGUMENT
    if result == NULL:
        return error
    if <unsigned>intensity <= <unsigned>CONSTANT:
        error = begin(values, n, threshold, search, seed, n_threads, &fit)
    if error == SUCCESS:
        fit.nhpp.counted, fit.nhpp.threshold, fit.nhpp.sign = isnan(threshold), threshold, 1
        set_auto_priors(&fit.nhpp.intensity, <Family>intensity, n, fit.n_observed, fit.n_events)
        attach_nhpp(&fit.job.problem, &fit.nhpp)
        fit.first_parameter = PARAMETER_COLUMNS
    return finish(fit, error, result)


cdef RateSettings default_rate_settings() noexcept nogil:
    return RateSettings(False, NULL, 0, AUTO_TREND, USUAL_FALSE_ALARMS, NULL, NULL, 0)


cdef Error check_settings(const RateSettings* given, Py_ssize_t n, bint counted) noexcept nogil:
    cdef Py_ssize_t k
    if not (
        0 <= given.n_periods <= (0 if given.periods == NULL else <int>MAX_CYCLES)
        and 0 <= given.n_covariates <= (0 if given.covariates == NULL else <int>MAX_COVARIATES)
        and FEWEST_FALSE_ALARMS <= given.false_alarms <= MOST_FALSE_ALARMS
        and <unsigned>given.trend <= <unsigned>AUTO_TREND and not (counted and given.below)
    ):
        return BAD_ARGUMENT
    for k in range(given.n_periods):
        if not given.periods[k] >= 2:
            return BAD_ARGUMENT
    for k in range(n * given.n_covariates):
        if not -1e6 < given.covariates[k] < 1e6:
            return BAD_VALUE
    for k in range(0 if given.exposure == NULL else n):
        if not (given.exposure[k] > 0 and isfinite(given.exposure[k])):
            return BAD_VALUE
    return SUCCESS


cdef double* relative_exposure(
    const double* exposure, Py_ssize_t n, Control* control
) noexcept nogil:
    cdef double* relative = <double*>allocate(n, sizeof(double), control)
    cdef double mean = 0
    cdef Py_ssize_t t
    for t in range(n):
        mean += exposure[t] / n
    for t in range(n if relative != NULL else 0):
        relative[t] = exposure[t] / mean
    return relative


cdef void fill_record(
    Record* record, const double* values, int n, double threshold, const RateSettings* given
) noexcept nogil:
    cdef double[3] survey
    cdef int k
    kernels().survey(values, n, survey)
    record.n_steps, record.amounts, record.lowest, record.highest = n, values, survey[0], survey[1]
    record.has_threshold = not isnan(threshold) or record.highest <= 1
    record.threshold, record.sign = 0 if isnan(threshold) else threshold, -1 if given.below else 1
    record.noise = (
        noises.BINARY if record.has_threshold and given.exposure == NULL else noises.COUNTS
    )
    record.trend, record.false_alarms = <Slope>given.trend, given.false_alarms
    record.covariates, record.n_covariates = given.covariates, given.n_covariates
    record.n_required = given.n_covariates
    for k in range(given.n_periods):
        record.periods[record.n_cycles] = given.periods[k]
        record.n_cycles += n >= FEWEST_CYCLES * given.periods[k]


cdef Error learn_rate(Fit* fit, double threshold, const RateSettings* given) noexcept nogil:
    cdef Problem* problem = &fit.job.problem
    cdef Analysis* analysis = <Analysis*>allocate(1, sizeof(Analysis), problem.control)
    if analysis == NULL:
        return OUT_OF_MEMORY
    analysis.control = problem.control
    fill_record(&analysis.record, problem.values, problem.n_steps, threshold, given)
    if given.exposure != NULL:
        analysis.record.exposure = relative_exposure(
            given.exposure, problem.n_steps, problem.control
        )
    if problem.control.status == OK:
        engine.find_changes(analysis, 0)
    if problem.control.status == OK and hold_baseline(&fit.rate, analysis):
        attach_rate(problem, &fit.rate, given.false_alarms)
        fit.first_parameter, fit.n_events = LEVEL_COLUMN, analysis.view.bins.mean
    close_analysis(analysis)
    free(<void*>analysis.record.exposure)
    free(analysis)
    return SUCCESS if problem.control.status == OK else OUT_OF_MEMORY


cdef Error segment_rate(
    const double* values, Py_ssize_t n, double threshold, const RateSettings* settings,
    Search search, uint64_t seed, int n_threads, Result** result,
) noexcept nogil:
    cdef RateSettings given = default_rate_settings() if settings == NULL else settings[0]
    cdef Fit* fit = NULL
    if result == NULL:
        return BAD_ARGUMENT
    cdef Error error = begin(values, n, threshold, search, seed, n_threads, &fit)
    if error == SUCCESS:
        error = check_settings(&given, n, isnan(threshold))
    if error == SUCCESS:
        error = learn_rate(fit, threshold, &given)
    error = finish(fit, error, result)
    if error == SUCCESS:
        release_rate(&fit.rate)
    return error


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
    return job.rows + regime * job.problem.row_size + (<const Fit*>result).first_parameter


cdef void free_result(Result* result) noexcept nogil:
    if result != NULL:
        jobs.release_job(&(<Fit*>result).job)
        release_rate(&(<Fit*>result).rate)
        free(result)


cdef const char* error_message(Error error) noexcept nogil:
    if error == SUCCESS:
        return "no error"
    if error == TOO_SHORT:
        return "the series has fewer than two observed values, or a history fewer than twenty"
    if error == BAD_VALUE:
        return (
            "a value or its threshold is infinite, or a count is negative, fractional or over 1e9; "
            "or for segment_rate, an exposure is not positive or a covariate is not scaled"
        )
    if error == OUT_OF_MEMORY:
        return "out of memory"
    if error == CANCELLED:
        return "the call was cancelled"
    if error == BAD_EXPOSURE:
        return (
            "an exposure is negative, infinite, or zero at a step with events; or trials are "
            "fractional, or fewer than their count"
        )
    if error == BAD_COVARIATES:
        return (
            "a covariate is infinite or has no value, or there are over 96, or more than half the "
            "observed steps"
        )
    if error == BAD_TIMES:
        return (
            "the step's length is missing or invalid, times or holidays are out of order or range, "
            "or holidays have steps longer than a week"
        )
    return (
        "a pointer is null, a struct was not initialised, or a setting is invalid or does not go "
        "with what the series has"
    )


cdef Error find_changes(
    const Series* series, const Settings* settings, Changes** changes
) noexcept nogil:
    cdef Answer* answer = NULL
    if changes == NULL:
        return BAD_ARGUMENT
    cdef Error error = answer_series(series, settings, &answer)
    if error:
        free(answer)
    changes[0] = NULL if error else <Changes*>answer
    return error


cdef size_t n_findings(const Changes* changes) noexcept nogil:
    return (<const Answer*>changes).n_findings


cdef const Finding* finding_at(const Changes* changes, size_t i) noexcept nogil:
    return (<const Answer*>changes).findings + i if i < n_findings(changes) else NULL


cdef size_t n_points(const Changes* changes) noexcept nogil:
    return (<const Answer*>changes).n_points


cdef const ChangePoint* point_at(const Changes* changes, size_t i) noexcept nogil:
    return (<const Answer*>changes).points + i if i < n_points(changes) else NULL


cdef double trend_ratio(const Changes* changes) noexcept nogil:
    return (<const Answer*>changes).trend_ratio


cdef void free_changes(Changes* changes) noexcept nogil:
    free(changes)


cdef Error monitor_open(
    const Series* history, const Settings* settings, Monitor** monitor
) noexcept nogil:
    return BAD_ARGUMENT if monitor == NULL else open_watcher(history, settings, <void**>monitor)


cdef Error monitor_update(
    Monitor* monitor, const Series* steps, const Alarm** alarms, size_t* n_alarms
) noexcept nogil:
    if monitor == NULL or alarms == NULL or n_alarms == NULL:
        return BAD_ARGUMENT
    return update_watcher(monitor, steps, alarms, n_alarms)


cdef int64_t monitor_n_steps(const Monitor* monitor) noexcept nogil:
    return steps_watched(monitor)


cdef void monitor_free(Monitor* monitor) noexcept nogil:
    close_watcher(monitor)


cdef struct Functions:  # cpgen.h's cpgen_functions, which only ever grows at its end
    int version
    void* entries[12]


cdef Functions functions
functions.version = 1
functions.entries = [
    <void*>error_message, <void*>find_changes, <void*>n_findings, <void*>finding_at,
    <void*>n_points, <void*>point_at, <void*>trend_ratio, <void*>free_changes,
    <void*>monitor_open, <void*>monitor_update, <void*>monitor_n_steps, <void*>monitor_free,
]
_functions = PyCapsule_New(&functions, "cpgen.capi._functions", NULL)
