from cpgen._native.record cimport Spikes
from cpgen._native.regression cimport Regression


cdef float select(float* values, int size, int rank) noexcept nogil
cdef void find_spikes(const Regression* fit, Spikes* spikes) noexcept nogil
