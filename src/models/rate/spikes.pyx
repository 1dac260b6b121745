"""Single steps that stand far out from their neighbours, and from the record's own tail."""

from libc.math cimport M_PI, asin, exp, fabs, floor, log, sin, sqrt
from libc.stdlib cimport free, qsort

from cpgen._native.baseline cimport Sheet, load
from cpgen._native.kernels cimport BINARY, COUNTS
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.record cimport MAX_SPIKES, Spike
from cpgen._native.runtime cimport reserve_memory, stopped

cdef enum:
    SAMPLE = 1024  # departures that the tail is read from
    FEWEST_STEPS = 12
    SHORT = 32  # steps
    RARE = 100  # more than one step in so many is noise, however large

# The tail is taken to fall exponentially beyond these two shares, which is slower than a normal
# one does. Up to the smaller share of the steps may be wild without moving it.
cdef double WIDE = 0.2, NARROW = 0.03
cdef double NORMAL_WIDE = 1.28, NORMAL_NARROW = 2.17  # where a standard normal has them


cdef struct Residuals:  # of the observed steps, on a scale where their variance is even
    float* values
    int* steps
    int size


cdef inline double even_scale(const Sheet* sheet, int i, double amount) noexcept nogil:
    cdef const double* trials = sheet.record.trials
    cdef double precision = 1 if trials == NULL else sqrt(trials[sheet.first + i])
    if sheet.record.noise == COUNTS:
        return 2 * sqrt(amount + 0.375)
    return precision * (2 * asin(sqrt(amount)) if sheet.record.noise == BINARY else amount)


cdef inline double amount_of(const Sheet* sheet, double even) noexcept nogil:
    """Undoes `even_scale` at the sheet's first step."""
    if sheet.record.noise == COUNTS:
        return max(max(even, 0.0) ** 2 / 4 - 0.375, 0.0)
    if sheet.record.trials != NULL:
        even /= sqrt(sheet.record.trials[sheet.first])
    return sin(min(max(even, 0.0), M_PI) / 2) ** 2 if sheet.record.noise == BINARY else even


cdef inline double level_of(const Regression* fit, int j) noexcept nogil:
    """A short regime's own would make spikes of its ends, unless it is quite flat."""
    return fit.levels[j] if fit.bounds[j + 1] - fit.bounds[j] >= SHORT else fit.baseline.level


cdef void fill_residuals(const Regression* fit, Residuals* residuals) noexcept nogil:
    cdef Sheet* sheet = fit.sheet
    cdef int i, j, first
    for j in range(fit.n_regimes):
        first = fit.bounds[j]
        while first < fit.bounds[j + 1] and not stopped(fit.control):
            load(sheet, first, fit.bounds[j + 1], level_of(fit, j))
            for i in range(sheet.size):
                if sheet.seen[i] > 0:
                    residuals.steps[residuals.size] = first + i
                    residuals.values[residuals.size] = <float>(
                        even_scale(sheet, i, sheet.amounts[i])
                        - even_scale(sheet, i, sheet.means[i])
                    )
                    residuals.size += 1
            first += sheet.size


cdef inline float usual_near(const Residuals* residuals, int k) noexcept nogil:
    """The median of the four steps around one, mirrored at the ends."""
    cdef const float* values = residuals.values
    cdef int last = residuals.size - 1
    cdef float a = values[k - 2 if k >= 2 else k + 3], b = values[k - 1 if k >= 1 else k + 4]
    cdef float c = values[k + 1 if k < last else k - 4]
    cdef float d = values[k + 2 if k < last - 1 else k - 3]
    return (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) / 2


cdef inline double height_of(const Residuals* residuals, int k) noexcept nogil:
    """How far a step departs from those around it; 0 if the next or last went half as far."""
    cdef double usual = usual_near(residuals, k), departure = residuals.values[k] - usual
    cdef int other
    for other in range(max(k - 1, 0), min(k + 2, residuals.size)):
        if other != k and 2 * (residuals.values[other] - usual) * departure >= departure ** 2:
            return 0
    return fabs(departure)


cdef int compare(const void* left, const void* right) noexcept nogil:
    cdef float x = (<const float*>left)[0], y = (<const float*>right)[0]
    return (x > y) - (x < y)


cdef double read_tail(const Residuals* residuals, double least, double* decay) noexcept nogil:
    """Where the narrow share begins, and the tail's scale; at least a normal's of `least`."""
    cdef float[SAMPLE] sample
    cdef int i, k, size = min(residuals.size, <int>SAMPLE)
    cdef double scatter
    for i in range(size):
        scatter = i * 0.6180339887498949  # an even stride could keep time with a cycle
        k = i if size == residuals.size else <int>((scatter - floor(scatter)) * residuals.size)
        sample[i] = <float>fabs(residuals.values[k] - usual_near(residuals, k))
    qsort(sample, size, sizeof(float), compare)
    cdef double wide = sample[<int>((1 - WIDE) * size)]
    cdef double narrow = sample[min(<int>((1 - NARROW) * size), size - 3)]
    wide = max(wide, NORMAL_WIDE * least)
    narrow = max(narrow, wide * NORMAL_NARROW / NORMAL_WIDE)
    decay[0] = (narrow - wide) / log(WIDE / NARROW)
    return narrow


cdef void list_spikes(const Residuals* residuals, double least, Spikes* spikes) noexcept nogil:
    """With each one's usual residual for its stand-in."""
    cdef double decay, height, narrow = read_tail(residuals, least, &decay)
    cdef double bar = narrow + decay * log(NARROW * residuals.size / PRIORS.spike_chance)
    cdef int k = 0, most = min(2 + residuals.size // RARE, <int>MAX_SPIKES)
    while k < residuals.size:
        height = height_of(residuals, k)
        if height > bar and spikes.size == most:
            k, spikes.size, bar = 0, 0, 1.5 * bar
            continue
        if height > bar:
            spikes.items[spikes.size] = Spike(
                residuals.steps[k],
                <float>(1 / (1 + NARROW * residuals.size * exp((narrow - height) / decay))),
                usual_near(residuals, k),
            )
            spikes.size += 1
        k += 1


cdef void find_spikes(const Regression* fit, Spikes* spikes) noexcept nogil:
    """Replace the record's own spikes with those that stand out from this fit."""
    cdef Sheet* sheet = fit.sheet
    cdef Residuals residuals = Residuals(NULL, NULL, 0)
    cdef Spike* spike
    cdef int j = 0, k, size = sheet.record.n_observed
    if sheet.record.amounts == NULL or size < FEWEST_STEPS:
        return
    spikes.size = 0
    residuals.values = <float*>reserve_memory(size, sizeof(float) + sizeof(int), fit.control)
    if residuals.values == NULL:
        return
    residuals.steps = <int*>(residuals.values + size)
    fill_residuals(fit, &residuals)
    if not stopped(fit.control):
        list_spikes(&residuals, sqrt(fit.dispersion) if sheet.record.noise > COUNTS else 1, spikes)
    for k in range(spikes.size):
        spike = &spikes.items[k]
        while fit.bounds[j + 1] <= spike.step:
            j += 1
        load(sheet, spike.step, spike.step + 1, level_of(fit, j))
        spike.stand_in = amount_of(sheet, even_scale(sheet, 0, sheet.means[0]) + spike.stand_in)
    free(residuals.values)
