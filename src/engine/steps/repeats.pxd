from cpgen._native.runtime cimport Control, Ints

cdef enum:
    MAX_PAIRS = 384  # they tell a spread to 5%, and its growth with the level to a tenth


cdef struct Pairs:  # neighbouring values from all over a record, in order of time
    int size
    int[MAX_PAIRS] steps
    double[MAX_PAIRS + 8] firsts  # padded for the kernels
    double[MAX_PAIRS + 8] seconds


cdef struct Repeats:  # the start and the stop of each stretch of one value in a varied series
    Ints all
    Ints stuck  # those at an ordinary value, which say nothing of the level


cdef void sample_pairs(
    const double* values, int n_steps, const Ints* left_out, Pairs* pairs
) noexcept nogil
cdef void find_repeats(
    const double* values, int n_steps, Pairs* pairs, Repeats* repeats, Control* control
) noexcept nogil
