from cpgen._native.bins cimport Bins
from cpgen._native.runtime cimport Control


cdef void measure_spread(Bins* bins, Control* control) noexcept nogil
cdef void mark_spikes(Bins* bins) noexcept nogil
