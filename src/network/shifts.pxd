from cpgen._native.dates cimport Dating
from cpgen._native.grid cimport Grid
from cpgen._native.layers cimport Layer
from cpgen._native.runtime cimport Ints
from cpgen._native.shapes cimport Shape


cdef struct Shift:  # of some stations against their neighbours
    Shape shape
    Dating[2] datings  # of its start and of its end
    Ints rows
    double* ratios  # at its full height: of each station in one layer, and then in the other
    bint is_told  # or else it is part of a change of the whole network


cdef struct Steps:  # room for one station's steps at a time
    double* weather  # in each, by the stations that are not being measured
    double* expected
    double* observed  # for several together
    double* pooled  # what they expected


cdef struct Fit:  # of a shape at one station
    double level  # without the shape, over what was expected
    double ratio
    double variance  # of its logarithm, for Poisson counts


cdef void fill_heights(const Shape* shape, const Grid* grid, double* heights) noexcept nogil
cdef void fill_weather(const Layer* layer, const Ints* rows, Steps* steps) noexcept nogil
cdef void spread_expected(const Layer* layer, int row, Steps* steps) noexcept nogil
cdef Fit fit_shape(
    const Layer* layer, int row, const Shape* shape, const Steps* steps
) noexcept nogil
cdef void apply_ratio(
    Layer* layer, int row, const Shape* shape, double ratio, int power
) noexcept nogil
cdef void date_shift(const Layer* layer, Shift* shift, Steps* steps) noexcept nogil
