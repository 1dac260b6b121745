"""Quantiles that the core needs where SciPy cannot be called."""

from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, fabs, log, log1p, sqrt

cdef double MANY = 30  # from which both of a beta's shapes let Cornish and Fisher give five digits
cdef double AS_GOOD_AS_ENDLESS = 1e7  # for the larger shape, beside a small one


cdef double normal_quantile(double tail) noexcept nogil:
    """For a tail of at most a half, by Newton's method on its logarithm, which is concave."""
    cdef double own, move, z = -sqrt(max(-2 * log(2 * tail) - 1.5, 0.0))
    for _ in range(20):
        own = erfc(-z * M_SQRT1_2) / 2
        move = log(tail / own) * own * sqrt(2 * M_PI) * exp(z * z / 2)
        z += move
        if fabs(move) < 1e-5:
            break
    return z


cdef double log_gamma(double x) noexcept nogil:
    """Stirling's series. The C library's own writes to a global."""
    cdef double product = 1
    while x < 10:
        product, x = product * x, x + 1
    cdef double r = 1 / (x * x)
    return (x - 0.5) * log(x) - x + 0.9189385332046728 - log(product) + (
        1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))
    ) / x


cdef double tail_over_density(double a, double b, double x) noexcept nogil:
    """Of the log odds, below the mean: the incomplete beta function's continued fraction."""
    cdef double term, ratio, value = 1, above = 1, below = 0
    cdef int k, m
    for k in range(1, 20000):
        m = k // 2
        term = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
        term *= x / ((a + k - 1) * (a + k))
        above, below = 1 + term / above, 1 / (1 + term * below)
        ratio = above * below
        value *= ratio
        if k % 2 and fabs(ratio - 1) < 1e-10:
            break
    return 1 / (a * value)


cdef double expansion(double a, double b, double z) noexcept nogil:
    """Cornish and Fisher's, from the cumulants of the difference of two log gammas."""
    cdef double r = 1 / a, s = 1 / b
    cdef double mean = log(a / b) - (r - s) / 2 - (r * r - s * s) / 12
    cdef double variance = r + s + (r * r + s * s) / 2 + (r ** 3 + s ** 3) / 6
    cdef double root = sqrt(variance)
    cdef double skew = (
        (s * s * (1 + s + s * s / 2) - r * r * (1 + r + r * r / 2)) / (variance * root)
    )
    cdef double kurtosis = (r ** 3 * (2 + 3 * r) + s ** 3 * (2 + 3 * s)) / variance ** 2
    cdef double fifth = 6 * (s ** 4 - r ** 4) / (variance ** 2 * root), w = z * z
    return mean + root * (
        z + skew * (w - 1) / 6 + z * (kurtosis * (w - 3) / 24 - skew ** 2 * (2 * w - 5) / 36)
        + fifth * (w * w - 6 * w + 3) / 120 - skew * kurtosis * (w * w - 5 * w + 2) / 24
        + skew ** 3 * (12 * w * w - 53 * w + 17) / 324
    )


cdef double beta_log_odds(double a, double b, double tail) noexcept nogil:
    """ln(x / (1 - x)) where a beta law has this lower tail, which is at most a half."""
    cdef double y = expansion(a, b, normal_quantile(tail)), x, log_density, log_tail, move
    if min(a, b) > MANY:
        return y
    cdef double shift = (
        log(max(a / AS_GOOD_AS_ENDLESS, 1.0)) - log(max(b / AS_GOOD_AS_ENDLESS, 1.0))
    )
    a, b = min(a, AS_GOOD_AS_ENDLESS), min(b, AS_GOOD_AS_ENDLESS)
    y = y - shift if min(a, b) > 3 else log(a / b)
    cdef double log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b)
    for _ in range(100):  # the law is log-concave, so Newton's method cannot stray
        x = 1 / (1 + exp(-y))
        log_density = -a * log1p(exp(-y)) - b * log1p(exp(y)) - log_beta
        if x < (a + 1) / (a + b + 2):
            log_tail = log_density + log(tail_over_density(a, b, x))
        else:
            log_tail = log(
                max(1 - exp(log_density) * tail_over_density(b, a, 1 / (1 + exp(y))), 1e-15)
            )
        move = (log(tail) - log_tail) * exp(min(log_tail - log_density, 3.0))
        y += max(move, -20.0)
        if fabs(move) < 1e-4:
            break
    return y + shift


cdef double student_tail(double t, double freedom) noexcept nogil:
    """The chance beyond a t of 0 or more."""
    cdef double a = min(freedom, 1e4) / 2, rest = t * t / (2 * a + t * t) + 1e-300
    cdef double density = exp(
        a * log1p(-rest) + log(rest) / 2 + log_gamma(a + 0.5) - log_gamma(a) - log(M_PI) / 2
    )
    if 1 - rest < (a + 1) / (a + 2.5):
        return density * tail_over_density(a, 0.5, 1 - rest) / 2
    return (1 - density * tail_over_density(0.5, a, rest)) / 2
