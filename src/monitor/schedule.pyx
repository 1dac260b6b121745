"""When a monitor learns again, and from how many steps."""

cdef enum:
    CYCLES_KEPT = 6  # after which a season's error adds little to the noise
    FEWEST_KEPT = 1000
    MAX_KEPT = 60000  # six years of hours
    GROWTH = 3  # it learns when it has a third more; and once it keeps no more, when all is new

cdef long long NEVER = <long long>1 << 53  # the last step that a float can hold

ONE_WHOLE_CYCLE = 0.99  # is enough for a record that is taken to be mostly steady

FEWEST_STEPS, MOST_KEPT, LAST_STEP = FEWEST_TO_LEARN, MAX_KEPT, NEVER
ONE_CYCLE = ONE_WHOLE_CYCLE


cdef int steps_to_keep(
    const double* periods, int n_periods, long long n_history, bint is_plain
) noexcept nogil:
    """Or 0: events without a cycle have only their level to learn, which every step does."""
    cdef double longest = 0
    cdef int k
    for k in range(n_periods):
        if 2 * periods[k] <= MAX_KEPT:
            longest = max(longest, periods[k])
        elif n_history >= ONE_WHOLE_CYCLE * periods[k]:
            return 0  # it would unlearn that cycle
    if not (longest or is_plain):
        return 0
    longest = max(CYCLES_KEPT * longest, <double>n_history, <double>FEWEST_KEPT)
    return <int>min(longest, <double>MAX_KEPT)


cpdef long long next_learning(long long n_steps, int n_kept) noexcept nogil:
    if not n_kept:
        return NEVER
    return n_steps + (n_kept if n_steps >= n_kept else max(n_steps // GROWTH, <int>FEWEST_TO_LEARN))


cpdef bint can_learn(long long n_seen, double memory, bint has_waves) noexcept nogil:
    """Not if an outage has left too little."""
    return 2 * n_seen >= max(memory * has_waves, <double>FEWEST_TO_LEARN)


def n_to_keep(const double[::1] periods, long long n_history, bint is_plain):
    cdef int count = <int>periods.shape[0]
    return steps_to_keep(&periods[0] if count else NULL, count, n_history, is_plain)
