"""The one score by which all accounts of a record compete: their log posterior.

The cells' deviance residuals are white noise plus a fast and a slow AR(1) swing, and the
likelihood is averaged over a grid of such noises. docs/method.md writes it out.
"""

from libc.math cimport INFINITY, M_PI, copysign, cos, exp, fabs, log, log1p, sin, sqrt
from libc.string cimport memset

from cpgen._native.baseline cimport trend_at
from cpgen._native.cells cimport information_at
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL, Noise, Tally, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.shapes cimport MAX_SHAPES, TURN, Shape, height_at, is_ramp
from cpgen._native.totals cimport Rate, to_link

cdef enum:
    MAX_ITERATIONS = 30
    FEW_CYCLES = 12  # a wave that comes round more often is as good as unrelated to any shape

# The grid. A swing's power is what it adds to a long total's variance, over the white part's.
cdef double[4] FAST_POWERS = [0, 1, 4, 30]
cdef double[WIDTH] SLOW_POWERS = [0, 0.7, 2, 6, 20, 60, 300, 3000]
cdef double FAST_MEMORY = 1.2  # cells; anything shorter passes for white
cdef double FAR_BEHIND = 4  # nats, from which a block of settings adds nothing to the average
cdef double LONGEST_MOVE = 2.5  # of the predictor in one iteration
cdef double RIDGE = 1e-4  # keeps a size finite where a regime has no events


