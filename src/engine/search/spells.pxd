from cpgen._native.bins cimport Bins
from cpgen._native.runtime cimport Ints


cdef struct Spells:  # what neighbouring steps say of the noise
    double correlation
    double chance  # that they are alike
    double freedom  # behind the variance of a step


cdef Spells measure_spells(Bins* bins, const Ints* changes) noexcept nogil
