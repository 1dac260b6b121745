from libc.stdint cimport uint64_t

from cpgen._core cimport Odds, Population
from cpgen._native.memo cimport Memo
from cpgen._native.problem cimport Problem
from cpgen._native.runtime cimport Ints
from cpgen._native.peaks cimport MAX_SCALES


cdef struct Memetic:  # what the search has learnt about the series
    const Problem* problem
    Ints[MAX_SCALES] peaks  # likely changes at each scale
    int n_scales
    Memo zooms  # proposals, by span
    Memo scanned  # spans that have had a full scan
    Memo dead_ends  # chromosomes that local steps cannot improve
    Ints bank  # nodes that the elite is offered: peaks, and what seeds and full scans proposed


cdef void open_memetic(Memetic* search, const Problem* problem) noexcept nogil
cdef void close_memetic(Memetic* search) noexcept nogil
cdef void breed_memetic(
    Memetic* search, const Population* parents, const Odds* odds, uint64_t seed,
    Population* children,
) noexcept nogil
cdef void pilot(const Problem* problem, Ints* genes, bint fresh) noexcept nogil
