from libc.math cimport sqrt

from cpgen._native.climbing cimport Climber
from cpgen._native.score cimport Model


cdef double spell_odds(Climber* climber, const Model* model, int j) noexcept nogil
cdef double year_kurtosis(const Climber* climber, const Model* model, int j) noexcept nogil


cdef inline double kept_odds(double log_odds, double price, double kurtosis) noexcept nogil:
    """With the gain that a hyperbolic law leaves of a normal one's."""
    cdef double gain = log_odds + price
    return 2 * gain / (1 + sqrt(1 + 2 * kurtosis * max(gain, 0.0) / 3)) - price
