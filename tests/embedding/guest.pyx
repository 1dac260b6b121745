# cython: language_level=3
"""Another project's extension, as the tests imagine it."""

from cpgen cimport capi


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
