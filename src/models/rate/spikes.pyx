"""Single steps that stand far out from their neighbours, and from the record's own tail."""

from libc.math cimport M_PI, asin, exp, fabs, floor, log, sin, sqrt
from libc.stdlib cimport free

from cpgen._native.baseline cimport Sheet, close_gaps, load
from cpgen._native.bits cimport count_bits, count_set, has_bit
from cpgen._native.kernels cimport BINARY, COUNTS, kernels
from cpgen._native.parts cimport PART, count_parts, read_in_parts
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.record cimport MAX_SPIKES, Record, Spike
from cpgen._native.runtime cimport count_up_to, reserve_memory, stopped

cdef enum:
    SAMPLE = 1024  # departures that the tail is read from
    FEWEST_STEPS = 12
    SHORT = 32  # steps
    SCREENED = 128  # steps at a time
    RARE = 100  # more than one step in so many is noise, however large

# The tail is taken to fall exponentially beyond these two shares, which is slower than a normal
# one does. Up to the smaller share of the steps may be wild without moving it.
cdef double WIDE = 0.2, NARROW = 0.03
cdef double NORMAL_WIDE = 1.28, NORMAL_NARROW = 2.17  # where a standard normal has them


cdef struct Residuals:  # of the observed steps, on a scale where their variance is even
    const Regression* fit
    float* values  # with room for two more at each end
    int size
    int* firsts  # of each part of the record


cdef inline double even_scale(const Sheet* sheet, double amount) noexcept nogil:
    """For one trial."""
    if sheet.record.noise == COUNTS:
        return 2 * sqrt(amount + 0.375)
    return 2 * asin(sqrt(amount)) if sheet.record.noise == BINARY else amount


cdef double amount_at(const Sheet* sheet, double residual) noexcept nogil:
    """That would leave this residual at the sheet's first step."""
    if sheet.record.trials != NULL:
        residual /= sqrt(sheet.trials[0])
    cdef double even = even_scale(sheet, sheet.means[0]) + residual
    if sheet.record.noise == COUNTS:
        return max(max(even, 0.0) ** 2 / 4 - 0.375, 0.0)
    return sin(min(max(even, 0.0), M_PI) / 2) ** 2 if sheet.record.noise == BINARY else even


cdef inline double level_of(const Regression* fit, int j) noexcept nogil:
    """A short regime's own would make spikes of its ends, unless it is quite flat."""
    return fit.levels[j] if fit.bounds[j + 1] - fit.bounds[j] >= SHORT else fit.baseline.level


cdef int write_residuals(Sheet* sheet, float* out) noexcept nogil:
    """Of the loaded steps that are observed. Returns how many they are."""
    cdef int i, size = close_gaps(sheet, sheet.amounts)
    close_gaps(sheet, sheet.means)
    if sheet.record.noise == BINARY:
        for i in range(size):
            out[i] = <float>(
                even_scale(sheet, sheet.amounts[i]) - even_scale(sheet, sheet.means[i])
            )
    else:
        kernels().even_residuals(sheet.record.noise, sheet.amounts, sheet.means, size, out)
    for i in range(0 if sheet.record.trials == NULL else close_gaps(sheet, sheet.trials)):
        out[i] *= <float>sqrt(sheet.trials[i])
    return size


