"""The grid of noises on one set of cells, and the prior of each."""

from libc.math cimport M_PI, cos, exp, log, log1p, sin, sqrt
from libc.string cimport memset

from cpgen._native.cells cimport information_at
from cpgen._native.kernels cimport COUNTS, NORMAL, Noise, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.totals cimport Rate

cdef enum:
    FEW_CYCLES = 12  # a wave that comes round more often is as good as unrelated to any shape

# The grid. A swing's power is what it adds to a long total's variance, over the white part's.
cdef double[4] FAST_POWERS = [0, 1, 4, 30]
cdef double[WIDTH] SLOW_POWERS = [0, 0.7, 2, 6, 20, 60, 300, 3000]
cdef double FAST_MEMORY = 1.2  # cells; anything shorter passes for white


cdef double swing_power(int setting, bint slow) noexcept nogil:
    setting %= N_SETTINGS
    return SLOW_POWERS[setting % WIDTH] if slow else FAST_POWERS[setting // WIDTH % 4]


cdef int memory_index(int setting, bint slow) noexcept nogil:
    return 1 + setting % N_SETTINGS // (4 * WIDTH) if slow else 0


cdef double swing_variance(const Judge* judge, int setting, bint slow) noexcept nogil:
    """On the baseline's scale."""
    return swing_power(setting, slow) * judge.unit_variances[memory_index(setting, slow)]


cdef const Filter* filter_for(Judge* judge, int setting) noexcept nogil:
    """That of the setting's block."""
    cdef int lane, first = setting % N_SETTINGS - lane_of(setting)
    cdef Filter* made = &judge.filters[first // WIDTH]
    if made.n_cells == 0:
        made.n_cells, made.roots = judge.cells.size, judge.loadings
        made.fast_decays = judge.decays[0]
        made.slow_decays = judge.decays[memory_index(first, True)]
        made.fast_variance = swing_variance(judge, first, False)
        for lane in range(WIDTH):
            made.slow_variances[lane] = swing_variance(judge, first + lane, True)
        memset(made.gains[made.n_cells], 0, (-made.n_cells & (WIDTH - 1)) * sizeof(made.gains[0]))
        kernels().filter_gains(made)
    return made


cdef double chance_of_swings(const Judge* judge, int setting) noexcept nogil:
    """They come with spells; but real counts may wander by a few percent without any."""
    cdef double deviation = sqrt(
        swing_variance(judge, setting, True) + swing_variance(judge, setting, False)
    )
    cdef double alone = PRIORS.swings_alone
    if judge.problem.tally.noise != NORMAL and deviation > 0:
        alone = max(alone, exp(-deviation / PRIORS.usual_wander) / 2)
    return max(judge.evidence.spells, alone)


cdef void set_noise_priors(Judge* judge) noexcept nogil:
    cdef double[WIDTH] shares
    cdef double chance, total = 0, ratio = PRIORS.larger_swing, freedom = free_cells(judge)
    cdef double price = log1p(freedom / 2) / 2
    cdef int setting, lane
    shares[0] = PRIORS.no_slow_swing
    shares[1] = (1 - shares[0]) * (1 - ratio) / (1 - ratio ** (WIDTH - 1))
    for lane in range(2, WIDTH):
        shares[lane] = ratio * shares[lane - 1]
    for setting in range(N_SETTINGS):
        chance = PRIORS.longer_swing if setting >= 4 * WIDTH else 1 - PRIORS.longer_swing
        chance *= shares[lane_of(setting)] * chance_of_swings(judge, setting) / 4
        judge.log_priors[setting], total = log(chance) - price, total + chance
    price = log1p(freedom / (judge.evidence.freedom + 2)) / 2
    judge.log_priors[INDEPENDENT] = log(max(1 - total, 1e-12)) - price


cdef void set_least_scales(Judge* judge) noexcept nogil:
    """Swings take their part of what one step differs from the next."""
    cdef double[3] jitters  # what a swing of variance 1 adds to that, over a step's own variance
    cdef double jitter, per_step = judge.cells.information / judge.cells.length
    cdef int k, setting
    for k in range(3):
        jitters[k] = (1 - exp(-1 / judge.memories[k])) * per_step
    for setting in range(N_SETTINGS + 1):
        jitter = 1
        for k in range(2):
            jitter += jitters[memory_index(setting, k)] * swing_variance(judge, setting, k)
        judge.least_scales[setting] = judge.evidence.least_scale / jitter


cdef void add_slow_waves(Judge* judge) noexcept nogil:
    """Each account fits these again, since a season and a shape can pass for each other."""
    cdef const Rate* model = <const Rate*>judge.problem.model
    cdef const Cells* cells = &judge.cells
    cdef double frequency, span = cells.edges[cells.size] - cells.edges[0]
    cdef int i, k
    for k in range(model.design.n_waves):
        frequency = model.design.frequencies[k]
        if not model.calibration.baseline.active[1 + k] or (
            frequency * span > min(<double>FEW_CYCLES, cells.size / 4.0)
            or judge.n_fixed + 3 + MAX_SHAPES > MAX_REGRESSORS
        ):
            continue
        for i in range(cells.size):
            judge.regressors[judge.n_fixed][i] = cos(2 * M_PI * frequency * (cells.times[i] - 0.5))
            judge.regressors[judge.n_fixed + 1][i] = sin(
                2 * M_PI * frequency * (cells.times[i] - 0.5)
            )
        judge.n_fixed += 2


cdef int count_lively(const Judge* judge) noexcept nogil:
    """Cells amid a stretch with no events, or nothing but events, show nothing of the noise."""
    cdef const Cells* cells = &judge.cells
    cdef Noise noise = judge.problem.tally.noise
    cdef double total, weight
    cdef int i, k, count = 0
    for i in range(cells.size):
        total = weight = 0
        for k in range(max(i - 2, 0), min(i + 3, cells.size)):
            total, weight = total + cells.totals[k], weight + cells.weights[k]
        count += noise == NORMAL or (total > 0 and (noise == COUNTS or total < (1 - 1e-9) * weight))
    return count


cdef void open_judge(Judge* judge) noexcept nogil:
    """Prepare for the cells and the evidence that the judge was given."""
    cdef const Cells* cells = &judge.cells
    cdef double information = information_at(&judge.problem.tally, cells.mean)
    cdef double decay, span = cells.edges[cells.size] - cells.edges[0]
    cdef double[MAX_CELLS] gaps
    cdef int i, k
    for k in range(MAX_REGRESSORS):
        memset(judge.regressors[k] + cells.size, 0, (-cells.size & (WIDTH - 1)) * sizeof(double))
    for k in range(N_BLOCKS):
        judge.filters[k].n_cells = 0
    memset(gaps, 0, sizeof(gaps))
    memset(judge.loadings, 0, sizeof(judge.loadings))
    for i in range(cells.size):
        judge.regressors[0][i] = 1
        judge.loadings[i] = sqrt(cells.weights[i] * information)
        gaps[i] = cells.times[min(i + 1, cells.size - 1)] - cells.times[i]
    judge.memories[0] = FAST_MEMORY * cells.length
    judge.memories[1] = max(PRIORS.slow_memory * span, judge.memories[0])
    judge.memories[2] = max(PRIORS.longer_memory * span, judge.memories[0])
    for k in range(3):
        decay = exp(-cells.length / judge.memories[k])
        judge.unit_variances[k] = (1 - decay) / (1 + decay) / cells.information
        kernels().combine(-1 / judge.memories[k], gaps, 0, gaps, cells.size, judge.decays[k])
        kernels().means(COUNTS, judge.decays[k], 0, cells.size, judge.decays[k])
    judge.n_fixed, judge.freedom, judge.n_weighed = 1, count_lively(judge), 0
    add_slow_waves(judge)
    set_noise_priors(judge)
    set_least_scales(judge)
