# What the engine is given. It owns none of it, and keeps none of it past a call.

from libc.stdint cimport int64_t, uint64_t

from cpgen._native.kernels cimport Noise

cdef enum:
    MAX_CYCLES = 4
    HARMONICS = 6  # of one cycle, at most
    MAX_COVARIATES = 96


cdef enum Slope:  # whether there is a trend
    NEVER
    ALWAYS
    IF_IT_PAYS


cdef struct Times:  # of the steps, since 1970 by the local clock
    const int64_t* ticks  # NULL if the steps are even
    int64_t first  # in ticks, if they are
    int64_t step
    int64_t per_second
    double seconds  # in a usual step; 0 without dates


cdef struct Holidays:
    const int64_t* days  # since 1970, in order
    const int64_t* kinds  # numbered from 0
    int size


cdef struct Record:
    int n_steps
    Noise noise
    const double* amounts  # NaN where a step is missing
    bint has_threshold  # then an amount is an event if sign * (amount - threshold) > 0
    double threshold
    double sign  # 1, or -1 if the events are the low values
    const uint64_t* bits  # of those events, and then of the observed steps; or NULL
    const double* values  # that lie behind the events, and may be the amounts; or NULL
    double lowest  # of those, or else of the amounts
    double highest
    bint is_scaled  # whether NORMAL amounts must keep their own scale
    const double* trials  # that each count is out of; for NORMAL its precision; or NULL
    const double* exposure  # near 1; or NULL
    # a known part of the predictor; for NORMAL in the values' unit; or NULL
    const double* reference

    Times times
    Holidays holidays
    bint has_hours  # whether the calendar may hold the time of day,
    bint has_weekdays  # the day of the week,
    bint has_month_days  # the days of the month,
    bint has_dates  # and those of the year
    int n_cycles  # which are fitted as waves
    double[MAX_CYCLES] periods  # in steps
    bint is_pooled  # of many stations, whose briefer swings are their own and cancel
    double year  # likewise; 0 if that is unknown
    bint keeps_cycle  # the first, whether or not it pays
    const double* covariates  # one after another, each with mean 0 and variance 1
    int n_covariates
    int n_required  # the first so many are always kept
    Slope trend
    double false_alarms
    double min_change  # a share: what moves by less is left out


cdef inline int64_t floor_quotient(int64_t x, int64_t y) noexcept nogil:
    return (x - (y - 1) * (x < 0)) // y


cdef inline int64_t tick_at(const Times* times, Py_ssize_t step) noexcept nogil:
    return times.first + step * times.step if times.ticks == NULL else times.ticks[step]


cdef inline int64_t second_at(const Times* times, Py_ssize_t step) noexcept nogil:
    cdef int64_t tick = tick_at(times, step)
    return tick if times.per_second == 1 else floor_quotient(tick, times.per_second)
