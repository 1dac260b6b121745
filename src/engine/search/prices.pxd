from cpgen._native.cells cimport Cells
from cpgen._native.noises cimport Noises
from cpgen._native.shapes cimport Shape


cdef struct Pricing:
    const Cells* cells
    int n_steps  # of the whole record
    bint is_whole  # whether the cells cover that
    bint may_slope  # whether a trend is one of the shapes
    double first_price  # of a first shape
    double extra_price  # of every shape that is found here
    double year  # in steps; 0 if that is unknown

    double white  # the variance of a step, on the cells' scale, under the noise in hand
    double power
    double memory


cdef void set_noise(Pricing* pricing, const Noises* noises, int noise, double scale) noexcept nogil
cdef double set_price(
    const Pricing* pricing, Shape* shape, bint is_sloped, int n_others
) noexcept nogil
cdef double count_price(const Pricing* pricing, int n_others) noexcept nogil
