"""The one score by which all accounts of a record compete: their log posterior.

The cells' deviance residuals are white noise plus a fast and a slow AR(1) swing, and the
likelihood is averaged over a grid of such noises. docs/method.md writes it out.
"""

from libc.math cimport INFINITY, M_PI, exp, log, log1p, sqrt

from cpgen._native.cell_fit cimport fit_account
from cpgen._native.judge cimport INDEPENDENT, N_SETTINGS, lane_of, memory_index, swing_variance
from cpgen._native.kernels cimport MAX_CELLS, MAX_REGRESSORS, WIDTH, Gls, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.shapes cimport TURN, Shape, is_ramp

cdef double FAR_BEHIND = 4  # nats, from which a block of settings adds nothing to the average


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


cdef double slope_price(
    const Judge* judge, const Account* account, int a, double z_squared
) noexcept nogil:
    """Two slopes nearly alike each have a small z, so one also pays for what it shares."""
    cdef int b, n = judge.n_columns + 1, lane = lane_of(account.setting)
    cdef const double* factor = judge.scratch + 3 * MAX_CELLS * WIDTH + lane
    cdef double size = judge.coefficients[a] + factor[((n - 1) * n + a) * WIDTH]
    for b in range(a + 1, n - 1):
        size += judge.coefficients[b] * factor[(b * n + a) * WIDTH]
    return size_price(max(z_squared, size * size * exp(judge.gls.pivots[a][lane]) / account.scale))


cdef double size_price(double z_squared) noexcept nogil:
    """Minus the log of a Cauchy prior on z, over the normal density's peak."""
    return log(PRIORS.usual_z * sqrt(M_PI / 2) * (1 + z_squared / PRIORS.usual_z ** 2))


cdef double score_account(Judge* judge, Account* account) noexcept nogil:
    cdef Shape* shape
    cdef double error, prior = 0, sloping = account.sloped
    cdef double span = judge.cells.edges[judge.cells.size] - judge.cells.edges[0]
    cdef double price = judge.change_price
    cdef int j, a = judge.n_fixed
    fit_account(judge, account)
    account.fit = average_noise(judge, account)
    if account.sloped:
        prior -= slope_price(judge, account, a, z_squared(judge, account, a, &account.slope_error))
    for j in range(account.n_shapes):
        shape = &account.shapes[j]
        a = judge.n_fixed + account.sloped + j
        shape.z_squared = z_squared(judge, account, a, &error)
        if is_ramp(shape.kind):
            sloping += (shape.end - shape.start) / span
        if shape.lender:
            prior -= PRIORS.confirmation if shape.size * shape.sign > 0 else 1e6
        else:
            prior += shape.breadth - (
                slope_price(judge, account, a, shape.z_squared) if is_ramp(shape.kind)
                else size_price(shape.z_squared)
            )
            prior -= price + PRIORS.beside_trend * account.sloped * (shape.kind != TURN)
            price = max(price, PRIORS.further_price)  # lenience is for the first alone
    account.score = account.fit + prior - judge.trend_price * min(sloping, 1.0)
    if not account.score > -INFINITY or judge.n_columns > judge.cells.size / 2 + 1:
        account.score = -1e300
    return account.score
