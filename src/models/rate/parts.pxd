from cpgen._native.baseline cimport BLOCK, Sheet
from cpgen._native.runtime cimport Control
from cpgen._native.waves cimport CHUNK

cdef enum:
    PART = BLOCK * CHUNK  # steps

# Goes through the steps first..stop-1, on a sheet of its own.
ctypedef void (*Reader)(void* context, Sheet* sheet, int first, int stop) noexcept nogil


cdef void read_in_parts(
    const Sheet* sheet, Reader reader, void* context, Control* control
) noexcept nogil


cdef inline int count_parts(int n_steps) noexcept nogil:
    return (n_steps - 1) // PART + 1
