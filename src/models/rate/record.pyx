"""A series as bits: which steps are observed, and which have events."""

from libc.math cimport NAN
from libc.string cimport memcpy

from cpgen._native.bits cimport bits_below, count_bits, count_set, has_bit, words_for
from cpgen._native.kernels cimport WIDTH, dot, kernels

cdef enum:
    PIECE = 256  # amounts that are added up at a time

cdef double[256][8] BYTES  # each one's bits
cdef int place
for place in range(256 * 8):
    BYTES[place // 8][place % 8] = place // 8 >> place % 8 & 1


cdef void pack_record(
    const double* values, double sign, double threshold, uint64_t* events, uint64_t* observed,
    Record* record,
) noexcept nogil:
    """Fill in the bits of a record whose n_steps is set, and count them."""
    cdef Py_ssize_t word, whole = record.n_steps // 64
    cdef double[64] rest
    cdef int i, n_observed = 0, n_events = 0
    for i in range(64):
        rest[i] = values[64 * whole + i] if i < record.n_steps % 64 else NAN
    kernels().pack(values, sign, sign * threshold, whole, events, observed)
    kernels().pack(rest, sign, sign * threshold, 1, events + whole, observed + whole)
    for word in range(words_for(record.n_steps)):
        n_events += count_bits(events[word])
        n_observed += count_bits(observed[word])
    record.events, record.observed = events, observed
    record.n_events, record.n_observed, record.n_trials = n_events, n_observed, n_observed


cdef inline void unpack_bits(
    const uint64_t* words, int first, int size, double* out
) noexcept nogil:
    cdef Py_ssize_t t = first, stop = first + size
    while t < stop and t % 8:
        out[t - first] = has_bit(words, t)
        t += 1
    while t + 8 <= stop:
        if t % 64 == 0 and t + 64 <= stop:
            kernels().spread_bits(words + t // 64, (stop - t) // 64, out + t - first)
            t += (stop - t) & -64
        else:
            memcpy(out + t - first, BYTES[(words[t >> 6] >> (t & 63)) & 255], 8 * sizeof(double))
            t += 8
    for t in range(t, stop):
        out[t - first] = has_bit(words, t)


cdef void unpack(
    const Record* record, int first, int size, double* amounts, double* seen
) noexcept nogil:
    """Each step's amount, and 1 if it is observed. Both are 0 at missing steps and in padding."""
    cdef const Spikes* spikes = record.spikes
    cdef int i
    if record.amounts == NULL:
        unpack_bits(record.events, first, size, amounts)
        unpack_bits(record.observed, first, size, seen)
    else:
        kernels().observe(record.amounts + first, size, amounts, seen)
    for i in range(0 if spikes == NULL else spikes.size):
        if first <= spikes.items[i].step < first + size:
            amounts[spikes.items[i].step - first] = spikes.items[i].stand_in
    while size % WIDTH:
        amounts[size] = seen[size] = 0
        size += 1


cdef double count_events(const Record* record, int first, int stop) noexcept nogil:
    cdef double total = 0
    cdef double[PIECE] amounts, seen
    cdef const double* weights
    cdef int t, size
    if record.amounts == NULL:
        return count_set(record.events, first, stop)
    while first < stop:
        size = min(stop - first, <int>PIECE)
        t = size & -WIDTH  # whole vectors, since the trials have no padding
        kernels().observe(record.amounts + first, size, amounts, seen)
        weights = &seen[0] if record.trials == NULL else record.trials + first
        total += dot(amounts, weights, t)
        for t in range(t, size):
            total += amounts[t] * weights[t]
        first += size
    return total


cdef int count_pairs(const Record* record, int first, int stop, int lag) noexcept nogil:
    """How many of the steps first..stop-1 have an event, and another `lag` later: 1 to 63."""
    cdef const uint64_t* events = record.events
    cdef uint64_t both, wanted = ~bits_below(first)
    cdef int word, count = 0
    for word in range(first >> 6, (stop >> 6) + 1):
        both = events[word + 1] << (64 - lag) if word < record.n_steps >> 6 else 0
        both = events[word] & (events[word] >> lag | both) & wanted
        count += count_bits(both & bits_below(stop) if word == stop >> 6 else both)
        wanted = ~0ULL
    return count
