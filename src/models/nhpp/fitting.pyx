"""Minimises one regime's objective: Newton's method finds the valley and L-BFGS-B finishes.

Every start depends on the regime alone, so a fit is the same whenever and wherever it runs.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, hypot, log
from libc.string cimport memcpy

from cpgen._native.intensities cimport (
    CONSTANT, CUSTOM, GENERALIZED_GOEL_OKUMOTO, GOEL_OKUMOTO, MAX_PARAMETERS, MUSA_OKUMOTO,
    Family, Intensity, Jet, amplitude_index, neg_log_posterior, shape_terms,
)
from cpgen._native.kernels cimport Prior
from cpgen._native.lbfgsb cimport FAILED, Minimization, minimize
from cpgen._native.runtime cimport CALLBACK_INVALID, fail

cdef enum:
    MAX_STARTS = 4


cdef struct Profile:  # the objective over the shape, with the amplitude at its best
    const Regime* regime
    bint with_prior
    int size
    double[2] lower
    double[2] upper
    double log_stop


cdef struct Probe:
    double[2] shape
    double log_amplitude
    Jet jet


cdef void evaluate(const Profile* profile, Probe* at) noexcept nogil:
    cdef const Intensity* intensity = profile.regime.intensity
    cdef int k, scale = amplitude_index(intensity.family)
    cdef const Prior* prior = &intensity.priors[scale]
    cdef double weight = profile.with_prior, pull, gamma
    cdef Jet exposure, log_rates
    cdef Jet* jet = &at.jet
    shape_terms(profile.regime, at.shape, &exposure, &log_rates)
    cdef double count = profile.regime.n_events + weight * prior.power
    cdef double total = max(exposure.value + weight * prior.rate, 1e-200)
    cdef double amplitude = min(max(count / total, prior.lower), prior.upper)
    cdef double give = amplitude / total if prior.lower < amplitude < prior.upper else 0
    at.log_amplitude = log(amplitude)
    jet.value = amplitude * total - count * at.log_amplitude - log_rates.value
    for k in range(2):
        jet.gradient[k] = amplitude * exposure.gradient[k] - log_rates.gradient[k]
    for k in range(3):
        jet.hessian[k] = (
            amplitude * exposure.hessian[k] - log_rates.hessian[k]
            - give * exposure.gradient[k // 2] * exposure.gradient[(k + 1) // 2]
        )
    if not profile.with_prior:
        return
    jet.value += intensity.prior_offset
    if profile.size > 0:
        prior = &intensity.priors[1 - scale]
        pull = prior.rate * exp(at.shape[0])
        jet.value += pull - prior.power * at.shape[0]
        jet.gradient[0] += pull - prior.power
        jet.hessian[0] += pull
    if profile.size > 1:
        prior, gamma = &intensity.priors[2], at.shape[1]
        jet.value += prior.rate * gamma - prior.power * log(gamma)
        jet.gradient[1] += prior.rate - prior.power / gamma
        jet.hessian[2] += prior.power / (gamma * gamma)


cdef inline bint is_free(const Profile* profile, const Probe* at, int k) noexcept nogil:
    if k >= profile.size:
        return False
    if at.jet.gradient[k] > 0:
        return at.shape[k] > profile.lower[k]
    return at.shape[k] < profile.upper[k]


cdef void newton_step(const Profile* profile, const Probe* at, double* step) noexcept nogil:
    """Newton's step over the free variables, with curvature made positive and length limited."""
    cdef const double* g = at.jet.gradient
    cdef const double* h = at.jet.hessian
    cdef double tilt = 0, g1, h00, h01, h11, lift, determinant
    step[0] = step[1] = 0
    if is_free(profile, at, 0) and is_free(profile, at, 1):
        # Work in (ln beta + gamma ln stop, gamma), where a unit means about the same in both.
        tilt = profile.log_stop
        g1 = g[1] - tilt * g[0]
        h01 = h[1] - tilt * h[0]
        h11 = h[2] - tilt * (h[1] + h01)
        lift = max(0.0, hypot(h[0] - h11, 2 * h01) - (h[0] + h11)) + 1e-9 + 1e-13 * fabs(h[0])
        h00, h11 = h[0] + lift, h11 + lift
        determinant = max(h00 * h11 - h01 * h01, 1e-200)
        step[0] = (h01 * g1 - h11 * g[0]) / determinant
        step[1] = (h01 * g[0] - h00 * g1) / determinant
    elif is_free(profile, at, 0):
        step[0] = -g[0] / (fabs(h[0]) + 1e-12)
    elif is_free(profile, at, 1):
        step[1] = -g[1] / (fabs(h[2]) + 1e-12)
    cdef double excess = max(1.0, fabs(step[0]) / 3, 2 * fabs(step[1]) / at.shape[1])
    step[0] = (step[0] - tilt * step[1]) / excess
    step[1] /= excess


cdef inline void move(
    const Profile* profile, const Probe* origin, const double* step, double share, Probe* to
) noexcept nogil:
    cdef int k
    for k in range(2):
        to.shape[k] = origin.shape[k] + share * step[k]
        to.shape[k] = min(max(to.shape[k], profile.lower[k]), profile.upper[k])


