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


cdef api int constant(
    double t, double* parameters, double* cumulative, double* rate, void* user_data
) noexcept nogil:
    cumulative[0], rate[0] = parameters[0] * t, parameters[0]
    return 1
