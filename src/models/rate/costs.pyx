"""The rate model's objective for steps alone.

A regime earns its likelihood ratio against the whole series' level, over the inflation. It pays for
being short, since noise has more chances to mimic a short regime than a long one.
"""

from libc.math cimport INFINITY, expm1, log, log1p

from cpgen._native.kernels cimport BINARY, Pricing, kernels
from cpgen._native.rate_priors cimport PRIORS


cdef inline Pricing full_pricing(const Problem* problem) noexcept nogil:
    return Pricing(problem.longest_price, problem.brevity)


cdef void fits(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    cdef Pricing pricing = full_pricing(problem)
    kernels().rate_costs(&problem.tally, problem.observed, &pricing, starts, stops, count, out)


cdef void losses(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil:
    """The likelihood alone. A split never loses any, so this is also the floor."""
    cdef Pricing pricing = Pricing(0, 0)
    kernels().rate_costs(&problem.tally, problem.observed, &pricing, starts, stops, count, out)


cdef bint cut(
    const Problem* problem, int start, int stop, const int* cuts, int count, bint rough, double* out
) noexcept nogil:
    cdef Pricing pricing = Pricing(0, 0) if rough else full_pricing(problem)
    if problem.tally.weights != NULL:
        return False
    kernels().cut_costs(&problem.tally, problem.observed, &pricing, start, stop, cuts, count, out)
    return True


cdef double cumulant(const Problem* problem, double parameter) noexcept nogil:
    """Of one unit of weight, where the parameter is 0 at the whole series' level."""
    cdef double mean = problem.tally.mean, shape = problem.tally.shape
    if problem.tally.noise == BINARY:
        return log1p(mean * expm1(parameter))
    cdef double used = mean / shape * expm1(parameter * shape / (shape + 1))
    return -(shape + 1) * log1p(-used) if used < 1 else INFINITY


cdef void attach_costs(Problem* problem, int n_observed, double false_alarms) noexcept nogil:
    """The constants were set by simulation; bench/calibration.py checks them."""
    problem.fit, problem.floor, problem.rough, problem.cut = fits, losses, losses, cut
    problem.cumulant = cumulant
    cdef double strictness = log(0.05 / false_alarms), log_steps = log(n_observed)
    cdef double lenience = max(-strictness, 0.0)
    # A short series has fewer places to try.
    cdef double usual = PRIORS.step_price - 0.15 * min(max(7 - log_steps, 0.0), 2.0)
    # A lenient penalty would let in bursts first, and the more of them the longer the series.
    problem.brevity = PRIORS.brevity + 0.2 * lenience
    problem.change_penalty = max(usual + strictness - 0.65 * lenience, 0.0)
    problem.longest_price = problem.brevity * log_steps
    problem.fit_seconds, problem.scan_threshold, problem.detrended = 5e-9, 3, True
