from cpgen._native.calendar cimport Calendar
from cpgen._native.record cimport Record
from cpgen._native.runtime cimport Control
from cpgen._native.source cimport Source


cdef void learn_days(
    const Record* record, const Source* source, bint seeks, Calendar* calendar, Control* control
) noexcept nogil
