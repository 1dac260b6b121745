from cpgen._native.layers cimport Layer

cdef enum:
    MANY_YEARS = 12  # with fewer, a true step comes back in too many orders


cdef bint may_be_weather(
    const Layer* layers, int n_layers, int length, double probability, double bar
) noexcept nogil
