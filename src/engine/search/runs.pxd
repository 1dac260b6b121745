from cpgen._native.bins cimport Bins
from cpgen._native.score cimport Model


cdef double run_odds(Bins* bins, const Model* model, int j) noexcept nogil
