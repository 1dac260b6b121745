from cpgen._native.network cimport Network
from cpgen._native.runtime cimport Ints
from cpgen._native.shapes cimport Shape
from cpgen._native.shifts cimport Shift


cdef struct Size:  # of a finding at one station, or at all of its stations
    double ratio
    double events_with  # the ratio is known as well as from so many independent events
    double events_without
    double observed
    double expected
    double level  # that was expected, a step
    double difference  # from that
    double move  # the log ratio of the layer's amounts
    double variance  # of that
    double freedom


cdef void add_up_network(
    const Network* network, int which, double* amounts, double* sizes, double* usual
) noexcept nogil
cdef double unit_of(const Network* network) noexcept nogil
cdef void measure_shift(Network* network, Shift* shift, Size* sizes) noexcept nogil
cdef int measure_shared(
    Network* network, const Shape* shape, int until, double ratio, double doubt, Ints* rows,
    Size* sizes,
) noexcept nogil
cdef void fill_picture(Network* network, double* out) noexcept nogil
