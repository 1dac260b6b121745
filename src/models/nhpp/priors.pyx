"""Priors scaled to the series, so that the choice of time unit invents no changes.

docs/paper.md tabulates them.
"""

from libc.math cimport log, sqrt

from cpgen._native.intensities cimport (
    CONSTANT, CUSTOM, GENERALIZED_GOEL_OKUMOTO, MUSA_OKUMOTO, WEIBULL,
)
from cpgen._native.kernels cimport Prior


cdef void set_scaled(
    Intensity* intensity, int k, double shape, double rate, double scale, double lower, double upper
) noexcept nogil:
    """Parameter k, divided by scale, is Gamma(shape, rate) between the bounds."""
    intensity.priors[k] = Prior(shape - 1, rate / scale, lower * scale, upper * scale)
    intensity.prior_offsets[k] = (shape - 1) * log(scale)
    intensity.n_parameters = max(intensity.n_parameters, k + 1)


cdef void set_auto_priors(
    Intensity* intensity, Family family, double n_steps, double n_observed, double n_events
) noexcept nogil:
    cdef double spacing = n_observed / max(n_events, 1.0), total = n_steps / spacing
    # These families are level only in a limit, which large counts need them to come nearer to.
    cdef double reach = 100 * sqrt(max(1 / spacing, 1.0))
    intensity.family, intensity.smooth = family, True
    if family == WEIBULL:
        set_scaled(intensity, 0, 2, 1, 1, 1e-4, 10)
        set_scaled(intensity, 1, 1.2, 3, spacing, 1e-8, 1e5)
    elif family == CONSTANT:
        set_scaled(intensity, 0, 1.2, 0.01, 1 / spacing, 1e-12, 1e12)
    elif family == MUSA_OKUMOTO:
        set_scaled(intensity, 0, 1.2, 1, reach * n_steps, 1e-12, 1e3)
        set_scaled(intensity, 1, 1.2, 1, reach * total, 1e-12, 1e4)
    else:
        set_scaled(intensity, 0, 1.2, 1, reach * total, 1e-12, 1e3)
        if family == GENERALIZED_GOEL_OKUMOTO:
            set_scaled(intensity, 1, 1.2, 1, 1 / sqrt(n_steps), 1e-50, 1e5)
            set_scaled(intensity, 2, 2, 1, 1, 0.05, 5)
        else:
            set_scaled(intensity, 1, 1.2, 1, 10 / n_steps, 1e-10, 1e4)


cdef void set_own_prior(Intensity* intensity, int k, double shape, double rate) noexcept nogil:
    """Replace parameter k's prior by one in the series' own units."""
    cdef double mean = shape / rate
    cdef Prior* old = &intensity.priors[k]
    if intensity.family == CUSTOM:
        set_scaled(intensity, k, shape, rate, 1, 1e-12 * mean, 1e6 * mean)
    elif intensity.family == WEIBULL and k == 1:
        set_scaled(intensity, k, shape, rate, 1, min(1e-8, 1e-4 * mean), max(1e5, 1e3 * mean))
    elif intensity.family == WEIBULL or k == 2:  # sums over panels are exact only for these powers
        set_scaled(intensity, k, shape, rate, 1, old.lower, old.upper)
    else:
        set_scaled(
            intensity, k, shape, rate, 1, min(old.lower, 1e-4 * mean), max(old.upper, 1e3 * mean)
        )
