"""The part of the baseline that is settled before any change is sought.

That is the exposure, the reference and the calendar, whose effects are against the days nearby.
"""

from libc.math cimport exp
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from cpgen._native.calendar cimport DAY, MAX_SLOTS, Month, Today, move_to, slot_of
from cpgen._native.days cimport learn_days
from cpgen._native.hours cimport learn_hours
from cpgen._native.kernels cimport CHUNK, NORMAL, SPAN, kernels
from cpgen._native.record cimport Times, second_at
from cpgen._native.runtime cimport count_runs, reserve_memory
from cpgen._native.source cimport measure_moves

cdef enum:
    FEWEST_FOR_MONTHS = 88  # days: each day of the month comes three times


cdef int period_of(const Record* record, const Calendar* calendar) noexcept nogil:
    """The steps after which all that is known repeats."""
    cdef const Times* times = &record.times
    cdef int64_t week = 7 * DAY * times.per_second
    if record.exposure != NULL or record.reference != NULL:
        return record.n_steps
    if times.ticks != NULL or calendar.has_days or calendar.has_holidays or week % times.step:
        return record.n_steps
    return <int>min(week // times.step, record.n_steps)


cdef void add_calendar(
    const Record* record, const Calendar* calendar, bint multiplies, int size, double* known
) noexcept nogil:
    cdef double[7 * MAX_SLOTS] week
    cdef Today today = Today(Month(0, 0, 0), False, 0, 0)
    cdef int64_t second
    cdef double effect, daily = multiplies
    cdef int k, step
    for k in range(calendar.n_slots):
        week[k] = exp(calendar.week[k]) if multiplies else calendar.week[k]
    for step in range(size):
        second = second_at(&record.times, step)
        if move_to(&today, calendar, &record.holidays, second):
            daily = (exp(today.effect) if today.effect else 1) if multiplies else today.effect
        effect = week[slot_of(second, calendar.n_slots)] if calendar.n_slots else multiplies
        known[step] = known[step] * daily * effect if multiplies else known[step] + daily + effect


cdef void fill_known(
    const Record* record, Source* source, const Calendar* calendar, Control* control
) noexcept nogil:
    cdef double[CHUNK] seen
    cdef bint multiplies = source.noise != NORMAL
    cdef bint has_calendar = calendar.n_slots or calendar.has_days or calendar.has_holidays
    cdef int piece, step, count
    if not has_calendar and record.exposure == NULL and record.reference == NULL:
        return
    free(source.known)
    cdef int period = period_of(record, calendar)
    cdef double* known = <double*>reserve_memory(<Py_ssize_t>period + SPAN, 8, control)
    source.known, source.period = known, period
    if known == NULL:
        return
    for step in range(period):
        known[step] = multiplies if record.exposure == NULL else record.exposure[step]
    for step in range(period if record.reference != NULL and multiplies else 0):
        known[step] *= exp(min(max(record.reference[step], -60.0), 60.0))
    for piece in range(
        count_runs(period if record.reference != NULL and not multiplies else 0, CHUNK)
    ):
        step = piece * CHUNK
        count = min(period - step, <int>CHUNK)
        kernels().observe(&source.scale, record.reference + step, count, known + step, seen, &count)
    if has_calendar:
        add_calendar(record, calendar, multiplies, period, known)
    for step in range(SPAN):
        known[period + step] = known[step]


cdef void centre_week(Calendar* calendar) noexcept nogil:
    cdef double mean = 0
    cdef int k
    for k in range(calendar.n_slots):
        mean += calendar.week[k] / calendar.n_slots
    for k in range(calendar.n_slots):
        calendar.week[k] -= mean


cdef void set_known(
    const Record* record, bint seeks_days, Source* source, Chunk* chunk, Calendar* calendar,
    Control* control,
) noexcept nogil:
    """Learn the calendar, give the source all that is known, and measure the moves that it leaves.
    """
    cdef double seconds = record.times.seconds, days = seconds * record.n_steps / DAY
    calendar.span, calendar.n_slots = <int>max(seconds / DAY, 1.0), 0
    calendar.has_days = calendar.has_holidays = False
    free(source.known)
    source.known = NULL
    fill_known(record, source, calendar, control)
    if source.noise != NORMAL and (source.known != NULL or seconds > 0):
        measure_moves(source, chunk)  # for the share
    if 0 < seconds <= DAY / 2 and (record.has_hours or record.has_weekdays):
        learn_hours(record, source, calendar, control)
        centre_week(calendar)
        if calendar.n_slots:
            fill_known(record, source, calendar, control)
    seeks_days = seeks_days and (
        record.has_dates or (record.has_month_days and days >= FEWEST_FOR_MONTHS)
    )
    if 0 < seconds <= 7 * DAY and (seeks_days or record.has_weekdays or record.holidays.size):
        learn_days(record, source, seeks_days, calendar, control)
        centre_week(calendar)
        fill_known(record, source, calendar, control)
    if source.clips:
        measure_moves(source, chunk)
