"""Keeps those of the baseline's terms that pay."""

from libc.string cimport memset

from cpgen._native.baseline cimport (
    MAX_TERMS, TREND, Design, block_share, count_columns, count_terms, is_optional, is_wave,
    width_of,
)
from cpgen._native.kernels cimport NORMAL
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.regression cimport MAX_COLUMNS, drop_term, regress
from cpgen._native.runtime cimport stopped

cdef enum:
    MAX_REVISIONS = 4

cdef double ROUGHLY = 5  # nats in a step, after which the fit is good enough to guide a search
cdef double SLIGHT = 0.1  # a move on the baseline's scale, over which its curvature stays as it is


cdef double outsider_gain(const Regression* fit, int term, const double* pulls) noexcept nogil:
    """The score test's, for a term that is not in use."""
    cdef const Design* design = fit.sheet.design
    cdef const double* own = pulls + 2 * term
    cdef double share, shown = 0
    cdef Py_ssize_t j
    for j in range(fit.n_regimes):
        shown += fit.information[j]
    if fit.block_information > 0 and is_wave(design, term):
        share = block_share(design.frequencies[term - 1])
        shown -= fit.block_information * (1 - share * share)
    return (own[0] * own[0] + own[1] * own[1]) * width_of(design, term) / (2 * shown + 1e-12)


cdef double wald_gain(const Regression* fit, int term, int column) noexcept nogil:
    cdef int p = fit.n_columns
    cdef const double* c = fit.baseline.coefficients[term]
    cdef const double* v = fit.covariance + column * (p + 1)
    if width_of(fit.sheet.design, term) == 1:
        return c[0] * c[0] / (2 * v[0])
    return (c[0] * c[0] * v[p + 1] - 2 * c[0] * c[1] * v[1] + c[1] * c[1] * v[0]) / (
        2 * (v[0] * v[p + 1] - v[1] * v[1])
    )


cdef int weakest_term(const Regression* fit, const double* inflations) noexcept nogil:
    """Of those in use that do not pay; TREND if all do."""
    cdef const Design* design = fit.sheet.design
    cdef int term, weakest = TREND, column = 0
    cdef double worth, least = PRIORS.wave_price / 2  # or one that goes takes others along
    for term in range(count_terms(design)):
        if fit.baseline.active[term]:
            worth = wald_gain(fit, term, column) / inflations[term]
            if worth < least and is_optional(design, term):
                weakest, least = term, worth
            column += width_of(design, term)
    return weakest


cdef bint revise_terms(Regression* fit, const double* inflations, char* drops) noexcept nogil:
    """Fit, drop the terms that do not pay, and take in all that would. True if that needs a fit.

    One that was dropped twice stays out, so that no two can take turns.
    """
    cdef const Design* design = fit.sheet.design
    cdef double[MAX_COLUMNS] pulls
    cdef char[MAX_TERMS] wanted
    cdef bint is_stale = False
    cdef int term
    regress(fit, 4 * ROUGHLY, pulls)
    for term in range(count_terms(design)):
        wanted[term] = (
            is_optional(design, term) and not fit.baseline.active[term] and drops[term] < 2
            and outsider_gain(fit, term, pulls) > PRIORS.wave_price * inflations[term]
        )
    term = weakest_term(fit, inflations)
    while term != TREND:
        drops[term] += 1
        is_stale = drop_term(fit, term) > SLIGHT and fit.sheet.record.noise != NORMAL
        term = TREND if is_stale else weakest_term(fit, inflations)
    for term in range(count_terms(design)):
        if wanted[term]:
            fit.baseline.active[term] = is_stale = True
    return is_stale


cdef void choose_terms(Regression* fit, const double* inflations) noexcept nogil:
    """Fit, with the terms that pay once each gain is divided by its inflation."""
    cdef const Design* design = fit.sheet.design
    cdef char[MAX_TERMS] drops
    memset(drops, 0, sizeof(drops))
    if count_terms(design) > 1 + design.n_required + design.n_ramps:
        for _ in range(MAX_REVISIONS + count_columns(design, fit.baseline)):
            if not revise_terms(fit, inflations, drops) or stopped(fit.control):
                return
    regress(fit, ROUGHLY, NULL)
