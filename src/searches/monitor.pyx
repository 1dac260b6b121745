"""Monitors for a change, a step at a time, in bounded time and memory.

Each window holds the steps since some start, and is tested against the steps before that start, as
the rate model tests two regimes. Starts are kept at every scale, about a sixth of their age apart.
The past is discounted, so that neither a drift nor an error in the history adds up to an alarm.
"""

from libc.math cimport M_PI, cos, exp, expm1, floor, sin
from libc.string cimport memset

from cpgen._native.kernels cimport BINARY, MAX_WINDOWS, POISSON_SHAPE, WIDTH, kernels

cdef enum:
    STARTS_A_SCALE = 4

cdef double GRAIN = 0.4  # of an event, taken off a rise since its window ends just on one
cdef double TRUST_IN_ALARM = 0.5  # its window was picked for being extreme


cdef inline double mean_at(const Outlook* outlook, double position, double offset) noexcept nogil:
    cdef double turns
    cdef int k
    offset += outlook.level + outlook.pace * min(position, outlook.horizon)
    for k in range(outlook.n_waves):
        turns = outlook.waves[k][0] * position
        turns = 2 * M_PI * (turns - floor(turns))
        offset += outlook.waves[k][1] * cos(turns) + outlook.waves[k][2] * sin(turns)
    offset = exp(min(max(offset, -60.0), 60.0))
    return offset / (1 + offset) if outlook.noise == BINARY else offset


cdef inline void weigh(
    const Outlook* outlook, int64_t position, Step step, double* total,
    double* weight,
) noexcept nogil:
    """What a step adds to the totals, with the baseline taken out as in totals.pyx."""
    cdef double mean = mean_at(outlook, position, step.offset), amount = step.amount, trust
    if outlook.noise == BINARY:
        trust = step.trials / (1 + outlook.dispersion)
        total[0] = trust * amount * (1 - mean) / (1 - outlook.typical)
        weight[0] = total[0] + trust * (1 - amount) * mean / outlook.typical
    else:
        total[0] = amount / (1 + outlook.dispersion * mean)
        weight[0] = mean / (1 + outlook.dispersion * mean)


cdef inline void add_to_reference(Monitor* monitor, double total, double weight) noexcept nogil:
    cdef double keep = 1 - 2 / monitor.outlook.memory
    monitor.total, monitor.weight = keep * monitor.total + total, keep * monitor.weight + weight
    monitor.square = keep * keep * monitor.square + weight


cdef inline void open_window(Monitor* monitor, int64_t position) noexcept nogil:
    """Start n takes a slot at the scale of its lowest set bit, and so lasts 8 times that long."""
    cdef Windows* windows = &monitor.windows
    cdef int64_t count = monitor.n_seen + 1
    cdef int scale = 0
    while count % 2 == 0:
        count, scale = count >> 1, scale + 1
    if 2.0 * STARTS_A_SCALE * (1LL << scale) > 1.5 * monitor.outlook.memory and scale > 0:
        return
    cdef int slot = STARTS_A_SCALE * scale + (count >> 1) % STARTS_A_SCALE
    cdef double worth = monitor.weight / max(monitor.square, 1e-300)  # discounted steps vary less
    if slot < MAX_WINDOWS:
        windows.starts[slot], windows.totals[slot], windows.weights[slot] = position, 0, 0
        windows.old_totals[slot] = worth * monitor.total
        windows.old_weights[slot] = worth * monitor.weight
        windows.size = max(windows.size, slot + 1)


cdef inline double shape_of(const Outlook* outlook) noexcept nogil:
    return 1 / max(outlook.dispersion * outlook.typical, 1.0 / POISSON_SHAPE)


