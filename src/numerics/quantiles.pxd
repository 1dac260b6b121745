cdef double beta_log_odds(double a, double b, double tail) noexcept nogil
cdef double student_tail(double t, double freedom) noexcept nogil
