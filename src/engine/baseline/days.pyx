"""Weekdays, holidays, and days that stand out month after month or year after year."""

from libc.math cimport log
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.calendar cimport (
    DATE, DAY, MAX_KINDS, N_DAY_ENTRIES, N_DAY_KEYS, NTH_WEEKDAY, Month, first_entry,
    holiday_within, name_day,
)
from cpgen._native.hours cimport add_steps, fit_if_it_pays
from cpgen._native.kernels cimport NORMAL
from cpgen._native.polish cimport (
    Table, close_table, open_table, polish, standardise, start_table,
)
from cpgen._native.record cimport floor_quotient, second_at
from cpgen._native.runtime cimport reserve_memory

cdef enum:
    FOR_WEEKDAYS = 1456  # days, which tell each to a fourteenth of a deviation
    FOR_DATES = 3668  # ten years, the latest: older customs matter less to a forecast
    ENOUGH_EVENTS = 140  # or more days: twenty to a weekday
    BLOCK = 28  # days, of which the ten around New Year are a minority
    FEWEST_IN_BLOCK = 8  # longer steps

cdef double FALSE_DAYS = 0.003  # the chance that noise brings one under a key


cdef struct Days:
    Table table
    long long first  # the day of the first unit
    int span
    int* entries  # for each unit, one under each key


