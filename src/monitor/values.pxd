from libc.stdint cimport int64_t

from cpgen._native.outlook cimport RECENT, Outlook


cdef struct Value:
    double position
    double value
    double predictor
    double residual  # its score less that; NaN until it is worked out


cdef struct Values:  # what a monitor of plain values knows beyond its windows
    double variance  # of a score; 0 until the first
    double run  # of outliers, up to the last value; negative if they are too low
    int size
    int last
    Value[RECENT] recent  # a ring


cdef struct Change:
    int64_t started
    double total  # of the steps since, as in a window
    double weight
    double ratio
    double z_squared


cdef double take_value(
    Values* values, const Outlook* outlook, Value own, double level, double weight, int64_t n_seen
) noexcept nogil
cdef void measure_values(
    const Values* values, const Outlook* outlook, double before, Change* change
) noexcept nogil
cdef void follow_change(Values* values, const Outlook* outlook, const Change* change) noexcept nogil
cdef double freedom_after(const Outlook* outlook, int64_t n_seen) noexcept nogil


cdef inline const Value* value_before(const Values* values, int back) noexcept nogil:
    return &values.recent[(values.last + RECENT - back) % RECENT]
