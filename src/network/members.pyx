"""Which stations took part in a move: a mixture of those that did and those that stayed put."""

from libc.math cimport INFINITY, exp, log

cdef enum:
    ROUNDS = 12

cdef double SIZE_SPREAD = 0.3  # of the usual size, by which the members differ


cdef void weigh_members(
    const Contrast* contrasts, int count, Joining prior, double* chances
) noexcept nogil:
    """By expectation and maximisation. To have moved further than the rest is as good."""
    cdef double size = prior.size, odds = prior.joined / prior.stayed
    cdef double own, variance, spread, log_odds, joined, n_told, total, weight
    cdef int k
    for _ in range(ROUNDS):
        joined, n_told, total, weight = 0, 0, 0, 1e-300
        for k in range(count):
            chances[k], variance = 0, contrasts[k].variance + 1e-300
            if variance == INFINITY:
                continue
            own = min(max(contrasts[k].size, min(size, 0.0) * 3), max(size, 0.0) * 3)
            spread = variance + (SIZE_SPREAD * size) ** 2
            log_odds = log(odds) + (
                own * own / variance - (own * size < size * size) * (own - size) ** 2 / spread
                - log(spread / variance)
            ) / 2
            chances[k] = 1 / (1 + exp(min(-log_odds, 50.0)))
            joined, n_told = joined + chances[k], n_told + 1
            total, weight = total + chances[k] * own / spread, weight + chances[k] / spread
        odds = (joined + prior.joined) / (n_told - joined + prior.stayed)
        size = size if prior.is_known else total / weight
