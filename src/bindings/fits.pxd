from cpgen._native.job cimport Job
from cpgen._native.runtime cimport Listener


cdef class Fit:
    cdef Job job
    cdef const double[::1] values
    cdef Listener listener
    cdef object callback

    cdef void hold(self, const double[::1] values)
    cdef void listen(self)
    cdef int open_every_step(self) except -1


cdef object to_array(const void* items, Py_ssize_t n_bytes, dtype)
