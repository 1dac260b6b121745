"""Stretches of one repeated value, as a stuck sensor or a filled gap leaves them."""

from libc.math cimport isnan, log

from cpgen._native.order cimport scattered
from cpgen._native.runtime cimport count_up_to, push

cdef enum:
    SHORTEST = 12  # steps
    LONGEST_GAP = 400  # between two values that still count as neighbours

cdef double RARE = 0.05  # the most of the other steps that may have a stretch's value
cdef double PERSISTENCE = 3  # times as long as chance would bring in one record of a thousand


cdef void sample_pairs(
    const double* values, int n_steps, const Ints* left_out, Pairs* pairs
) noexcept nogil:
    cdef int k, second, first = -1, count = min(n_steps - 1, <int>MAX_PAIRS)
    pairs.size = 0
    for k in range(count):
        first = max(<int>scattered(k, count, n_steps - 1), first + 1)
        while first < n_steps - 1 and isnan(values[first]):
            first += 1
        second = first + 1
        while second < min(n_steps, first + LONGEST_GAP) and isnan(values[second]):
            second += 1
        if second >= n_steps:
            return
        if not isnan(values[second]) and count_up_to(left_out.items, left_out.size, first) % 2 == 0:
            pairs.steps[pairs.size] = first
            pairs.firsts[pairs.size], pairs.seconds[pairs.size] = values[first], values[second]
            pairs.size += 1


cdef double chance_of_a_tie(const double* values, const Pairs* pairs) noexcept nogil:
    """Straight after a move, so that a long stretch counts once."""
    cdef double ties = 0.5, moves = 1
    cdef int k, step
    for k in range(pairs.size):
        step = pairs.steps[k]
        if step > 0 and values[step - 1] != values[step]:
            moves, ties = moves + 1, ties + (pairs.firsts[k] == pairs.seconds[k])
    return ties / moves


cdef void add_stretch(
    const Pairs* pairs, double value, int start, int stop, Repeats* repeats, Control* control
) noexcept nogil:
    cdef int k, n_below = 0, n_above = 0, n_same = 0
    for k in range(pairs.size):
        if not start <= pairs.steps[k] < stop:
            n_below += pairs.firsts[k] < value
            n_above += pairs.firsts[k] > value
            n_same += pairs.firsts[k] == value
    if n_below + n_above < SHORTEST or n_same > RARE * (n_below + n_above):
        return
    push(&repeats.all, start, control)
    push(&repeats.all, stop, control)
    if n_below and n_above:
        push(&repeats.stuck, start + 1, control)
        push(&repeats.stuck, stop, control)


cdef void find_repeats(
    const double* values, int n_steps, Pairs* pairs, Repeats* repeats, Control* control
) noexcept nogil:
    """Leaves a sample of the other steps."""
    cdef int start, stop, step = 0
    sample_pairs(values, n_steps, &repeats.all, pairs)
    cdef double chance = chance_of_a_tie(values, pairs)
    cdef double by_chance = PERSISTENCE * log(1e3 * n_steps) / -log(chance)
    cdef int stride = <int>max(by_chance, <double>SHORTEST, n_steps / 8192.0) // 2
    while chance < 0.4 and step < n_steps - stride:  # any stretch so long holds two such steps
        if values[step] != values[step + stride]:
            step += stride
            continue
        start, stop = step, step + 1
        while start > 0 and values[start - 1] == values[step]:
            start -= 1
        while stop < n_steps and values[stop] == values[step]:
            stop += 1
        if stop - start >= 2 * stride:
            add_stretch(pairs, values[step], start, stop, repeats, control)
        step = max(stop, step + stride)
    if repeats.all.size:
        sample_pairs(values, n_steps, &repeats.all, pairs)
