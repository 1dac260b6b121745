"""Each family's negative log posterior on one regime, and its gradient in the log parameters."""

from libc.math cimport INFINITY, exp, expm1, fabs, isnan, log, log1p, pow
from libc.string cimport memcpy, memset

from cpgen._native.kernels cimport kernels
from cpgen._native.runtime cimport CALLBACK_FAILED, CALLBACK_INVALID, fail, stopped

cdef double DIFFERENCE_STEP = 1e-5


cdef void musa_okumoto_terms(
    const Regime* regime, double log_alpha, Jet* exposure, Jet* log_rates
) noexcept nogil:
    cdef double[3] sums
    cdef double alpha = exp(log_alpha)
    kernels().logarithm_sums(&regime.edges, alpha, sums)
    exposure.value, exposure.gradient[0], exposure.hessian[0] = sums[0], sums[1], sums[2]
    kernels().logarithm_sums(&regime.events, alpha, sums)
    log_rates.value = -regime.n_events * log_alpha - sums[0]
    log_rates.gradient[0] = -regime.n_events - sums[1]
    log_rates.hessian[0] = -sums[2]


cdef void goel_okumoto_terms(
    const Regime* regime, double log_beta, double gamma, Jet* exposure, Jet* log_rates
) noexcept nogil:
    cdef double[6] sums
    cdef double n = regime.n_events, beta = exp(log_beta)
    # The edges' weights cancel, so m's constant may go: keep it only while it aids precision.
    cdef bint early = regime.start == 0 or log_beta + gamma * log(regime.start) < 0
    kernels().decay_sums(&regime.edges, log_beta, gamma, early, sums)
    memcpy(exposure, sums, sizeof(Jet))
    kernels().power_sums(&regime.events, gamma, 0, sums)
    log_rates.value = n * (log_beta + log(gamma)) + (gamma - 1) * regime.log_sum - beta * sums[0]
    log_rates.gradient[0] = n - beta * sums[0]
    log_rates.gradient[1] = n / gamma + regime.log_sum - beta * sums[1]
    log_rates.hessian[0] = -beta * sums[0]
    log_rates.hessian[1] = -beta * sums[1]
    log_rates.hessian[2] = -n / (gamma * gamma) - beta * sums[2]


cdef void shape_terms(
    const Regime* regime, const double* shape, Jet* exposure, Jet* log_rates
) noexcept nogil:
    """At amplitude 1, the expected count and the sum of ln(rate) over events.

    The shape is (ln alpha) for Musa-Okumoto, (ln beta) for Goel-Okumoto and (ln beta, gamma)
    for its generalisation.
    """
    memset(exposure, 0, sizeof(Jet))
    memset(log_rates, 0, sizeof(Jet))
    cdef Family family = regime.intensity.family
    if family == CONSTANT:
        exposure.value = regime.observed
    elif family == MUSA_OKUMOTO:
        musa_okumoto_terms(regime, shape[0], exposure, log_rates)
    else:
        goel_okumoto_terms(
            regime, shape[0], 1 if family == GOEL_OKUMOTO else shape[1], exposure, log_rates
        )
    exposure.value = max(exposure.value, 0.0)


cdef double scaled_likelihood(
    const Regime* regime, const double* logs, double* gradient
) noexcept nogil:
    """Minus the log likelihood of a family that is an amplitude times a shape."""
    cdef Family family = regime.intensity.family
    cdef int scale = amplitude_index(family)
    cdef double amplitude = exp(logs[scale])
    cdef double[2] shape
    cdef Jet exposure, log_rates
    shape[0] = 0 if family == CONSTANT else logs[1 - scale]
    shape[1] = exp(logs[2]) if family == GENERALIZED_GOEL_OKUMOTO else 1
    shape_terms(regime, shape, &exposure, &log_rates)
    gradient[scale] = amplitude * exposure.value - regime.n_events
    if family != CONSTANT:
        gradient[1 - scale] = amplitude * exposure.gradient[0] - log_rates.gradient[0]
    if family == GENERALIZED_GOEL_OKUMOTO:
        gradient[2] = shape[1] * (amplitude * exposure.gradient[1] - log_rates.gradient[1])
    return amplitude * exposure.value - regime.n_events * logs[scale] - log_rates.value


