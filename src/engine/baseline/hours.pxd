from cpgen._native.calendar cimport Calendar
from cpgen._native.polish cimport Table
from cpgen._native.record cimport Record
from cpgen._native.runtime cimport Control
from cpgen._native.source cimport Source


cdef int first_step_from(const Record* record, long long second) noexcept nogil
cdef void add_steps(
    const Record* record, const Source* source, long long second, int length, int count,
    double* totals, double* weights,
) noexcept nogil
cdef bint fit_if_it_pays(Table* table, int n_groups, double* effects) noexcept nogil
cdef void learn_hours(
    const Record* record, const Source* source, Calendar* calendar, Control* control
) noexcept nogil
