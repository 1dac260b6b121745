"""What neighbouring steps say of the noise. Changes that are not yet known hardly disturb it."""

from libc.math cimport INFINITY, exp, pow, sqrt
from libc.string cimport memcpy, memset

from cpgen._native.baseline cimport BLOCK, Sheet, close_gaps, is_flat, is_long, load, score
from cpgen._native.bits cimport has_bit
from cpgen._native.blocks cimport load_blocks
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL, WIDTH, dot, kernels
from cpgen._native.record cimport Record, count_events, count_pairs
from cpgen._native.runtime cimport stopped
from cpgen._native.waves cimport CHUNK

cdef enum:
    SAMPLED_CHUNKS = 16  # for the correlation
    NEAR = 5  # lags NEAR..FAR stand for what a change or a slow swing adds to every lag
    FAR = 8
    CLIPPED_STEPS = 4 * CHUNK
    CLIPPING_ROUNDS = 5

cdef double BURST = 4  # times the mean count, which seasons and spells seldom reach
cdef double HIDING = 0.3  # a correlation from which jumps are hard to find
cdef double CALM = 0.8  # of the variance; clipping takes 3% from a normal law
cdef double CLIP = 9  # squared standard deviations


cdef struct Sums:  # over pairs of successive observed steps
    double excess  # of their squared differences over a Poisson's
    double expected  # of that, for a dispersion of 1
    double n_full  # pairs with many events, which both steps should share
    double n_lopsided  # those of them with an empty step
    double full_events


cdef struct Run:  # of observed steps: the last before a chunk, if it is known, and then its own
    int size
    double[CHUNK + 2 * WIDTH] amounts  # unless they are counts, as standardised residuals
    double[CHUNK + 2 * WIDTH] means


cdef void extend_run(const Sheet* sheet, Run* run) noexcept nogil:
    cdef double* amounts = run.amounts + run.size
    cdef double* means = run.means + run.size
    cdef int i, size = sheet.size
    memcpy(means, sheet.means, size * sizeof(double))
    kernels().combine(1, sheet.amounts, -(sheet.record.noise != COUNTS), sheet.means, size, amounts)
    for i in range(size if sheet.record.trials != NULL else 0):
        amounts[i] *= sqrt(sheet.trials[i])
    for i in range(size if sheet.record.noise == BINARY else 0):
        amounts[i] /= sqrt(means[i] * (1 - means[i]))
    close_gaps(sheet, means)
    size = close_gaps(sheet, amounts)
    run.size += size
    for i in range(size, size + WIDTH):
        amounts[i], means[i] = 0, 1


cdef void add_pairs(
    const Sheet* sheet, double dispersion, double weight, Run* run, Sums* sums
) noexcept nogil:
    cdef double[5] own
    cdef double[CHUNK + WIDTH] moves
    extend_run(sheet, run)
    cdef int k, count = run.size - 1
    if count < 1:
        return
    if sheet.record.noise == COUNTS:
        kernels().neighbour_sums(run.amounts, run.means, count, dispersion, own)
        for k in range(5):
            (<double*>sums)[k] += weight * own[k]
    else:
        kernels().combine(1, run.amounts + 1, -1, run.amounts, count, moves)
        moves[count] = 0
        sums.excess += dot(moves, moves, count)
        sums.expected += 2 * count
    run.size, run.amounts[0], run.means[0] = 1, run.amounts[count], run.means[count]


cdef double allow_for_zeros(const Sums* pairs, double dispersion) noexcept nogil:
    """Raise a dispersion until it explains the empty steps, or runs of them would be changes."""
    cdef double zeros = (pairs.n_lopsided - 2 * sqrt(pairs.n_lopsided)) / (2 * pairs.n_full + 1)
    cdef double mean = pairs.full_events / (2 * pairs.n_full + 1), trial = max(dispersion, 0.01)
    while trial < 100 and pow(1 + trial * mean, -1 / trial) < zeros:
        dispersion = trial = 1.1 * trial
    return dispersion