cdef void read_residuals(void* context, Sheet* sheet, int first, int stop) noexcept nogil:
    cdef const Residuals* residuals = <const Residuals*>context
    cdef const Regression* fit = residuals.fit
    cdef float* out = residuals.values + residuals.firsts[first // PART]
    cdef int j = <int>count_up_to(fit.bounds, fit.n_regimes, first) - 1
    while first < stop:
        load(sheet, first, min(fit.bounds[j + 1], stop), level_of(fit, j))
        out += write_residuals(sheet, out)
        first += sheet.size
        j += first == fit.bounds[j + 1]


cdef void fill_residuals(Residuals* residuals) noexcept nogil:
    """Beyond each end come the two that are next in line on the other side of its steps."""
    cdef const Regression* fit = residuals.fit
    cdef const Record* record = fit.sheet.record
    cdef float* values = residuals.values
    cdef int k
    residuals.firsts[0] = 0
    for k in range(1, count_parts(record.n_steps)):
        residuals.firsts[k] = residuals.firsts[k - 1] + count_set(
            record.observed, (k - 1) * PART, k * PART
        )
    read_in_parts(fit.sheet, read_residuals, residuals, fit.control)
    (values - 2)[0], (values - 1)[0] = values[3], values[4]
    values += residuals.size - 5
    values[5], values[6] = values[0], values[1]


cdef inline float usual_near(const Residuals* residuals, int k) noexcept nogil:
    """The median of the four steps around one."""
    cdef const float* x = residuals.values + k - 2
    return (max(min(x[0], x[1]), min(x[3], x[4])) + min(max(x[0], x[1]), max(x[3], x[4]))) / 2


cdef inline double height_of(const Residuals* residuals, int k) noexcept nogil:
    """How far a step departs from those around it; 0 if the next or last went half as far."""
    cdef double usual = usual_near(residuals, k), departure = residuals.values[k] - usual
    cdef int other
    for other in range(max(k - 1, 0), min(k + 2, residuals.size)):
        if other != k and 2 * (residuals.values[other] - usual) * departure >= departure ** 2:
            return 0
    return fabs(departure)


cdef float select(float* values, int size, int rank) noexcept nogil:
    """The value of that rank, with the smaller ones moved before it: Hoare's, without branches."""
    cdef int i, under, equal, low = 0
    cdef float pivot, value
    while True:
        pivot, under = values[rank], low
        for i in range(low, size):
            value, values[i] = values[i], values[under]
            values[under] = value
            under += value < pivot
        if rank < under:
            size = under
            continue
        equal = under
        for i in range(under, size):
            value, values[i] = values[i], values[equal]
            values[equal] = value
            equal += not value > pivot
        if rank < equal:
            return pivot
        low = equal


cdef double read_tail(const Residuals* residuals, double least, double* decay) noexcept nogil:
    """Where the narrow share begins, and the tail's scale; at least a normal's of `least`."""
    cdef float[SAMPLE] sample
    cdef int i, k, size = min(residuals.size, <int>SAMPLE)
    cdef double scatter
    for i in range(size):
        scatter = i * 0.6180339887498949  # an even stride could keep time with a cycle
        k = i if size == residuals.size else <int>((scatter - floor(scatter)) * residuals.size)
        sample[i] = <float>fabs(residuals.values[k] - usual_near(residuals, k))
    cdef double narrow = select(sample, size, min(<int>((1 - NARROW) * size), size - 3))
    cdef double wide = select(sample, size, <int>((1 - WIDE) * size))
    wide = max(wide, NORMAL_WIDE * least)
    narrow = max(narrow, wide * NORMAL_NARROW / NORMAL_WIDE)
    decay[0] = (narrow - wide) / log(WIDE / NARROW)
    return narrow


cdef void list_spikes(const Residuals* residuals, double least, Spikes* spikes) noexcept nogil:
    """With each one's place among the residuals, and the usual one for its stand-in."""
    cdef double decay, height, narrow = read_tail(residuals, least, &decay)
    cdef double bar = narrow + decay * log(NARROW * residuals.size / PRIORS.spike_chance)
    cdef int found, k = 0, most = min(2 + residuals.size // RARE, <int>MAX_SPIKES)
    while k < residuals.size:
        if k % SCREENED == 0:
            kernels().stands_out(
                residuals.values + k, min(residuals.size - k, <int>SCREENED), <float>bar, &found
            )
            if not found:
                k += SCREENED
                continue
        height = height_of(residuals, k)
        if height > bar and spikes.size == most:
            k, spikes.size, bar = 0, 0, 1.5 * bar
            continue
        if height > bar:
            spikes.items[spikes.size] = Spike(
                k, <float>(1 / (1 + NARROW * residuals.size * exp((narrow - height) / decay))),
                usual_near(residuals, k),
            )
            spikes.size += 1
        k += 1


cdef void place_spikes(const Record* record, Spikes* spikes) noexcept nogil:
    """Turn places among the observed steps into steps."""
    cdef int k, step = 0, place = 0
    for k in range(spikes.size):
        while place < spikes.items[k].step or not has_bit(record.observed, step):
            if step % 64 == 0 and place + 64 <= spikes.items[k].step:
                place, step = place + count_bits(record.observed[step // 64]), step + 64
            else:
                place, step = place + has_bit(record.observed, step), step + 1
        spikes.items[k].step = step


cdef void find_spikes(const Regression* fit, Spikes* spikes) noexcept nogil:
    """Replace the record's own spikes with those that stand out from this fit."""
    cdef Sheet* sheet = fit.sheet
    cdef Spike* spike
    cdef int j = 0, k, size = sheet.record.n_observed, n_parts = count_parts(sheet.record.n_steps)
    if sheet.record.amounts == NULL or size < FEWEST_STEPS:
        return
    spikes.size = 0
    cdef float* memory = <float*>reserve_memory(size + 4, sizeof(float), fit.control)
    cdef int* firsts = <int*>reserve_memory(n_parts, sizeof(int), fit.control)
    cdef Residuals residuals
    if not stopped(fit.control):
        residuals = Residuals(fit, memory + 2, size, firsts)
        fill_residuals(&residuals)
    if not stopped(fit.control):
        list_spikes(&residuals, sqrt(fit.dispersion) if sheet.record.noise > COUNTS else 1, spikes)
    free(memory)
    free(firsts)
    place_spikes(sheet.record, spikes)
    for k in range(spikes.size):
        spike = &spikes.items[k]
        while fit.bounds[j + 1] <= spike.step:
            j += 1
        load(sheet, spike.step, spike.step + 1, level_of(fit, j))
        spike.stand_in = amount_at(sheet, spike.stand_in)
