"""How much more alike neighbours are than steps a little further apart."""

from libc.math cimport exp, log, sqrt
from libc.string cimport memset

from cpgen._native.bins cimport Sum, between, read_steps, sum_to
from cpgen._native.kernels cimport CHUNK, NORMAL, WIDTH, dot, variance_at
from cpgen._native.order cimport scattered
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.runtime cimport count_up_to

cdef enum:
    SAMPLED_CHUNKS = 4  # they tell a correlation to 0.025
    NEAR = 5  # lags NEAR..FAR stand for what a change or a slow swing adds to every lag
    FAR = 8


cdef struct Lags:  # sums of products of residuals
    double squares
    double near
    double far
    double variances
    double variance_squares


cdef int fill_residuals(
    Bins* bins, const Ints* changes, int index, double* out, Lags* lags
) noexcept nogil:
    """Of a chunk's observed steps, from the rates between the changes."""
    cdef double[CHUNK] totals, weights
    cdef Sum regime
    cdef double mean, unit, variance
    cdef int i, stop, size, count = 0, first = index * CHUNK, start = 0
    cdef Py_ssize_t j = count_up_to(changes.items, changes.size, first)
    size = min(bins.source.n_steps - first, <int>CHUNK)
    read_steps(bins, first, size, totals, weights)
    while start < size:
        stop = changes.items[j] if j < changes.size else bins.source.n_steps
        regime = between(sum_to(bins, changes.items[j - 1] if j else 0), sum_to(bins, stop))
        mean, stop = regime.total / max(regime.weight, 1e-300), min(stop - first, size)
        variance = variance_at(&bins.variance, mean)
        unit = 1 / sqrt(variance + variance_at(&bins.variance, bins.mean) / 8 + 1e-300)
        variance *= unit * unit
        for i in range(start, stop):
            out[count] = (totals[i] - mean * weights[i]) * unit
            count += weights[i] > 0
            lags.variances += variance * weights[i]
            lags.variance_squares += (variance * weights[i]) ** 2
        start, j = stop, j + 1
    return count


cdef Spells measure_spells(Bins* bins, const Ints* changes) noexcept nogil:
    cdef double[CHUNK + FAR + WIDTH] residuals
    cdef Lags lags = Lags(0, 0, 0, 1e-100, 1e-200)
    cdef int k, lag, size, n_chunks = (bins.source.n_steps - 1) // CHUNK + 1
    cdef int wanted = min(n_chunks, <int>SAMPLED_CHUNKS)
    if bins.source.noise != NORMAL:  # events need more steps, and cost less
        wanted = <int>min(
            max(0.15 / max(bins.mean, 1e-3), 2.0 - bins.source.clips) * SAMPLED_CHUNKS,
            <double>n_chunks,
        )
    for k in range(wanted):
        size = fill_residuals(bins, changes, <int>scattered(k, wanted, n_chunks), residuals, &lags)
        memset(residuals + size, 0, (FAR + WIDTH) * sizeof(double))
        lags.squares += dot(residuals, residuals, size)
        lags.near += dot(residuals, residuals + 1, size)
        for lag in range(NEAR, FAR + 1):
            lags.far += dot(residuals, residuals + lag, size) / (FAR + 1 - NEAR)
    # A floor on the variance, or a step without noise would pass for perfect correlation.
    cdef double own = max(lags.squares - lags.far, 0.3 * lags.variances)
    cdef double correlation = min((lags.near - lags.far) / own, 0.95)
    cdef double doubt = (1 + 1.0 / (FAR + 1 - NEAR)) * lags.variance_squares / lags.variances ** 2
    cdef double usual = PRIORS.spell_correlation, with_spells = doubt + (usual / 6) ** 2
    doubt += (usual / 16) ** 2  # clipping and ties leave a trace
    cdef double log_odds = (
        max(correlation, 0.0) ** 2 / doubt - min(correlation - usual, 0.0) ** 2 / with_spells
        - log(with_spells / doubt)
    ) / 2
    return Spells(
        correlation, 1 / (1 + exp(min(-log_odds, 50.0))),
        bins.n_pairs / 1.5 if bins.source.clips else bins.source.n_steps,
    )
