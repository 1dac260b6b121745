from libc.math cimport expm1

from cpgen._native.cells cimport Cells
from cpgen._native.kernels cimport Filter, Noise
from cpgen._native.spells cimport Spells

cdef enum:
    N_SWINGS = 16  # a filter's worth of powers for each of two memories
    INDEPENDENT = 16  # one more noise, with no swing and the variance that the steps give
    N_NOISES = 17


cdef struct Noises:  # the grid, on one set of cells
    Filter[2] filters
    double[2] memories  # in steps
    double[N_NOISES] log_priors  # less the price of fitting the variance
    double[N_NOISES] least_scales  # of that variance, over that of independent steps
    double[N_NOISES] most_scales
    double widest  # the most deviation of a swing
    double known  # the degrees of freedom behind the steps' own


cdef struct Posterior:  # of the noises, given one model
    double[N_NOISES] log_weights
    double[N_NOISES] scales
    double[N_NOISES] absorbed  # ln of how much less the shapes say than under white noise


cdef struct Dependence:  # the noise, averaged over its posterior
    double correlation  # between neighbouring steps
    double white  # how many times as much a cell's total varies as if its steps were independent
    double[2] powers  # what each swing adds to that in a long total
    double[2] memories
    double inflation  # all of it, for half the record
    double freedom  # behind that


cdef double power_of(int noise) noexcept nogil
cdef double many_years(double span, double year) noexcept nogil
cdef void set_noises(
    Noises* noises, const Cells* cells, const Spells* spells, double freedom, Noise noise,
    double year, bint is_pooled,
) noexcept nogil
cdef void charge_swings(Noises* noises, const Spells* spells, double price) noexcept nogil
cdef Dependence average_noise(
    const Noises* noises, const Posterior* posterior, double freedom, double length, double calm
) noexcept nogil


cdef inline double showing(double length, double memory) noexcept nogil:
    """The share of an AR(1) swing's power that a total of this length has."""
    return 1 + expm1(-length / memory) * memory / length


cdef inline double inflation_over(const Dependence* dependence, double length) noexcept nogil:
    return dependence.white + (
        dependence.powers[0] * showing(length, dependence.memories[0])
        + dependence.powers[1] * showing(length, dependence.memories[1])
    )