cdef double weight_in_sample(const Sheet* sheet, int chunk, int first, int stop) noexcept nogil:
    """A burst of counts says most of their dispersion, so none is left out. Each weighs less."""
    cdef const Record* record = sheet.record
    stop = min(first + BLOCK, stop)
    if is_long(sheet) and record.noise == COUNTS and (
        count_events(record, first, stop) * record.n_observed
        > BURST * (stop - first) * record.n_events
    ):
        return 1.0 / sheet.stride
    return chunk % sheet.stride == 0


cdef double estimate_dispersion(const Regression* fit) noexcept nogil:
    cdef Sums pairs = Sums(0, 1e-300, 0, 0, 0)
    cdef Run run
    cdef double weight
    cdef const int* bounds = fit.bounds
    cdef int j, first, stop, chunk = 0
    if fit.sheet.record.noise == BINARY and fit.sheet.record.trials == NULL:
        return 0
    for j in range(fit.n_regimes):
        first = bounds[j]
        run.size = 0
        while first < bounds[j + 1] and not stopped(fit.control):
            stop = min(first + CHUNK, bounds[j + 1])
            weight = weight_in_sample(fit.sheet, chunk, first, stop)
            if weight > 0:
                load(fit.sheet, first, stop, fit.levels[j])
                add_pairs(fit.sheet, fit.dispersion, weight, &run, &pairs)
            else:
                run.size = 0
            first, chunk = stop, chunk + 1
    if fit.sheet.record.noise == NORMAL:
        return max(pairs.excess / pairs.expected, 1e-8)
    if fit.sheet.record.noise == BINARY:
        return max(pairs.excess / pairs.expected - 1, 0.0)
    return allow_for_zeros(&pairs, min(max(pairs.excess / pairs.expected, 0.0), 1e6))


cdef struct Lags:
    double near  # the sum of products at lag 1
    double far  # its mean over the far lags
    double squares
    double variance  # the sum of the steps' variances
    double variance_squares


cdef void add_lags(Sheet* sheet, double dispersion, Lags* lags) noexcept nogil:
    cdef double[CHUNK + FAR + WIDTH] slopes
    cdef const double* weights = sheet.weights
    cdef int lag, size = sheet.size
    score(sheet, dispersion)
    memcpy(slopes, sheet.slopes, size * sizeof(double))
    lags.variance += dot(weights, sheet.seen, size)
    lags.variance_squares += dot(weights, weights, size)
    size = close_gaps(sheet, slopes)
    memset(slopes + size, 0, (FAR + WIDTH) * sizeof(double))
    lags.squares += dot(slopes, slopes, size)
    lags.near += dot(slopes, slopes + 1, size)
    for lag in range(NEAR, FAR + 1):
        lags.far += dot(slopes, slopes + lag, size) / (FAR + 1 - NEAR)


cdef void count_lags(
    const Record* record, int first, int stop, double chance, Lags* lags
) noexcept nogil:
    """As `add_lags`, straight from the bits, for 0/1 steps with one chance and none missing."""
    cdef double[FAR + 1] products
    cdef double events = count_events(record, first, stop), variance = chance * (1 - chance)
    cdef double paired = 2 * events  # the events at either end of a pair
    cdef int lag, size = stop - first
    for lag in range(1, FAR + 1):
        products[lag] = 0
        if lag < size:
            paired -= has_bit(record.events, first + lag - 1) + has_bit(record.events, stop - lag)
            products[lag] = chance * (chance * (size - lag) - paired)
            if lag == 1 or lag >= NEAR:
                products[lag] += count_pairs(record, first, stop - lag, lag)
    lags.variance += size * variance
    lags.variance_squares += size * variance * variance
    lags.squares += events * (1 - chance) * (1 - chance) + (size - events) * chance * chance
    lags.near += products[1]
    for lag in range(NEAR, FAR + 1):
        lags.far += products[lag] / (FAR + 1 - NEAR)


