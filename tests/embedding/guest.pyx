# cython: language_level=3, freethreading_compatible=True
"""Another project's extension, as the tests imagine it."""

from libc.stdint cimport int64_t

from cpgen cimport capi

cdef int cancelled = 0


def segment(const double[::1] values, double threshold, int intensity=0, int search=0):
    cdef capi.Result* result
    cdef capi.Error error
    with nogil:
        error = capi.segment(
            &values[0], values.shape[0], threshold, <capi.Intensity>intensity,
            <capi.Search>search, 0, 2, &result,
        )
    if error != capi.SUCCESS:
        raise ValueError(capi.error_message(error).decode())
    try:
        points = [capi.change_points(result)[j] for j in range(capi.n_change_points(result))]
        return points, capi.objective(result), capi.parameters(result, len(points))[0]
    finally:
        capi.free_result(result)


def segment_rate(
    const double[::1] values, double threshold, int search=0, const double[::1] periods=None,
    const double[::1] exposure=None, const double[::1] covariate=None, double false_alarms=0.05,
):
    cdef capi.Result* result
    cdef capi.RateSettings settings = capi.default_rate_settings()
    settings.false_alarms = false_alarms
    if periods is not None:
        settings.periods, settings.n_periods = &periods[0], <int>periods.shape[0]
    if exposure is not None:
        settings.exposure = &exposure[0]
    if covariate is not None:
        settings.covariates, settings.n_covariates = &covariate[0], 1
    cdef capi.Error error = capi.segment_rate(
        &values[0], values.shape[0], threshold, &settings, <capi.Search>search, 0, 1, &result
    )
    if error != capi.SUCCESS:
        raise ValueError(capi.error_message(error).decode())
    try:
        points = [capi.change_points(result)[j] for j in range(capi.n_change_points(result))]
        return points, capi.objective(result)
    finally:
        capi.free_result(result)


cdef api int constant(
    double t, double* parameters, double* cumulative, double* rate, void* user_data
) noexcept nogil:
    cumulative[0], rate[0] = parameters[0] * t, parameters[0]
    return 1


cdef const double* floats(const double[::1] given) except? NULL:
    return NULL if given is None or not given.shape[0] else &given[0]


cdef const int64_t* integers(const int64_t[::1] given) except? NULL:
    return NULL if given is None else &given[0]


cdef capi.Series series_of(dict given) except *:
    cdef capi.Series series = capi.new_series(floats(given["values"]), len(given["values"]))
    series.first_second, series.step_seconds = given.get("first", 0), given.get("step", 0)
    series.seconds = integers(given.get("seconds"))
    series.thresholds = floats(given.get("thresholds"))
    series.exposure, series.trials = floats(given.get("exposure")), floats(given.get("trials"))
    series.covariates = floats(given.get("covariates"))
    series.n_covariates = len(given.get("covariates", ())) // max(series.n, 1)
    series.holidays = integers(given.get("holidays"))
    series.holiday_kinds = integers(given.get("kinds"))
    series.n_holidays = len(given.get("holidays", ()))
    return series


cdef capi.Settings settings_of(dict given) except *:
    cdef capi.Settings settings = capi.default_settings()
    settings.kind, settings.threshold = <capi.Kind><int>given["kind"], given.get("threshold", 0)
    settings.below, settings.cycles = (
        given.get("below", False), given.get("cycles", settings.cycles)
    )
    settings.periods = floats(given.get("periods"))
    settings.n_periods = len(given.get("periods", ()))
    settings.trend = <capi.Trend><int>given.get("trend", settings.trend)
    settings.false_alarms = given.get("false_alarms", settings.false_alarms)
    settings.min_change, settings.direction = given.get("min_change", 0), given.get("direction", 0)
    settings.steps_between_false_alarms = given.get("spacing", settings.steps_between_false_alarms)
    settings.cancel = &cancelled
    return settings


cdef int check(capi.Error error) except -1:
    if error != capi.SUCCESS:
        raise ValueError(capi.error_message(error).decode())
    return 0


def cancel(int flag):
    global cancelled
    cancelled = flag


def find_changes(**given):
    cdef capi.Series series = series_of(given)
    cdef capi.Settings settings = settings_of(given)
    cdef capi.Changes* changes
    cdef capi.Error error
    with nogil:
        error = capi.find_changes(&series, &settings, &changes)
    check(error)
    found = (
        [capi.finding_at(changes, k)[0] for k in range(capi.n_findings(changes))],
        [capi.point_at(changes, k)[0] for k in range(capi.n_points(changes))],
        capi.trend_ratio(changes),
    )
    capi.free_changes(changes)
    return found


def watch(dict history, batches):
    cdef capi.Series series = series_of(history)
    cdef capi.Settings settings = settings_of(history)
    cdef capi.Monitor* monitor
    cdef const capi.Alarm* alarms
    cdef size_t count
    check(capi.monitor_open(&series, &settings, &monitor))
    found = []
    try:
        for batch in batches:
            series = series_of(batch)
            check(capi.monitor_update(monitor, &series, &alarms, &count))
            found += [alarms[k] for k in range(count)]
        return found, capi.monitor_n_steps(monitor)
    finally:
        capi.monitor_free(monitor)
