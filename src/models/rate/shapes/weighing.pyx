"""An account's likelihood, and how sure its sizes are.

The cells' deviance residuals are white noise plus a fast and a slow AR(1) swing, and the
likelihood is averaged over a grid of such noises. docs/method.md writes it out.
"""

from libc.math cimport INFINITY, M_PI, log, sqrt

from cpgen._native.cell_fit cimport fit_account
from cpgen._native.judge cimport INDEPENDENT, N_SETTINGS, filter_for, free_cells, lane_of
from cpgen._native.kernels cimport COUNTS, MAX_REGRESSORS, WIDTH, Filter, Gls, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.shapes cimport is_ramp

cdef double FAR_BEHIND = 4  # nats, from which a block of settings adds nothing to the average


cdef struct Work:
    Judge* judge
    Weighing* out
    double white_fixed  # the log pivots without swings: the fixed regressors' sum,
    double white_own  # and the others'
    double[MAX_REGRESSORS + 1][MAX_REGRESSORS + 1] factor  # LDL', under the likeliest setting


cdef void weigh_independence(Work* work, double squares) noexcept nogil:
    """Then the steps say what the scale is, as well as the cells."""
    cdef const Judge* judge = work.judge
    cdef double known = judge.evidence.freedom, freedom = free_cells(judge)
    cdef double scale = max((squares + known) / (freedom + known), judge.least_scales[INDEPENDENT])
    cdef double cost = (freedom + known) * log(scale) + squares / scale + known * (1 / scale - 1)
    work.out.scales[INDEPENDENT], work.out.absorbed[INDEPENDENT] = scale, 0
    work.out.log_posteriors[INDEPENDENT] = judge.log_priors[INDEPENDENT] - cost / 2


cdef void keep_factor(Work* work, int setting) noexcept nogil:
    cdef int a, b, n = work.judge.n_columns + 1, lane = lane_of(setting)
    work.out.setting = setting
    for a in range(n):
        for b in range(a + 1):
            work.factor[a][b] = work.judge.gls.factor[a * n + b][lane]


cdef double weigh_block(Work* work, int first) noexcept nogil:
    """Each setting's log posterior, at its best scale. Returns the highest."""
    cdef Judge* judge = work.judge
    cdef Weighing* out = work.out
    cdef const Filter* noise = filter_for(judge, first)
    cdef Gls* gls = &judge.gls
    cdef double[WIDTH] squares, logs, fixed, own
    cdef double freedom = free_cells(judge)
    cdef double* pivots
    cdef int a, k, best = first
    kernels().fit_swings(noise, judge.columns[0], judge.n_columns, gls)
    for k in range(WIDTH):
        squares[k], fixed[k], own[k] = gls.squares[k] + judge.projection, 0, 0
        logs[k] = out.scales[first + k] = max(squares[k] / freedom, judge.least_scales[first + k])
    kernels().logs(logs, WIDTH)
    for a in range(judge.n_columns):
        pivots = &fixed[0] if a < judge.n_fixed else &own[0]
        for k in range(WIDTH):
            pivots[k] += gls.log_pivots[a][k]
    if first == 0:
        work.white_fixed, work.white_own = fixed[0], own[0]
        weigh_independence(work, squares[0])
        keep_factor(work, INDEPENDENT)
    for k in range(WIDTH):
        out.absorbed[first + k] = work.white_own - own[k]
        out.log_posteriors[first + k] = judge.log_priors[first + k] - (
            noise.log_determinant[k] + freedom * logs[k] + squares[k] / out.scales[first + k]
            + fixed[k] - work.white_fixed
        ) / 2
        best = first + k if out.log_posteriors[first + k] > out.log_posteriors[best] else best
    if out.log_posteriors[best] > out.log_posteriors[out.setting]:
        keep_factor(work, best)
    return out.log_posteriors[best]


cdef void weigh_noises(Work* work) noexcept nogil:
    """Block by block, as long as a larger fast swing or a longer memory could still matter."""
    cdef Weighing* out = work.out
    cdef double[4] fits
    cdef double best
    cdef int k, n_fast = 1
    for k in range(N_SETTINGS + WIDTH):
        out.log_posteriors[k] = -1e300
    for k in range(N_SETTINGS):
        out.scales[k], out.absorbed[k] = 1, 0
    best = fits[0] = weigh_block(work, 0)
    if best < out.log_posteriors[INDEPENDENT] - FAR_BEHIND:
        return
    while n_fast < 4 and fits[n_fast - 1] > best - 1:
        fits[n_fast] = weigh_block(work, n_fast * WIDTH)
        best, n_fast = max(best, fits[n_fast]), n_fast + 1
    for k in range(n_fast):
        if fits[k] > best - FAR_BEHIND:
            weigh_block(work, (4 + k) * WIDTH)


cdef double average_noise(const Weighing* weighing) noexcept nogil:
    cdef double[N_SETTINGS + WIDTH] weights
    cdef double total = 0, top = weighing.log_posteriors[weighing.setting]
    cdef int setting
    if not top > -INFINITY:
        return -INFINITY
    kernels().means(COUNTS, weighing.log_posteriors, -top, N_SETTINGS + 1, weights)
    for setting in range(N_SETTINGS + 1):
        total += weights[setting]
    return top + log(total)


cdef double z_squared(const Work* work, int a, double* error) noexcept nogil:
    """Of a coefficient, under the likeliest setting."""
    cdef int b, k, n = work.judge.n_columns
    cdef double[MAX_REGRESSORS] inverse  # column a of L's
    cdef double size = work.judge.coefficients[a], variance = 0
    for b in range(a, n):
        inverse[b] = b == a
    for b in range(a, n):
        for k in range(b + 1, n):
            inverse[k] -= work.factor[k][b] * inverse[b]
        size += inverse[b] * work.factor[n][b]
        variance += inverse[b] * inverse[b] / work.factor[b][b]
    variance *= work.out.scales[work.out.setting]
    error[0] = sqrt(variance)
    return size * size / variance


cdef double slope_price(const Work* work, int a, double z_squared) noexcept nogil:
    """Two slopes nearly alike each have a small z, so one also pays for what it shares."""
    cdef const double* coefficients = work.judge.coefficients
    cdef int b, n = work.judge.n_columns
    cdef double size = coefficients[a] + work.factor[n][a]
    cdef double scale = work.out.scales[work.out.setting]
    for b in range(a + 1, n):
        size += coefficients[b] * work.factor[b][a]
    return size_price(max(z_squared, size * size * work.factor[a][a] / scale))


cdef double size_price(double z_squared) noexcept nogil:
    """Minus the log of a Cauchy prior on z, over the normal density's peak."""
    return log(PRIORS.usual_z * sqrt(M_PI / 2) * (1 + z_squared / PRIORS.usual_z ** 2))


cdef void weigh_account(Judge* judge, Account* account, Weighing* out) noexcept nogil:
    cdef Work work
    cdef double error, fit
    cdef int j, a = judge.n_fixed
    work.judge, work.out = judge, out
    fit_account(judge, account)
    weigh_noises(&work)
    out.fit, out.slope = average_noise(out), account.slope
    out.slope_price = out.slope_error = 0
    if account.sloped:
        out.slope_price = slope_price(&work, a, z_squared(&work, a, &out.slope_error))
    for j in range(account.n_shapes):
        a = judge.n_fixed + account.sloped + j
        out.sizes[j], out.z_squares[j] = account.shapes[j].size, z_squared(&work, a, &error)
        fit = out.z_squares[j]
        out.size_prices[j] = (
            slope_price(&work, a, fit) if is_ramp(account.shapes[j].kind) else size_price(fit)
        )