cdef void learn_weekdays(Days* days, Calendar* calendar) noexcept nogil:
    cdef double[7] effects
    cdef int i, per_day = max(calendar.n_slots // 7, 1)
    cdef int first = <int>(days.first - 7 * floor_quotient(days.first, 7))
    memset(effects, 0, sizeof(effects))
    for i in range(days.table.size):
        days.table.keys[i] = (first + i) % 7
    if fit_if_it_pays(&days.table, 7, effects):
        memset(calendar.week, 0, 7 * sizeof(double) * (calendar.n_slots == 0))
        calendar.n_slots = 7 * per_day
        for i in range(calendar.n_slots):
            calendar.week[i] += effects[i // per_day]


cdef void learn_holidays(const Record* record, Days* days, Calendar* calendar) noexcept nogil:
    """What all share; and then each kind's own, drawn towards that as far as chance explains it."""
    cdef Table* table = &days.table
    cdef double squares = 1e-300
    cdef int i, k, turn, count = 0
    for i in range(table.size):
        k = holiday_within(&record.holidays, days.first + i * days.span, days.span)
        table.keys[i] = min(k, 0)
        calendar.has_holidays |= k >= 0 and table.weights[i] > 0
    if not calendar.has_holidays:
        return
    memset(calendar.holidays, 0, sizeof(calendar.holidays))
    for turn in range(2):
        polish(table, table.keys, 1, turn == 0, 1)
        for k in range(MAX_KINDS):
            calendar.holidays[k] += table.groups[0].effect
        polish(table, table.blocks, table.n_blocks, False, 1)
    for i in range(table.size):
        if table.keys[i] == 0:
            k = holiday_within(&record.holidays, days.first + i * days.span, days.span)
            table.keys[i] = <int>min(record.holidays.kinds[k], MAX_KINDS - 1)
    polish(table, table.keys, MAX_KINDS, True, 0)
    for k in range(MAX_KINDS):
        if table.groups[k].information > 0:
            squares += (table.groups[k].slope / table.deviation) ** 2 / table.groups[k].information
            count += 1
    polish(table, table.keys, MAX_KINDS, True, max(1 - count / squares, 0.0))
    for k in range(MAX_KINDS):
        calendar.holidays[k] += table.groups[k].effect


cdef int best_key(const Record* record, Days* days, double* gains) noexcept nogil:
    """That under which days stand out most, or -1. Each entry gains its z squared over the bar."""
    cdef double[N_DAY_ENTRIES + 1] sums, counts
    cdef const int* entries
    cdef double own, bar, total, top = 0
    cdef int i, key, best = -1
    memset(sums, 0, sizeof(sums))
    memset(counts, 0, sizeof(counts))
    standardise(&days.table)
    for i in range(days.table.size):
        entries, own = days.entries + i * N_DAY_KEYS, days.table.residuals[i]
        for key in range(N_DAY_KEYS if days.table.weights[i] > 0 else 0):
            sums[entries[key] + 1] += own
            counts[entries[key] + 1] += 1
    for key in range(N_DAY_KEYS):
        if not (record.has_dates if key == DATE or key >= NTH_WEEKDAY else record.has_month_days):
            continue
        total, bar = 0, 2 * log((first_entry(key + 1) - first_entry(key)) / FALSE_DAYS) - 3
        for i in range(first_entry(key), first_entry(key + 1)):
            gains[i] = sums[i + 1] ** 2 / counts[i + 1] - bar if counts[i + 1] > 1 else 0
            total += max(gains[i], 0.0)
        if total > top:
            best, top = key, total
    return best


cdef void seek_days(const Record* record, Days* days, Calendar* calendar) noexcept nogil:
    """One key at a time, since a day has several names and the most general should win."""
    cdef double[N_DAY_ENTRIES] gains
    cdef Table* table = &days.table
    cdef Month month = Month(0, 0, 0)
    cdef int i, key, entry, turn
    for i in range(table.size):
        name_day(days.first + i * days.span, days.span, &month, days.entries + i * N_DAY_KEYS)
    for _ in range(2 * N_DAY_KEYS):
        key = best_key(record, days, gains)
        if key < 0:
            return
        memset(calendar.days, 0, sizeof(calendar.days) * (not calendar.has_days))
        calendar.has_days = True
        for i in range(table.size):
            entry = days.entries[i * N_DAY_KEYS + key]
            table.keys[i] = entry if entry >= 0 and gains[entry] > 0 else -1
        for turn in range(2):
            polish(table, table.keys, N_DAY_ENTRIES, turn == 0, 1)
            for i in range(N_DAY_ENTRIES):
                calendar.days[i] += table.groups[i].effect
            polish(table, table.blocks, table.n_blocks, False, 1)


cdef void learn_days(
    const Record* record, const Source* source, bint seeks, Calendar* calendar, Control* control
) noexcept nogil:
    """`seeks` says whether to look for days that nobody named."""
    cdef Days days
    cdef int i, span = calendar.span, block = max(BLOCK // span, <int>FEWEST_IN_BLOCK)
    cdef long long last = floor_quotient(second_at(&record.times, record.n_steps - 1), DAY)
    cdef long long length = last - floor_quotient(second_at(&record.times, 0), DAY)
    cdef int most = FOR_DATES if seeks or record.holidays.size else FOR_WEEKDAYS
    if calendar.n_slots and most == FOR_WEEKDAYS:  # its hours have had their say
        most //= 4
    if source.noise != NORMAL:
        most = <int>min(
            max(ENOUGH_EVENTS * record.times.seconds / DAY / source.typical, <double>most), 1e5
        )
    cdef int size = <int>min(length // span + 1, most)
    cdef int n_groups = max(size // block, <int>N_DAY_ENTRIES)
    days.first, days.span, days.entries = last - (size - 1) * span, span, NULL
    if size < FEWEST_IN_BLOCK or not open_table(&days.table, source, size, n_groups, control):
        return
    add_steps(
        record, source, days.first * DAY, size * span, size, days.table.totals, days.table.weights
    )
    days.table.n_blocks = max(size // block, 1)
    for i in range(size):
        days.table.blocks[i] = min(i // block, days.table.n_blocks - 1)
    start_table(&days.table)
    if record.has_weekdays and span == 1:
        learn_weekdays(&days, calendar)
    if record.holidays.size:
        learn_holidays(record, &days, calendar)
    if seeks:
        days.entries = <int*>reserve_memory(size * N_DAY_KEYS, sizeof(int), control)
    if days.entries != NULL:
        seek_days(record, &days, calendar)
    if record.has_weekdays and span == 1 and (calendar.has_days or calendar.has_holidays):
        learn_weekdays(&days, calendar)
    free(days.entries)
    close_table(&days.table)
