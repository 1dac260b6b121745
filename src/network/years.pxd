from cpgen._native.layers cimport Layer


cdef bint may_be_weather(
    const Layer* layers, int n_layers, int length, double probability, double bar
) noexcept nogil
