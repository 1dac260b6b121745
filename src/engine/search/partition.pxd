from cpgen._native.bins cimport Bins
from cpgen._native.runtime cimport Control, Ints


cdef struct Partition:  # of a record into flat stretches, as if its noise were white. All are steps
    Ints changes
    Ints hints  # places that came near to being changes


cdef double levelled_inflation(const Bins* bins) noexcept nogil
cdef double least_inflation(Bins* bins) noexcept nogil
cdef void find_partition(
    Bins* bins, double inflation, bint is_dense, Partition* found, Control* control
) noexcept nogil
cdef void keep_strongest(Bins* bins, Ints* changes, int count, Control* control) noexcept nogil
