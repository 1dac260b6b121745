from cpgen._native.bins cimport Bins
from cpgen._native.calendar cimport Calendar
from cpgen._native.noises cimport Dependence
from cpgen._native.record cimport Record
from cpgen._native.regression cimport Regression
from cpgen._native.runtime cimport Control
from cpgen._native.shapes cimport Shapes
from cpgen._native.source cimport Chunk, Source
from cpgen._native.terms cimport Choice


cdef struct View:  # one way to see a record: its events, its values, or their spread
    Chunk chunk
    const Record* record
    Control* control
    Source source
    Calendar calendar
    Bins bins
    Regression fit
    Choice kept  # terms that need not pay
    bint is_blank  # it has no events, or nothing else

    Shapes shapes  # the best model
    Shapes calls  # shapes that fell short of it
    Dependence dependence  # which presumes swings, to keep the search quiet
    Dependence impartial  # which does not, for what is carried forward
    double cell_length  # 0 if each step was one
    bint is_dense  # it has more changes than one set of cells can tell
    bint seeks_days  # that nobody named, for its calendar


cdef View* open_view(
    const Record* record, Source source, bint seeks_days, Control* control
) noexcept nogil
cdef void read_view(View* view) noexcept nogil
cdef double fit_baseline(View* view, bint is_first) noexcept nogil
cdef void close_view(View* view) noexcept nogil
