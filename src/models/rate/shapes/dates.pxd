from cpgen._native.judge cimport Judge
from cpgen._native.runtime cimport Control, Ints
from cpgen._native.shapes cimport Account


cdef void list_dates(
    const Account* account, int n_steps, bint ramps, Ints* dates, Control* control
) noexcept nogil
cdef void add_sharper_dates(Judge* judge, const Account* account, Ints* cuts) noexcept nogil
