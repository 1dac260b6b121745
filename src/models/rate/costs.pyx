"""The rate model's objective.

A regime earns its likelihood ratio against the whole series' level, over the inflation. It pays for
being short, since noise has more chances to mimic a short regime than a long one.
"""

from libc.math cimport log

from cpgen._native.kernels cimport Pricing, kernels
from cpgen._native.problem cimport boundary, length
from cpgen._native.totals cimport Rate


cdef inline Pricing full_pricing(const Problem* problem) noexcept nogil:
    return Pricing((<const Rate*>problem.model).longest_price, problem.brevity)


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


cdef void attach_costs(Problem* problem, double false_alarms) noexcept nogil:
    """The constants were set by simulation; bench/calibration.py checks them."""
    problem.fit, problem.floor, problem.rough, problem.cut = fits, losses, losses, cut
    cdef Rate* model = <Rate*>problem.model
    cdef double strictness = log(0.05 / false_alarms), log_steps = log(model.record.n_observed)
    cdef double lenience = max(-strictness, 0.0)
    cdef double usual = 3.3 - 0.15 * min(max(7 - log_steps, 0.0), 2.0)  # fewer places to try
    # A lenient penalty would let in bursts first, and the more of them the longer the series.
    problem.brevity = 1.2 + 0.2 * lenience
    problem.change_penalty = max(usual + strictness - 0.65 * lenience, 0.0)
    # A drift cut into a step is a false alarm too, so strictness favours the trend.
    model.trend_price = max(usual - 0.3 * max(strictness, 0.0) - 1.2 * lenience, 0.5)
    model.longest_price = problem.brevity * log_steps
    problem.fit_seconds, problem.scan_threshold, problem.detrended = 5e-9, 3, True


cdef inline double brevity_of(const Problem* problem, int start, int stop) noexcept nogil:
    return problem.brevity * log(
        problem.observed[problem.last] / max(<double>length(problem, start, stop), 1.0)
    )


cdef double price_of(const Problem* problem, const Ints* changes) noexcept nogil:
    """All that the objective charges for some changes."""
    cdef double total = problem.change_penalty * changes.size
    cdef Py_ssize_t j
    for j in range(changes.size + 1):
        total += brevity_of(
            problem, boundary(problem, changes, j), boundary(problem, changes, j + 1)
        )
    return total


cdef double split_price(const Problem* problem, int start, int node, int stop) noexcept nogil:
    return (
        problem.change_penalty + brevity_of(problem, start, node) + brevity_of(problem, node, stop)
        - brevity_of(problem, start, stop)
    )
