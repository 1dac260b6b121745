from libc.stdint cimport int64_t

from cpgen._native.record cimport Holidays

cdef enum:
    DAY = 86400
    MAX_SLOTS = 96  # of a day
    MAX_KINDS = 128  # of holidays; any others share the last


cdef enum DayKey:  # the ways to name a day, each with its own part of one table
    DATE
    FROM_START  # of its month
    FROM_END
    WORKDAYS_GONE  # likewise, of Monday to Friday
    WORKDAYS_LEFT
    NTH_WEEKDAY  # of a given month
    LAST_WEEKDAY
    N_DAY_KEYS


cdef enum:
    N_DAY_ENTRIES = 984


cdef struct Calendar:  # effects on the predictor
    int span  # days in a step, at least 1
    int n_slots  # of the week, from the start of a Thursday; 0 if it has no table
    bint has_days
    bint has_holidays
    double[7 * MAX_SLOTS] week
    double[N_DAY_ENTRIES] days
    double[MAX_KINDS] holidays


cdef struct Month:  # that of the day which was named last; all zeros at first
    int64_t first
    int length
    int number  # from 0


cdef struct Today:  # the day that was looked up last; all zeros at first
    Month month
    bint is_known
    int64_t day
    double effect


cdef int first_entry(int key) noexcept nogil
cdef void name_day(int64_t day, int span, Month* month, int* entries) noexcept nogil
cdef int holiday_within(const Holidays* holidays, int64_t day, int span) noexcept nogil
cdef double day_effect(const double* table, int64_t day, int span, Month* month) noexcept nogil
cdef bint move_to(
    Today* today, const Calendar* calendar, const Holidays* holidays, int64_t second
) noexcept nogil


cdef inline int slot_of(int64_t second, int n_slots) noexcept nogil:
    cdef int64_t within = second % (7 * DAY)
    return <int>((within + 7 * DAY * (within < 0)) * n_slots // (7 * DAY))
