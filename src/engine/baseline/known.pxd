from cpgen._native.calendar cimport Calendar
from cpgen._native.record cimport Record
from cpgen._native.runtime cimport Control
from cpgen._native.source cimport Chunk, Source


cdef void fill_known(
    const Record* record, Source* source, const Calendar* calendar, Control* control
) noexcept nogil
cdef void set_known(
    const Record* record, bint seeks_days, Source* source, Chunk* chunk, Calendar* calendar,
    Control* control,
) noexcept nogil
