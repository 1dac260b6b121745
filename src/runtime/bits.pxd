# Sets of steps, a bit each. A set of n steps has n // 64 + 1 words, with zeros past its end.

from libc.stdint cimport uint64_t


cdef inline Py_ssize_t words_for(Py_ssize_t n_steps) noexcept nogil:
    return n_steps // 64 + 1


cdef inline bint has_bit(const uint64_t* words, Py_ssize_t place) noexcept nogil:
    return (words[place >> 6] >> (place & 63)) & 1


cdef inline uint64_t bits_below(Py_ssize_t place) noexcept nogil:
    """The bits of a place's word that come before it."""
    return (1ULL << (place & 63)) - 1


cdef inline int count_bits(uint64_t word) noexcept nogil:
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    return (((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56


cdef inline void set_bit(uint64_t* words, Py_ssize_t place) noexcept nogil:
    words[place >> 6] |= 1ULL << (place & 63)


cdef inline int count_set(const uint64_t* words, int first, int stop) noexcept nogil:
    """Among the bits first..stop-1."""
    cdef int word, count = count_bits(words[stop >> 6] & bits_below(stop))
    for word in range(first >> 6, stop >> 6):
        count += count_bits(words[word])
    return count - count_bits(words[first >> 6] & bits_below(first))
