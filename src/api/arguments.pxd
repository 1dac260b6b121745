from cpgen.capi cimport Error, Series, Settings


cdef Error take_series(const Series* given, Series* series) noexcept nogil
cdef Error take_settings(const Settings* given, Settings* settings) noexcept nogil
cdef Error check_steps(const Series* series, const Settings* settings) noexcept nogil
cdef Error check_times(const Series* series) noexcept nogil


cdef inline bint is_event(
    const Series* series, const Settings* settings, size_t step
) noexcept nogil:
    cdef double limit = settings.threshold if series.thresholds == NULL else series.thresholds[step]
    return series.values[step] < limit if settings.below else series.values[step] > limit


cdef inline const double* sizes_of(const Series* series) noexcept nogil:
    return series.trials if series.exposure == NULL else series.exposure
