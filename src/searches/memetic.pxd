from libc.stdint cimport uint64_t

from cpgen._core cimport Odds, Population
from cpgen._native.memo cimport Memo
from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints


cdef struct Memetic:  # what the search has learnt about the series
    const Problem* problem  # NULL while closed
    Ints peaks  # likely changes
    Memo zooms  # proposals, by span
    Memo scanned  # spans that have had a full scan
    Memo dead_ends  # chromosomes that local steps cannot improve
    Ints sketch  # the best subset of the peaks, improved
    Ints rival  # the same under a lighter penalty
    Py_ssize_t n_bursts
    bint has_news  # the bank has grown since the elite was offered it
    bint rivalry  # whether other answers come near enough for children to be worth improving
    Ints bank  # nodes that the elite is offered: peaks, and what seeds and full scans proposed


cdef void open_memetic(Memetic* search, const Problem* problem) noexcept nogil
cdef void close_memetic(Memetic* search) noexcept nogil
cdef void breed_memetic(
    Memetic* search, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil
