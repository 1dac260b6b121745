cdef double beta_log_odds(double a, double b, double tail) noexcept nogil
