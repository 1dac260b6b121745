"""What a caller's dates imply: cycles, a calendar, and months of unequal length."""

from libc.math cimport fabs, floor, fmod, rint

from cpgen.capi cimport DAY, MONTH, WEEK, YEAR

from cpgen._native cimport calendar
from cpgen._native.record cimport floor_quotient

cdef double LONGEST_WORKDAY = 1.5 * calendar.DAY  # five steps a week


cdef Cycles cycles_of(const Series* series, const Settings* settings) noexcept nogil:
    cdef int[3] names = [YEAR, WEEK, DAY]
    cdef double[3] lengths = [12.0 * MONTH, 7.0 * calendar.DAY, calendar.DAY]
    cdef Cycles cycles
    cdef size_t k
    cycles.size = 0
    for k in range(3 if series.step_seconds else 0):
        cycles.periods[cycles.size] = rint(lengths[k] / series.step_seconds * 1e9) / 1e9
        cycles.names[cycles.size] = names[k]
        if settings.cycles & names[k] and cycles.periods[cycles.size] > 1.999:
            cycles.size += 1
    for k in range(settings.n_periods):
        cycles.periods[cycles.size], cycles.names[cycles.size] = settings.periods[k], 0
        cycles.size += 1
    return cycles


cdef double year_of(const Cycles* cycles) noexcept nogil:
    """From the dates, or from a period that can only mean one in months, weeks or days; else 0."""
    cdef double period
    cdef int k
    for k in range(cycles.size):
        period = cycles.periods[k]
        if cycles.names[k] == YEAR or 0.005 > min(
            fabs(period / 12 - 1), fabs(period / 52.18 - 1), fabs(period / 365.25 - 1)
        ):
            return period
    return 0


cdef void set_cycles(Record* record, const Cycles* cycles, double least_cycles) noexcept nogil:
    """Those that it covers so many times: as parts of its calendar, or else as waves."""
    cdef bint is_fine = 0 < record.times.seconds < LONGEST_WORKDAY
    cdef int k, name
    for k in range(cycles.size):
        name = cycles.names[k]
        record.has_month_days |= is_fine and name == YEAR
        if cycles.periods[k] > record.n_steps / least_cycles:
            continue
        record.has_hours |= is_fine and name == DAY
        record.has_weekdays |= is_fine and name == WEEK
        record.has_dates |= record.times.seconds > 0 and name == YEAR
        if not (is_fine and name & (WEEK | DAY)):
            record.periods[record.n_cycles] = cycles.periods[k]
            record.n_cycles += 1
    if record.n_cycles or record.n_covariates:
        record.year = year_of(cycles)


cdef Times times_of(const Series* series) noexcept nogil:
    cdef double step = series.step_seconds
    cdef int64_t per_second = 1 if step == floor(step) or series.seconds != NULL else 1000000
    cdef Times times = Times(
        series.seconds, series.first_second * per_second, <int64_t>rint(step * per_second),
        per_second, step,
    )
    if series.seconds != NULL and series.n > 1:
        times.first, times.step = series.seconds[0], series.seconds[1] - series.seconds[0]
    return times


cdef Months months_of(const Series* series) noexcept nogil:
    cdef int count = <int>(series.step_seconds / MONTH) * (fmod(series.step_seconds, MONTH) == 0)
    return Months(count, floor_quotient(series.first_second, calendar.DAY), Month(0, 0, 0))


cdef double next_length(Months* months) noexcept nogil:
    """Over the mean."""
    cdef int[calendar.N_DAY_KEYS] entries
    cdef double days = 0
    for _ in range(months.count):
        calendar.name_day(months.day, 1, &months.month, entries)
        months.day, days = months.month.first + months.month.length, days + months.month.length
    return days * calendar.DAY / months.count / MONTH