cdef double gain_of(const Monitor* monitor, int slot) noexcept nogil:
    cdef const Windows* windows = &monitor.windows
    cdef double[WIDTH] totals, weights, fitted, gains
    cdef int k
    for k in range(WIDTH):
        totals[k] = windows.old_totals[slot] if k else windows.totals[slot]
        weights[k] = windows.old_weights[slot] if k else windows.weights[slot]
    cdef double excess = totals[0] - weights[0] * totals[1] / weights[1]
    totals[0] -= min(
        max(excess, 0.0), GRAIN / (1 + monitor.outlook.dispersion * monitor.outlook.typical)
    )
    for k in range(WIDTH):
        fitted[k] = weights[k] * (totals[0] + totals[1]) / (weights[0] + weights[1])
    kernels().deviances(
        monitor.outlook.noise, shape_of(&monitor.outlook), totals, weights, fitted, 2, gains
    )
    return gains[0] + gains[1]


cdef double inflation_of(const Outlook* outlook, double length) noexcept nogil:
    """A swing shows less in a window that it outlasts."""
    cdef double memory, total = 1
    cdef int k
    for k in range(outlook.n_swings):
        memory = outlook.swings[k][1]
        total += outlook.swings[k][0] * (1 + expm1(-length / memory) * memory / length)
    return total


cdef inline bint is_wanted(const Monitor* monitor, int slot) noexcept nogil:
    cdef const Windows* w = &monitor.windows
    cdef double apart = w.totals[slot] * w.old_weights[slot] - w.old_totals[slot] * w.weights[slot]
    return monitor.direction * apart >= 0


cdef void start_again(Monitor* monitor, int slot, Alarm* alarm) noexcept nogil:
    """Describe the change, and make its window the reference."""
    cdef Windows* windows = &monitor.windows
    cdef double before = max(windows.old_totals[slot], 0.5) / windows.old_weights[slot]
    alarm.started = <int64_t>windows.starts[slot]
    alarm.rate_ratio = windows.totals[slot] / windows.weights[slot] / before
    monitor.is_away = alarm.is_told = is_wanted(monitor, slot)
    monitor.total = TRUST_IN_ALARM * windows.totals[slot]
    monitor.square = monitor.weight = TRUST_IN_ALARM * windows.weights[slot]
    monitor.n_seen = 0
    memset(windows, 0, sizeof(Windows))


cdef inline int add_step(
    Monitor* monitor, int64_t position, Step step, int* suspects
) noexcept nogil:
    """Returns how many windows may now raise an alarm, and lists them."""
    cdef const Outlook* outlook = &monitor.outlook
    cdef double total, weight
    cdef int n_suspects
    weigh(outlook, position, step, &total, &weight)
    open_window(monitor, position)
    add_to_reference(monitor, total, weight)
    monitor.n_seen += 1
    kernels().extend_windows(
        &monitor.windows, total, weight, -1 if outlook.noise == BINARY else shape_of(outlook),
        outlook.bar, suspects, &n_suspects,
    )
    return n_suspects


cdef void remember_step(
    Monitor* monitor, int64_t position, Step step
) noexcept nogil:
    """Add a step of the history's last regime. A change may have begun just as that ended."""
    cdef int[MAX_WINDOWS] suspects
    add_step(monitor, position, step, suspects)


cdef bint test_step(
    Monitor* monitor, int64_t position, Step step, Alarm* alarm
) noexcept nogil:
    """Take an observed step, and say whether it raises the alarm that is then filled in."""
    cdef int[MAX_WINDOWS] suspects
    cdef int k, best = -1
    cdef double gain, length, highest = monitor.outlook.bar
    for k in range(add_step(monitor, position, step, suspects)):
        if not (monitor.is_away or is_wanted(monitor, suspects[k])):
            continue
        length = position + 1 - monitor.windows.starts[suspects[k]]
        gain = gain_of(monitor, suspects[k]) / inflation_of(&monitor.outlook, max(length, 1.0))
        if gain > highest:
            best, highest = suspects[k], gain
    if best >= 0:
        alarm.step = position
        start_again(monitor, best, alarm)
    return best >= 0
