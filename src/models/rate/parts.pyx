"""A pass over all steps, in parts that threads may share. Their number moves no part's ends."""

from cpgen._native.baseline cimport WORKING_COLUMNS, set_working_columns
from cpgen._native.kernels cimport WIDTH
from cpgen._native.runtime cimport parallel_for

cdef double STEP_SECONDS = 5e-9


cdef struct Pass:
    const Sheet* sheet
    Reader reader
    void* context


cdef void read_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef const Pass* job = <const Pass*>context
    cdef double[WORKING_COLUMNS * CHUNK + WIDTH] room
    cdef Sheet sheet = job.sheet[0]
    cdef int first = <int>part * PART
    set_working_columns(&sheet, <double*>((<size_t>&room[0] | 63) + 1))  # on a cache line
    job.reader(job.context, &sheet, first, min(first + PART, sheet.record.n_steps))


cdef void read_in_parts(
    const Sheet* sheet, Reader reader, void* context, Control* control
) noexcept nogil:
    cdef Pass job = Pass(sheet, reader, context)
    cdef int n_steps = sheet.record.n_steps
    parallel_for(read_part, &job, count_parts(n_steps), STEP_SECONDS * n_steps, control)
