"""Checks what a caller from C passes, as Python checks its own callers' arguments."""

from libc.math cimport INFINITY, fabs, floor, isfinite, isinf, isnan
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cpgen.capi cimport (
    AUTO_TREND, BAD_ARGUMENT, BAD_EXPOSURE, BAD_TIMES, BAD_VALUE, COUNTS, DAY, EXCEEDANCES, SUCCESS,
    VALUES, WEEK, YEAR, default_settings,
)

from cpgen._native.rate_priors cimport FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS
from cpgen._native.record cimport MAX_CYCLES
from cpgen._native.runtime cimport MAX_COUNT, MAX_STEPS

cdef double FURTHEST_SECOND = 9e12  # whose microseconds still fit in 64 bits
cdef double WEEK_SECONDS = 604800


cdef Error take_series(const Series* given, Series* series) noexcept nogil:
    """A later version's struct is longer, and this one's is the shortest."""
    if given == NULL or given.size < sizeof(Series):
        return BAD_ARGUMENT
    memcpy(series, given, sizeof(Series))
    if series.n > <size_t>MAX_STEPS or (series.n and series.values == NULL) or (
        (series.n_covariates and series.covariates == NULL)
        or (series.n_holidays and series.holidays == NULL)
    ):
        return BAD_ARGUMENT
    return SUCCESS


cdef Error take_settings(const Settings* given, Settings* settings) noexcept nogil:
    cdef size_t k
    if given != NULL and given.size < sizeof(Settings):
        return BAD_ARGUMENT
    settings[0] = default_settings() if given == NULL else given[0]
    if not (
        <unsigned>settings.kind <= <unsigned>COUNTS
        and <unsigned>settings.trend <= <unsigned>AUTO_TREND
        and (isfinite(settings.threshold) if settings.kind == EXCEEDANCES else not settings.below)
        and <unsigned>settings.cycles <= <unsigned>(YEAR | WEEK | DAY)
        and settings.n_periods <= <size_t>(0 if settings.periods == NULL else MAX_CYCLES)
        and FEWEST_FALSE_ALARMS <= settings.false_alarms <= MOST_FALSE_ALARMS
        and 0 <= settings.min_change <= 1e6 and 0 < settings.level < 1 and settings.n_threads > 0
        and 10 <= settings.steps_between_false_alarms <= 1e15 and -1 <= settings.direction <= 1
    ):
        return BAD_ARGUMENT
    for k in range(settings.n_periods):
        if not 2 <= settings.periods[k] < INFINITY:
            return BAD_ARGUMENT
    if settings.kind != EXCEEDANCES:
        settings.threshold = 0  # over which a count has events
    return SUCCESS


cdef Error check_steps(const Series* series, const Settings* settings) noexcept nogil:
    cdef const double* sizes = sizes_of(series)
    cdef double value
    cdef size_t step
    if (
        (sizes != NULL and settings.kind == VALUES)
        or (series.trials != NULL and (series.exposure != NULL or settings.kind != COUNTS))
        or (series.thresholds != NULL and settings.kind != EXCEEDANCES)
    ):
        return BAD_ARGUMENT
    for step in range(series.n):
        value = series.values[step]
        if not isnan(value) and (
            isinf(value)
            or (settings.kind == COUNTS and not 0 <= value == floor(value) <= MAX_COUNT)
            or (series.thresholds != NULL and not isfinite(series.thresholds[step]))
        ):
            return BAD_VALUE
        if sizes != NULL and (
            sizes[step] < 0 or isinf(sizes[step])
            or (sizes[step] == 0 and is_event(series, settings, step))
            or (series.trials != NULL and (sizes[step] > floor(sizes[step]) or value > sizes[step]))
        ):
            return BAD_EXPOSURE
    return SUCCESS


cdef Error check_times(const Series* series) noexcept nogil:
    """Each step's own second may repeat one before it, where the clocks go back."""
    cdef double step = series.step_seconds
    cdef const int64_t* days = series.holidays
    cdef size_t k
    if not (step >= 1e-6 or (step == 0 and series.seconds == NULL)) or (
        not fabs(<double>series.first_second) + step * series.n < FURTHEST_SECOND
        or (series.n_holidays and not 0 < step <= WEEK_SECONDS)
        or series.n_holidays > <size_t>MAX_STEPS
    ):
        return BAD_TIMES
    for k in range(0 if series.seconds == NULL else series.n):
        if not fabs(<double>series.seconds[k]) < FURTHEST_SECOND or (
            k and series.seconds[k] < series.seconds[k - 1] - 7200
        ):
            return BAD_TIMES
    for k in range(series.n_holidays):
        if fabs(<double>days[k]) > 1e9 or (k and days[k] <= days[k - 1]) or (
            series.holiday_kinds != NULL and not 0 <= series.holiday_kinds[k] <= MAX_STEPS
        ):
            return BAD_TIMES
    return SUCCESS
