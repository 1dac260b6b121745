cdef enum:
    FEWEST_TO_LEARN = 20  # observed steps

cdef double ONE_WHOLE_CYCLE

cdef int steps_to_keep(
    const double* periods, int n_periods, long long n_history, bint is_plain
) noexcept nogil
cpdef long long next_learning(long long n_steps, int n_kept) noexcept nogil
cpdef bint can_learn(long long n_seen, double memory, bint has_waves) noexcept nogil
