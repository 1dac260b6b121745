# SplitMix64 streams. Each piece of work derives its own from the seed and its place in the
# search, so that no result depends on which thread ran it.

from libc.stdint cimport uint64_t


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t substream(uint64_t seed, uint64_t label) noexcept nogil:
    return scramble(scramble(seed + 0x9E3779B97F4A7C15ULL) + label)


cdef inline double uniform(uint64_t* stream) noexcept nogil:
    """A draw from [0, 1)."""
    stream[0] += 0x9E3779B97F4A7C15ULL
    return <long long>(scramble(stream[0]) >> 11) / 9007199254740992.0


cdef inline int below(uint64_t* stream, Py_ssize_t limit) noexcept nogil:
    """A draw from 0..limit-1."""
    return <int>(uniform(stream) * limit)
