"""The names of a day, under each of which it may have an effect."""

from cpgen._native.record cimport floor_quotient

cdef int[N_DAY_KEYS + 1] FIRST_ENTRIES = [0, 372, 403, 434, 457, 480, 900, 984]
cdef int[12] LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
cdef int NEW_YEAR = 11688  # of 2002, which follows a common year


cdef int first_entry(int key) noexcept nogil:
    return FIRST_ENTRIES[key]


cdef int64_t new_year(int64_t year) noexcept nogil:
    year -= 1
    return 365 * year - 719162 + (
        floor_quotient(year, 4) - floor_quotient(year, 100) + floor_quotient(year, 400)
    )


cdef int64_t year_of(int64_t day) noexcept nogil:
    cdef int64_t year = 1971 + floor_quotient(400 * day, 146097)
    while new_year(year) > day:
        year -= 1
    return year


cdef void find_month(int64_t day, Month* month) noexcept nogil:
    cdef int64_t year = year_of(day)
    cdef bint leaps = new_year(year + 1) - new_year(year) > 365
    month[0] = Month(new_year(year), 31, 0)
    while day >= month.first + month.length:
        month.first, month.number = month.first + month.length, month.number + 1
        month.length = LENGTHS[month.number] + (leaps and month.number == 1)


cdef inline int workdays(unsigned weekday, unsigned days) noexcept nogil:
    """Among so many days from one of Monday (0) to Friday."""
    return (weekday + days) // 7U * 5U + min((weekday + days) % 7U, 5U) - weekday


cdef inline int entry_of(DayKey key, int place, bint applies) noexcept nogil:
    return FIRST_ENTRIES[<int>key] + place if applies else -1


cdef void name_day(int64_t day, int span, Month* month, int* entries) noexcept nogil:
    """Its entry under each key, or -1.

    A longer step has only a date: that which lies whole steps before New Year, as Christmas does.
    """
    cdef int weekday = <int>(day + 3 - 7 * floor_quotient(day + 3, 7))
    if span > 1:
        day = NEW_YEAR - (new_year(year_of(day - 1) + 1) - day) // span * span
    if not month.first <= day < month.first + month.length:
        find_month(day, month)
    cdef int gone = <int>(day - month.first), left = month.length - 1 - gone
    cdef int in_month = 7 * month.number + weekday
    cdef bint is_day = span == 1, is_workday = is_day and weekday < 5
    entries[0] = entry_of(DATE, 31 * month.number + gone, True)
    entries[1] = entry_of(FROM_START, gone, is_day)
    entries[2] = entry_of(FROM_END, left, is_day)
    entries[3] = entry_of(WORKDAYS_GONE, workdays(max(4 - weekday, 0), gone + 1) - 1, is_workday)
    entries[4] = entry_of(WORKDAYS_LEFT, workdays(weekday, left + 1) - 1, is_workday)
    entries[5] = entry_of(NTH_WEEKDAY, in_month * 5 + gone // 7, is_day)
    entries[6] = entry_of(LAST_WEEKDAY, in_month, is_day and left < 7)


cdef double day_effect(const double* table, int64_t day, int span, Month* month) noexcept nogil:
    cdef int[N_DAY_KEYS] entries
    cdef double effect = 0
    cdef int key
    name_day(day, span, month, entries)
    for key in range(N_DAY_KEYS):
        effect += table[entries[key]] if entries[key] >= 0 else 0
    return effect


cdef int holiday_within(const Holidays* holidays, int64_t day, int span) noexcept nogil:
    """The first from this day on and within a step, or -1."""
    cdef int middle, low = 0, high = holidays.size
    while low < high:
        middle = (low + high) // 2
        if holidays.days[middle] < day:
            low = middle + 1
        else:
            high = middle
    return low if low < holidays.size and holidays.days[low] < day + span else -1


cdef bint move_to(
    Today* today, const Calendar* calendar, const Holidays* holidays, int64_t second
) noexcept nogil:
    """True if that is another day, which may have an effect of its own."""
    cdef int64_t day = floor_quotient(second, DAY)
    if not (calendar.has_days or calendar.has_holidays) or (today.is_known and day == today.day):
        return False
    cdef int k = holiday_within(holidays, day, calendar.span) if calendar.has_holidays else -1
    today.is_known, today.day = True, day
    today.effect = 0 if k < 0 else calendar.holidays[min(holidays.kinds[k], MAX_KINDS - 1)]
    if calendar.has_days:
        today.effect += day_effect(calendar.days, day, calendar.span, &today.month)
    return True
