"""In a long record with spells, a brief shape must stand out from the worst of the others.

It is one draw of the noise, and the tail of storms or smog is far heavier than the score's.
"""

from libc.math cimport INFINITY, log, sqrt

from cpgen._native.cell_fit cimport fit_account
from cpgen._native.kernels cimport MAX_CELLS, Tally, kernels
from cpgen._native.problem cimport Problem, weight_at
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.shapes cimport Shape, add_shape, is_ramp
from cpgen._native.spikes cimport select
from cpgen._native.swings cimport length_of
from cpgen._native.totals cimport Rate

cdef enum:
    STRETCHES = 256
    # The tail is taken to fall exponentially through the worst spells of these ranks. Fewer real
    # episodes than the first do not move it.
    NARROW = 8
    WIDE = 64


cdef struct Worst:  # the window of each stretch that departs most
    double[STRETCHES] totals
    double[STRETCHES] weights
    double[STRETCHES] fitted
    double[STRETCHES] z  # Pearson's at first


cdef inline bint is_brief(const Judge* judge, const Shape* shape) noexcept nogil:
    """No longer than a cell. In a longer one, many spells even out."""
    return not is_ramp(shape.kind) and length_of(judge, shape) <= judge.cells.length


cdef inline int stretch_of(const Problem* problem, double step) noexcept nogil:
    return min(max(<int>(step * STRETCHES / problem.n_steps), 0), STRETCHES - 1)


cdef void find_worst(const Judge* judge, int length, double sign, Worst* worst) noexcept nogil:
    """Among windows of nodes that are at least so long, against the account fitted last."""
    cdef const Problem* problem = judge.problem
    cdef const Tally* tally = &problem.tally
    cdef double[MAX_CELLS] means
    cdef double middle, total, weight, z
    cdef int k, start, stop = 0, cell = 0
    kernels().means(tally.noise, judge.predictor, 0, judge.cells.size, means)
    for k in range(STRETCHES):
        worst.totals[k] = worst.fitted[k] = worst.z[k] = 0
        worst.weights[k] = 1
    for start in range(problem.last):
        while stop < problem.last and problem.step[stop] - problem.step[start] < length:
            stop += 1
        middle = (<double>problem.step[start] + problem.step[stop]) / 2
        while judge.cells.edges[cell + 1] < middle:
            cell += 1
        total, k = tally.totals[stop] - tally.totals[start], stretch_of(problem, middle)
        weight = weight_at(problem, stop) - weight_at(problem, start)
        z = sign * (total - weight * means[cell])
        if weight > 0 and z > 0 and z * z > worst.z[k] ** 2 * weight:
            worst.totals[k], worst.weights[k], worst.fitted[k] = total, weight, weight * means[cell]
            worst.z[k] = z / sqrt(weight)
    kernels().deviances(
        tally.noise, tally.shape, worst.totals, worst.weights, worst.fitted, STRETCHES, worst.z
    )


cdef double tail_odds(Judge* judge, const Account* account, int j) noexcept nogil:
    """The most log odds that a shape of a scored account can have. As for a spike, they are even
    where the tail would bring its like with the `spike_chance`.
    """
    cdef const Problem* problem = judge.problem
    cdef const Shape* shape = &account.shapes[j]
    cdef Account lasting = account[0]
    cdef float[STRETCHES] heights
    cdef double own = 0, sign = 1 if shape.size > 0 else -1
    cdef int k, start = shape.start, stop = shape.end
    cdef Worst worst
    if not ((<const Rate*>problem.model).spacing and is_brief(judge, shape)):
        return INFINITY
    if stop - start > length_of(judge, shape):  # a step that sets the record's start apart
        start, stop, sign = 0, start, -sign
    lasting.n_shapes = 0
    for k in range(account.n_shapes):
        if not is_brief(judge, &account.shapes[k]):
            add_shape(&lasting, account.shapes[k])
    fit_account(judge, &lasting)
    find_worst(judge, stop - start, sign, &worst)
    for k in range(STRETCHES):
        heights[k] = <float>sqrt(max(worst.z[k], 0.0))
    for k in range(stretch_of(problem, start), stretch_of(problem, stop) + 1):
        own = max(own, heights[k])
    cdef double narrow = select(heights, STRETCHES, STRETCHES - NARROW)
    cdef double wide = select(heights, STRETCHES, STRETCHES - WIDE)
    cdef double decay = max(narrow - wide, 1e-6) / log(<double>WIDE / NARROW)
    return (own - narrow) / decay + log(PRIORS.spike_chance / NARROW)