cdef double weibull_likelihood(
    const Regime* regime, const double* logs, double* gradient
) noexcept nogil:
    cdef double alpha = exp(logs[0]), n = regime.n_events, log_stop = log(regime.stop)
    cdef double[3] sums  # exposure over m(stop), and its derivatives in alpha
    cdef double span
    kernels().power_sums(&regime.edges, alpha, log_stop, sums)
    if regime.start > 0:
        span = log1p((regime.stop - regime.start) / regime.start)
        sums[0] -= expm1(-alpha * span)
        sums[1] += span * exp(-alpha * span)
    else:
        sums[0] += 1
    cdef double height = log_stop - logs[1], total = exp(alpha * height)
    cdef double log_ratios = regime.log_sum - n * logs[1]  # of ln(t / beta) over events
    gradient[0] = alpha * (total * (height * sums[0] + sums[1]) - log_ratios) - n
    gradient[1] = alpha * (n - total * sums[0])
    return total * sums[0] - n * logs[0] - alpha * log_ratios + regime.log_sum


cdef bint call(
    const Regime* regime, double* parameters, double t, double* cumulative, double* rate
) noexcept nogil:
    cdef const Intensity* intensity = regime.intensity
    cumulative[0] = rate[0] = -1  # caught below if the callback writes nothing
    if not intensity.callback(t, parameters, cumulative, rate, intensity.user_data):
        fail(regime.control, CALLBACK_FAILED)
    elif isnan(cumulative[0]) or not rate[0] >= 0:
        fail(regime.control, CALLBACK_INVALID)
    else:
        return True
    cumulative[0] = rate[0] = 1
    return False


cdef double custom_value(const Regime* regime, const double* logs) noexcept nogil:
    cdef double[MAX_PARAMETERS] parameters
    cdef double cumulative, rate, total, whole
    cdef int i
    for i in range(regime.intensity.n_parameters):
        parameters[i] = exp(logs[i])
    if stopped(regime.control) or not call(regime, parameters, regime.stop, &whole, &rate):
        return INFINITY
    total = whole
    if regime.start > 0:
        call(regime, parameters, regime.start, &cumulative, &rate)
        total -= cumulative
    for i in range(regime.edges.size):
        if not call(regime, parameters, regime.edges.time[i], &cumulative, &rate):
            return INFINITY
        total += regime.edges.weight[i] * cumulative
    if total < -1e-6 * (1 + fabs(whole)):
        fail(regime.control, CALLBACK_INVALID)
    for i in range(regime.events.size):
        if not call(regime, parameters, regime.events.time[i], &cumulative, &rate) or (
            i % 1024 == 1023 and stopped(regime.control)
        ):
            return INFINITY
        total -= regime.events.weight[i] * log(rate)
    return total


cdef double custom_likelihood(const Regime* regime, double* logs, double* gradient) noexcept nogil:
    cdef double centre, above
    cdef int i
    for i in range(regime.intensity.n_parameters):
        centre = logs[i]
        logs[i] = centre + DIFFERENCE_STEP
        above = custom_value(regime, logs)
        logs[i] = centre - DIFFERENCE_STEP
        gradient[i] = (above - custom_value(regime, logs)) / (2 * DIFFERENCE_STEP)
        logs[i] = centre
    return custom_value(regime, logs)


cdef int neg_log_posterior(
    int size, double* logs, double* value, double* gradient, void* context
) noexcept nogil:
    """The objective that L-BFGS-B gets for every family, built in or not."""
    cdef const Regime* regime = <const Regime*>context
    cdef const Intensity* intensity = regime.intensity
    cdef double pull
    cdef int i
    if intensity.family == WEIBULL:
        value[0] = weibull_likelihood(regime, logs, gradient)
    elif intensity.family == CUSTOM:
        value[0] = custom_likelihood(regime, logs, gradient)
        if stopped(regime.control):
            return 0
    else:
        value[0] = scaled_likelihood(regime, logs, gradient)
    value[0] += intensity.prior_offset
    for i in range(size):
        pull = intensity.priors[i].rate * exp(logs[i])
        value[0] += pull - intensity.priors[i].power * logs[i]
        gradient[i] += pull - intensity.priors[i].power
    return 1


cdef double rate_at(const Regime* regime, double* parameters, double t) noexcept nogil:
    cdef Family family = regime.intensity.family
    cdef double alpha = parameters[0], cumulative, rate, gamma, decay
    if family == CUSTOM:
        call(regime, parameters, t, &cumulative, &rate)
        return rate
    if family == CONSTANT:
        return alpha
    if family == WEIBULL:
        return alpha / t * pow(t / parameters[1], alpha)
    if family == MUSA_OKUMOTO:
        return parameters[1] / (alpha + t)
    gamma = 1 if family == GOEL_OKUMOTO else parameters[2]
    decay = parameters[1] * pow(t, gamma)
    return alpha * gamma * decay / t * exp(-decay)