cdef bint descend(const Profile* profile, Probe* at) noexcept nogil:
    """Move to a local minimum, and say whether it was reached."""
    cdef double[2] step = [0, 0]
    cdef double gain, share, tolerance = 1e-8 if profile.with_prior else 1e-4
    cdef Probe trial
    move(profile, at, step, 0, at)
    evaluate(profile, at)
    for _ in range(100):
        newton_step(profile, at, step)
        gain = -0.5 * (step[0] * at.jet.gradient[0] + step[1] * at.jet.gradient[1])
        if gain < tolerance + 1e-14 * fabs(at.jet.value):
            at.jet.value -= gain
            return True
        share = 1
        while True:
            move(profile, at, step, share, &trial)
            evaluate(profile, &trial)
            if trial.jet.value < at.jet.value:
                break
            share /= 3
            if share < 1e-4:
                return gain < 1000 * tolerance
        at[0] = trial
    return False


cdef int list_starts(const Profile* profile, Probe* starts) noexcept nogil:
    """One start in each valley that the family is known to have."""
    cdef const Intensity* intensity = profile.regime.intensity
    cdef int i
    for i in range(MAX_STARTS):
        starts[i].shape[0], starts[i].shape[1] = 0, 1
    if intensity.family == MUSA_OKUMOTO:  # nearly constant, or falling like 1 / t
        starts[0].shape[0] = log(max(0.4 / intensity.priors[0].rate, profile.regime.stop))
        starts[1].shape[0] = profile.log_stop - 2
        return 2
    if intensity.family == GOEL_OKUMOTO:
        starts[0].shape[0] = -profile.log_stop - 0.5
    if intensity.family == GENERALIZED_GOEL_OKUMOTO:  # a power law, a decay, or a hump's far side
        starts[0].shape[0], starts[0].shape[1] = -3 - 0.6 * profile.log_stop, 0.6
        starts[1].shape[0] = 0.3 - profile.log_stop
        starts[2].shape[0], starts[2].shape[1] = 2.1 - 1.6 * profile.log_stop, 1.6
        starts[3].shape[0], starts[3].shape[1] = 1 - 4 * profile.log_stop, 4
        return 3 if profile.regime.n_events < 10 else 4  # enough events may pay for a sharp hump
    return 1


cdef double newton(const Regime* regime, bint with_prior, double* logs) noexcept nogil:
    """The minimum for a family of amplitude times shape, or NaN if it did not settle."""
    cdef const Intensity* intensity = regime.intensity
    cdef Family family = intensity.family
    cdef int i, best = 0, scale = amplitude_index(family)
    cdef Probe[MAX_STARTS] probes
    cdef bint[MAX_STARTS] settled
    cdef Profile profile
    profile.regime, profile.with_prior = regime, with_prior
    profile.size, profile.log_stop = intensity.n_parameters - 1, log(regime.stop)
    profile.lower[0] = profile.upper[0] = 0
    profile.lower[1] = profile.upper[1] = 1
    if family != CONSTANT:
        profile.lower[0] = log(intensity.priors[1 - scale].lower)
        profile.upper[0] = log(intensity.priors[1 - scale].upper)
    if family == GENERALIZED_GOEL_OKUMOTO:
        profile.lower[1], profile.upper[1] = intensity.priors[2].lower, intensity.priors[2].upper
    for i in range(list_starts(&profile, probes)):
        settled[i] = descend(&profile, &probes[i])
        if probes[i].jet.value < probes[best].jet.value:
            best = i
    logs[scale] = probes[best].log_amplitude
    logs[1 - scale] = probes[best].shape[0]
    logs[2] = log(probes[best].shape[1])
    return probes[best].jet.value if settled[best] else NAN


cdef double polish(Regime* regime, double* logs) noexcept nogil:
    """Run L-BFGS-B from the given log parameters; infinity if it could not start."""
    cdef const Intensity* intensity = regime.intensity
    cdef double[MAX_PARAMETERS] lower, upper
    cdef Minimization task
    cdef int i
    for i in range(intensity.n_parameters):
        lower[i], upper[i] = log(intensity.priors[i].lower), log(intensity.priors[i].upper)
    task.objective, task.user_data = neg_log_posterior, regime
    task.size, task.lower, task.upper = intensity.n_parameters, lower, upper
    task.gradient_tolerance = 1e-5 if intensity.family == CUSTOM else 1e-6
    task.value_tolerance, task.max_iterations = 1e-15, 1000
    return INFINITY if minimize(&task, logs) == FAILED else task.value


cdef double fit_from_scratch(Regime* regime, double* logs) noexcept nogil:
    """Fit a user's intensity, or a Weibull regime that the batched Newton's method gave up on."""
    cdef const Intensity* intensity = regime.intensity
    cdef double[MAX_PARAMETERS] trial
    cdef double value, alpha, best = INFINITY
    cdef int i
    for i in range(intensity.n_parameters):
        logs[i] = log((intensity.priors[i].power + 1) / intensity.priors[i].rate)
    if intensity.family == CUSTOM:
        best = polish(regime, logs)
        if best == INFINITY:
            fail(regime.control, CALLBACK_INVALID)
        return best
    cdef double total = (regime.n_events + 0.2) * regime.stop / regime.observed
    for i in range(3):
        alpha = 0.3 * 3 ** i
        trial[0], trial[1] = log(alpha), log(regime.stop) - log(total / alpha) / alpha
        value = polish(regime, trial)
        if value < best:
            best = value
            memcpy(logs, trial, 2 * sizeof(double))
    return best
