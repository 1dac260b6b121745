from cpgen._native.network cimport Network


cdef void search_network(Network* network) noexcept nogil
