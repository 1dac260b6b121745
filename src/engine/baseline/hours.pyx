"""The table of the week's hours, from a sample of weeks that each have a level of their own."""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from cpgen._native.calendar cimport DAY, MAX_SLOTS
from cpgen._native.kernels cimport BINARY, CHUNK, NORMAL
from cpgen._native.order cimport scattered
from cpgen._native.polish cimport close_table, open_table, polish, start_table, variance_ratio
from cpgen._native.record cimport Times, floor_quotient, second_at, tick_at
from cpgen._native.source cimport follow_guide, load_steps

cdef enum:
    WEEK = 604800
    ENOUGH_WEEKS = 26  # an entry's error then adds 4% to the variance of a step,
    ENOUGH_EVENTS = 5  # if its slot has so many
    MOST_WEEKS = 520

# a log rate; or for values two deviations. It has swayed the blocks' levels
cdef double STRONG = 0.2


cdef int first_step_from(const Record* record, long long second) noexcept nogil:
    cdef int middle, low = 0, high = record.n_steps
    while low < high:
        middle = low + (high - low) // 2
        if second_at(&record.times, middle) < second:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline int steps_before(const Times* times, int first, int most, int64_t end) noexcept nogil:
    """An hour that the clocks repeat stays with those that they had reached."""
    cdef int count = 1
    if times.ticks == NULL:
        return <int>min(max((end - 1 - tick_at(times, first)) // times.step + 1, 1), most)
    while count < most and times.ticks[first + count] < end:
        count += 1
    return count


cdef inline double add_up(const double* x, int size) noexcept nogil:
    cdef double even = 0, odd = x[size - 1] if size % 2 else 0
    cdef int i
    for i in range(size // 2):
        even, odd = even + x[2 * i], odd + x[2 * i + 1]
    return even + odd


cdef void add_steps(
    const Record* record, const Source* source, long long second, int length, int count,
    double* totals, double* weights,
) noexcept nogil:
    """Into `count` empty units from a time on, which together last `length` days."""
    cdef double[CHUNK] own_totals, own_weights
    cdef const Times* times = &record.times
    cdef int i, run, size, unit, first = first_step_from(record, second)
    cdef int stop = first_step_from(record, second + <long long>length * DAY)
    cdef int64_t origin = second * times.per_second
    cdef double width = <double>length * DAY * times.per_second / count
    while first < stop:
        size, i = min(stop - first, <int>CHUNK), 0
        load_steps(source, first, size, own_totals, own_weights)
        follow_guide(source, first, size, 1, own_totals, own_weights)
        while i < size:
            unit = <int>((tick_at(times, first + i) - origin) / width + 1e-6)
            unit = min(max(unit, 0), count - 1)
            if times.ticks == NULL and times.step == width:  # each step is a unit
                memcpy(totals + unit, own_totals, min(size, count - unit) * sizeof(double))
                memcpy(weights + unit, own_weights, min(size, count - unit) * sizeof(double))
                break
            run = steps_before(times, first + i, size - i, origin + <int64_t>((unit + 1) * width))
            totals[unit] += add_up(own_totals + i, run)
            weights[unit] += add_up(own_weights + i, run)
            i += run
        first += size


cdef bint has_events(const Table* table, int n_groups) noexcept nogil:
    """With fewer than two to a group, chance alone leaves most groups empty."""
    cdef double events = 0
    cdef int i
    for i in range(table.size if table.noise != NORMAL else 0):
        events += table.information[i]
    return table.noise == NORMAL or events > 2 * n_groups


cdef bint fit_if_it_pays(Table* table, int n_groups, double* effects) noexcept nogil:
    """The key in hand, drawn towards 0 as far as chance explains it. Adds to the effects.

    Noise passes the bar once in a thousand times; spells need the 2.5 where there are many groups.
    """
    cdef double share, largest, ratio = variance_ratio(table, n_groups)
    cdef int k, turn
    if ratio < max(1 + 16.0 / n_groups, 2.5) or not has_events(table, n_groups):
        return False
    share = 1 - 1 / ratio
    for turn in range(3):
        if turn:
            polish(table, table.blocks, table.n_blocks, False, 1)
        polish(table, table.keys, n_groups, turn == 0, share)
        largest = 0
        for k in range(n_groups):
            effects[k] += table.groups[k].effect
            largest = max(largest, fabs(table.groups[k].effect))
        if (
            (turn and not table.has_outliers)
            or largest < (2 * table.deviation if table.noise == NORMAL else STRONG)
        ):
            break
    return True


cdef int weeks_needed(const Record* record, const Source* source, int n_slots) noexcept nogil:
    cdef double events = source.typical * DAY / n_slots / record.times.seconds
    if source.is_confined:  # such values only propose, in cells of many days
        return ENOUGH_WEEKS // 3
    if source.noise == NORMAL or source.trials != NULL:
        return ENOUGH_WEEKS
    events *= 1 - source.typical if source.noise == BINARY else 1
    return <int>min(
        max(ENOUGH_EVENTS / max(events, 1e-9), <double>ENOUGH_WEEKS), <double>MOST_WEEKS
    )


cdef void learn_hours(
    const Record* record, const Source* source, Calendar* calendar, Control* control
) noexcept nogil:
    """Those of any day, and then how each weekday's differ."""
    cdef double[MAX_SLOTS] daily
    cdef Table table
    cdef int i, k, n_slots = <int>min(DAY / record.times.seconds + 0.01, <double>MAX_SLOTS)
    cdef int size = 7 * n_slots
    cdef long long first = floor_quotient(second_at(&record.times, 0), WEEK)
    cdef long long last = floor_quotient(second_at(&record.times, record.n_steps - 1), WEEK)
    cdef int n_weeks = <int>min(last + 1 - first, weeks_needed(record, source, n_slots))
    if not open_table(&table, source, n_weeks * size, max(size, n_weeks), control):
        return
    for k in range(n_weeks):
        add_steps(
            record, source, (first + scattered(k, n_weeks, last + 1 - first)) * WEEK, 7, size,
            table.totals + k * size, table.weights + k * size,
        )
        for i in range(size):
            table.blocks[k * size + i] = k
    for k in range(7 * n_weeks):
        for i in range(n_slots):
            table.keys[k * n_slots + i] = i
    table.n_blocks = n_weeks
    start_table(&table)
    memset(daily, 0, sizeof(daily))
    memset(calendar.week, 0, size * sizeof(double))
    if record.has_hours and fit_if_it_pays(&table, n_slots, daily):
        calendar.n_slots = size
    for k in range(n_weeks if record.has_weekdays else 0):
        for i in range(size):
            table.keys[k * size + i] = i
    if record.has_weekdays and fit_if_it_pays(&table, size, calendar.week):
        calendar.n_slots = size
    for i in range(size):
        calendar.week[i] += daily[i % n_slots]
    close_table(&table)