cdef double swing_power(int setting, bint slow) noexcept nogil:
    setting %= N_SETTINGS
    return SLOW_POWERS[setting % WIDTH] if slow else FAST_POWERS[setting // WIDTH % 4]


cdef int memory_index(int setting, bint slow) noexcept nogil:
    return 1 + setting % N_SETTINGS // (4 * WIDTH) if slow else 0


cdef inline double swing_variance(const Judge* judge, int setting, bint slow) noexcept nogil:
    """On the baseline's scale."""
    return swing_power(setting, slow) * judge.unit_variances[memory_index(setting, slow)]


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
    cdef double chance, total = 0, ratio = PRIORS.larger_swing
    cdef int setting, lane
    for setting in range(N_SETTINGS):
        lane, chance = lane_of(setting), PRIORS.no_slow_swing
        if lane > 0:
            chance = (1 - chance) * ratio ** (lane - 1) * (1 - ratio) / (1 - ratio ** (WIDTH - 1))
        chance *= PRIORS.longer_swing if setting >= 4 * WIDTH else 1 - PRIORS.longer_swing
        chance *= chance_of_swings(judge, setting) / 4
        judge.log_priors[setting], total = log(chance), total + chance
    judge.log_priors[INDEPENDENT] = log(max(1 - total, 1e-12))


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
    cdef int i, k
    for k in range(MAX_REGRESSORS):
        memset(judge.regressors[k] + cells.size, 0, WIDTH * sizeof(double))
    memset(judge.roots, 0, sizeof(judge.roots))
    judge.memories[0] = FAST_MEMORY * cells.length
    judge.memories[1] = max(PRIORS.slow_memory * span, judge.memories[0])
    judge.memories[2] = max(PRIORS.longer_memory * span, judge.memories[0])
    for k in range(3):
        decay = exp(-cells.length / judge.memories[k])
        judge.unit_variances[k] = (1 - decay) / (1 + decay) / cells.information
        judge.jitters[k] = (1 - exp(-1 / judge.memories[k])) * cells.information / cells.length
        judge.decays[k][0] = 0
        for i in range(1, cells.size):
            judge.decays[k][i] = exp((cells.times[i - 1] - cells.times[i]) / judge.memories[k])
    for i in range(cells.size):
        judge.regressors[0][i] = 1
        judge.loadings[i] = sqrt(cells.weights[i] * information)
    judge.n_fixed, judge.freedom = 1, count_lively(judge)
    add_slow_waves(judge)
    set_noise_priors(judge)


cdef inline double dot(const double* x, const double* y, int size) noexcept nogil:
    cdef double total
    kernels().dot(x, y, size, &total)
    return total


cdef double solve(const Judge* judge, double* pulls) noexcept nogil:
    """Turn pulls on the columns into least-squares moves. Returns the square that they explain."""
    cdef double[MAX_REGRESSORS][MAX_REGRESSORS] factor
    cdef double value, explained = 0
    cdef int a, b, k, n = judge.n_columns
    for a in range(n):
        for b in range(a + 1):
            value = dot(judge.columns[a], judge.columns[b], judge.cells.size)
            value *= 1 + 1e-10 * (a == b)  # collinear columns must not turn rounding into a move
            for k in range(b):
                value -= factor[a][k] * factor[b][k]
            factor[a][b] = value / factor[b][b] if b < a else sqrt(max(value, 0.0) + RIDGE)
        for k in range(a):
            pulls[a] -= factor[a][k] * pulls[k]
        pulls[a] /= factor[a][a]
        explained += pulls[a] * pulls[a]
    for a in range(n - 1, -1, -1):
        for k in range(a + 1, n):
            pulls[a] -= factor[k][a] * pulls[k]
        pulls[a] /= factor[a][a]
    return explained


cdef void combine_regressors(const Judge* judge, const double* sizes, double* out) noexcept nogil:
    cdef int a
    memset(out, 0, MAX_CELLS * sizeof(double))
    for a in range(judge.n_columns):
        kernels().combine(sizes[a], judge.regressors[a], 1, out, judge.cells.size, out)


cdef void weigh_cells(Judge* judge, double* fitted) noexcept nogil:
    """The fitted totals, the roots and the columns at the coefficients, with Pearson residuals."""
    cdef const Tally* tally = &judge.problem.tally
    cdef const Cells* cells = &judge.cells
    cdef double* residuals = residuals_of(judge)
    cdef double pace
    cdef int i, a
    combine_regressors(judge, judge.coefficients, judge.predictor)
    kernels().means(tally.noise, judge.predictor, 0, cells.size, fitted)
    memset(residuals, 0, MAX_CELLS * sizeof(double))
    for i in range(cells.size):
        pace = information_at(tally, fitted[i])
        judge.roots[i] = sqrt(cells.weights[i] * pace)
        pace = fitted[i] if tally.noise == COUNTS else pace
        residuals[i] = judge.roots[i] * (cells.totals[i] / cells.weights[i] - fitted[i]) / pace
    kernels().multiply(fitted, cells.weights, cells.size, fitted)
    for a in range(judge.n_columns):
        kernels().multiply(judge.regressors[a], judge.roots, cells.size, judge.columns[a])


cdef void lay_out(Judge* judge, const Account* account) noexcept nogil:
    """The account's regressors, with its last sizes to start from."""
    cdef const Cells* cells = &judge.cells
    cdef const Tally* tally = &judge.problem.tally
    cdef int i, j, a = judge.n_fixed
    cdef double total = 0, weight = 0, mean = cells.mean
    memset(judge.coefficients, 0, sizeof(judge.coefficients))
    if account.sloped:
        for i in range(cells.size):
            judge.regressors[a][i] = trend_at(cells.times[i], judge.problem.n_steps)
        judge.coefficients[a] = account.slope
        a += 1
    for j in range(account.n_shapes):
        for i in range(cells.size):
            judge.regressors[a][i] = height_at(&account.shapes[j], cells.times[i])
        judge.coefficients[a] = min(max(account.shapes[j].size, -LONGEST_MOVE), LONGEST_MOVE)
        a += 1
    judge.n_columns = a
    combine_regressors(judge, judge.coefficients, judge.predictor)
    for i in range(cells.size):
        total += cells.weights[i] * judge.predictor[i]
        weight += cells.weights[i]
    if tally.noise != NORMAL:
        mean = max(min(mean, 1 - 1e-12) if tally.noise == BINARY else mean, 1e-12)
    judge.coefficients[0] = to_link(tally.noise, mean) - total / weight


cdef void fit_account(Judge* judge, Account* account) noexcept nogil:
    """Fit the sizes as if the cells were independent, and leave the deviance residuals."""
    cdef const Tally* tally = &judge.problem.tally
    cdef const Cells* cells = &judge.cells
    cdef double[MAX_CELLS] fitted, shifts
    cdef double[MAX_REGRESSORS] moves
    cdef double longest
    cdef int i, a, turn
    lay_out(judge, account)
    cdef double* residuals = residuals_of(judge)
    for turn in range(MAX_ITERATIONS + 1):
        weigh_cells(judge, fitted)
        for a in range(judge.n_columns):
            moves[a] = dot(judge.columns[a], residuals, cells.size) - RIDGE * judge.coefficients[a]
        if solve(judge, moves) < 0.02 or turn == MAX_ITERATIONS:
            break
        combine_regressors(judge, moves, shifts)
        longest = LONGEST_MOVE
        for i in range(cells.size if tally.noise != NORMAL else 0):
            longest = max(longest, fabs(shifts[i]))
        for a in range(judge.n_columns):
            judge.coefficients[a] += moves[a] * LONGEST_MOVE / longest
    kernels().deviances(
        tally.noise, tally.shape, cells.totals, cells.weights, fitted, cells.size, shifts
    )
    for i in range(cells.size):
        residuals[i] = copysign(sqrt(2 * max(shifts[i], 0.0)), residuals[i])
    for a in range(judge.n_columns):
        moves[a] = dot(judge.columns[a], residuals, cells.size)
    judge.projection = solve(judge, moves)
    a = judge.n_columns - account.n_shapes
    account.slope = judge.coefficients[a - 1] if account.sloped else 0
    for i in range(account.n_shapes):
        account.shapes[i].size = judge.coefficients[a + i]


cdef void filter_block(Judge* judge, int setting) noexcept nogil:
    """Fit the columns again under the block of settings that this one is in."""
    cdef Gls* gls = &judge.gls
    cdef int lane, first = setting % N_SETTINGS - lane_of(setting)
    gls.n_cells, gls.n_columns, gls.scratch = judge.cells.size, judge.n_columns, judge.scratch
    gls.columns, gls.roots = judge.columns[0], judge.loadings
    gls.fast_decays, gls.slow_decays = judge.decays[0], judge.decays[memory_index(first, True)]
    gls.fast_variance = swing_variance(judge, first, False)
    for lane in range(WIDTH):
        gls.slow_variances[lane] = swing_variance(judge, first + lane, True)
    kernels().fit_swings(gls)
    judge.block = first // WIDTH


cdef void weigh_setting(Judge* judge, int setting, const double* white) noexcept nogil:
    """Its log posterior, at the best scale. `white` has the pivots without swings."""
    cdef const Gls* gls = &judge.gls
    cdef int a, lane = lane_of(setting)
    cdef double squares = gls.squares[lane] + judge.projection, cost = gls.log_determinant[lane]
    cdef double freedom = max(judge.freedom - judge.n_fixed, 1.0), jitter = 1, scale
    cdef double known = judge.evidence.freedom if setting == INDEPENDENT else 0
    for a in range(2):  # swings take their part of what one step differs from the next
        jitter += judge.jitters[memory_index(setting, a)] * swing_variance(judge, setting, a)
    scale = max((squares + known) / (freedom + known), judge.evidence.least_scale / jitter)
    cost += freedom * log(scale) + squares / scale + known * (log(scale) + 1 / scale - 1)
    cost += log1p(freedom / (known + 2))  # the price of fitting the scale
    judge.absorbed[setting] = 0
    for a in range(judge.n_columns):
        if a < judge.n_fixed:
            cost += gls.pivots[a][lane] - white[a]
        else:
            judge.absorbed[setting] += white[a] - gls.pivots[a][lane]
    judge.scales[setting] = scale
    judge.log_posteriors[setting] = judge.log_priors[setting] - cost / 2


cdef double weigh_block(Judge* judge, int first, double* white) noexcept nogil:
    """Returns its best log posterior. The first block also fills in `white`."""
    cdef double best = -INFINITY
    cdef int a, setting
    filter_block(judge, first)
    if first == 0:
        for a in range(judge.n_columns):
            white[a] = judge.gls.pivots[a][0]
        weigh_setting(judge, INDEPENDENT, white)
    for setting in range(first, first + WIDTH):
        weigh_setting(judge, setting, white)
        best = max(best, judge.log_posteriors[setting])
    return best


cdef void weigh_noises(Judge* judge) noexcept nogil:
    """Block by block, as long as a larger fast swing or a longer memory could still matter."""
    cdef double[MAX_REGRESSORS] white
    cdef double[4] fits
    cdef double best
    cdef int k, n_fast = 1
    for k in range(N_SETTINGS):
        judge.log_posteriors[k], judge.scales[k], judge.absorbed[k] = -1e300, 1, 0
    best = fits[0] = weigh_block(judge, 0, white)
    if best < judge.log_posteriors[INDEPENDENT] - FAR_BEHIND:
        return
    while n_fast < 4 and fits[n_fast - 1] > best - 1:
        fits[n_fast] = weigh_block(judge, n_fast * WIDTH, white)
        best, n_fast = max(best, fits[n_fast]), n_fast + 1
    for k in range(n_fast):
        if fits[k] > best - FAR_BEHIND:
            weigh_block(judge, (4 + k) * WIDTH, white)


cdef double average_noise(Judge* judge, Account* account) noexcept nogil:
    """The log likelihood over all settings of the noise. Leaves the likeliest's block filtered."""
    cdef double total = 0
    cdef int setting, best = INDEPENDENT
    weigh_noises(judge)
    for setting in range(N_SETTINGS):
        if judge.log_posteriors[setting] > judge.log_posteriors[best]:
            best = setting
    for setting in range(N_SETTINGS + 1):
        if judge.log_posteriors[setting] > -1e300:
            total += exp(judge.log_posteriors[setting] - judge.log_posteriors[best])
    if judge.block != best % N_SETTINGS // WIDTH:
        filter_block(judge, best)
    account.setting, account.scale = best, judge.scales[best]
    return judge.log_posteriors[best] + log(total)


cdef double z_squared(
    const Judge* judge, const Account* account, int a, double* error
) noexcept nogil:
    """Of a coefficient, from the LDL' factor of the block that was filtered last."""
    cdef int b, k, n = judge.n_columns + 1, lane = lane_of(account.setting)
    cdef const double* factor = judge.scratch + 3 * MAX_CELLS * WIDTH + lane
    cdef double[MAX_REGRESSORS] inverse  # column a of L's
    cdef double size = judge.coefficients[a], variance = 0
    for b in range(a, n - 1):
        inverse[b] = b == a
        for k in range(a, b):
            inverse[b] -= factor[(b * n + k) * WIDTH] * inverse[k]
        size += inverse[b] * factor[((n - 1) * n + b) * WIDTH]
        variance += inverse[b] * inverse[b] * exp(-judge.gls.pivots[b][lane])
    error[0] = sqrt(variance * account.scale)
    return size * size / (variance * account.scale)


cdef double size_price(double z_squared) noexcept nogil:
    """Minus the log of a Cauchy prior on z, over the normal density's peak."""
    return log(PRIORS.usual_z * sqrt(M_PI / 2) * (1 + z_squared / PRIORS.usual_z ** 2))


cdef double score_account(Judge* judge, Account* account) noexcept nogil:
    cdef Shape* shape
    cdef double error, prior = 0, sloping = account.sloped
    cdef double span = judge.cells.edges[judge.cells.size] - judge.cells.edges[0]
    cdef double price = judge.change_price
    cdef int j
    fit_account(judge, account)
    account.fit = average_noise(judge, account)
    if account.sloped:
        prior -= size_price(z_squared(judge, account, judge.n_fixed, &account.slope_error))
    for j in range(account.n_shapes):
        shape = &account.shapes[j]
        shape.z_squared = z_squared(judge, account, judge.n_fixed + account.sloped + j, &error)
        if is_ramp(shape.kind):
            sloping += (shape.end - shape.start) / span
        if shape.lender:
            prior -= PRIORS.confirmation if shape.size * shape.sign > 0 else 1e6
        else:
            prior += shape.breadth - size_price(shape.z_squared)
            prior -= price + PRIORS.beside_trend * account.sloped * (shape.kind != TURN)
            price = max(price, PRIORS.further_price)  # lenience is for the first alone
    account.score = account.fit + prior - judge.trend_price * min(sloping, 1.0)
    if not account.score > -INFINITY or judge.n_columns > judge.cells.size / 2 + 1:
        account.score = -1e300
    return account.score