cdef Likeness estimate_correlation(const Regression* fit) noexcept nogil:
    """How much more alike neighbours are than steps a little further apart."""
    cdef Lags lags = Lags(0, 0, 0, 1e-300, 0)
    cdef const Record* record = fit.sheet.record
    cdef int j, first, stop, chunk = 0, stride = record.n_observed // (CHUNK * SAMPLED_CHUNKS) + 1
    cdef bint is_plain = (
        record.noise == BINARY and record.n_observed == record.n_steps and is_flat(fit.sheet)
    )
    for j in range(fit.n_regimes):
        first = fit.bounds[j]
        while first < fit.bounds[j + 1]:
            stop = min(first + CHUNK, fit.bounds[j + 1])
            if chunk % stride == 0 and is_plain:
                count_lags(record, first, stop, 1 / (1 + exp(-fit.levels[j])), &lags)
            elif chunk % stride == 0:
                load(fit.sheet, first, stop, fit.levels[j])
                add_lags(fit.sheet, fit.dispersion, &lags)
            first = stop
            chunk += 1
    # A floor on the variance, or a step without noise would pass for perfect correlation.
    cdef double own = max(lags.squares - lags.far, 0.3 * lags.variance)
    return Likeness(
        min((lags.near - lags.far) / own, 0.95),
        sqrt((1 + 1.0 / (FAR + 1 - NEAR)) * lags.variance_squares) / lags.variance,
        own / lags.variance,
    )


cdef double estimate_inflation(const Regression* fit) noexcept nogil:
    """Of a long total, if the blocks are an AR(1) series. It shows spells beyond FAR steps."""
    cdef Lags lags = Lags(0, 0, 0, 1e-300, 0)
    cdef int first = 0, stop = fit.sheet.record.n_steps // BLOCK * BLOCK
    while first < stop:
        load_blocks(fit.sheet, first, stop, fit.baseline.level)
        add_lags(fit.sheet, fit.dispersion, &lags)
        first += fit.sheet.size * BLOCK
    cdef double own = max(lags.squares - lags.far, 1e-300)
    cdef double rho = min(max((lags.near - lags.far) / own, 0.0), 0.95)
    return own / lags.variance * (1 + rho) / (1 - rho)


cdef double calm_variance(const double* residuals, int size, int lag, int rounds) noexcept nogil:
    """The mean squared difference at a lag. Each round after the first leaves out more jumps."""
    cdef double square, total, count, variance = INFINITY
    cdef int i
    for _ in range(rounds):
        total, count = 0, 1e-300
        for i in range(lag, size):
            square = (residuals[i] - residuals[i - lag]) * (residuals[i] - residuals[i - lag])
            total += square if square <= CLIP * variance else 0
            count += square <= CLIP * variance
        variance = total / count
    return variance


cdef bint look_between_jumps(Regression* fit, double* correlation) noexcept nogil:
    """Whether large jumps alone make neighbours alike. If so, lower the noise to what is between.

    Many of them would pass for spells. This reads only the start of the series.
    """
    cdef Sheet* sheet = fit.sheet
    cdef double[CLIPPED_STEPS + CHUNK] residuals
    cdef int i, size = 0, first = 0
    cdef const Record* record = sheet.record
    if record.amounts == NULL or correlation[0] < HIDING:
        return False
    while size < CLIPPED_STEPS and first < sheet.record.n_steps:
        load(sheet, first, sheet.record.n_steps, sheet.baseline.level)
        score(sheet, fit.dispersion)
        first += sheet.size
        for i in range(sheet.size):
            residuals[size] = sheet.slopes[i] / sqrt(sheet.weights[i] + 1e-300)
            size += sheet.seen[i] > 0
    cdef double near = calm_variance(residuals, size, 1, CLIPPING_ROUNDS)
    cdef double far = calm_variance(residuals, size, 2, CLIPPING_ROUNDS)
    cdef double whole = min(calm_variance(residuals, size, 1, 1), 2.0)  # the start may be calmer
    if not (0 < near < CALM * whole and far < near * (1 + correlation[0] / 2)):
        return False
    correlation[0] = max(far / near - 1, 0.0)
    cdef double floor = 0 if record.noise == NORMAL else 1  # what is left with no dispersion
    if record.noise == COUNTS:
        floor = record.n_observed / record.n_events
    fit.dispersion = max((floor + fit.dispersion) * near / 2 - floor, 1e-8)
    return True
