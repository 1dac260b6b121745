"""Chooses the vector kernels at run time, so that one wheel suits every processor."""

import os


cdef extern from "kernels/dispatch.h":
    int supported_kernels(const Kernels** found)

cdef const Kernels* supported[3]
cdef int n_supported = supported_kernels(supported)
cdef int active = n_supported - 1


cdef const Kernels* kernels() noexcept nogil:
    return supported[active]


def available():
    """The instruction sets that this processor runs, slowest first."""
    return [supported[i].name.decode() for i in range(n_supported)]


def current():
    return available()[active]


def select(name):
    global active
    if name not in available():
        raise ValueError(f"CPGEN_SIMD must be one of {available()} here, not {name!r}")
    active = available().index(name)


select(os.environ.get("CPGEN_SIMD") or current())


def survey(const double[::1] values):
    """The lowest and the highest value, and how many are not NaN."""
    cdef double[3] found
    if values.shape[0] < WORTH_THE_GIL:
        kernels().survey(&values[0], values.shape[0], found)
    else:
        with nogil:
            kernels().survey(&values[0], values.shape[0], found)
    return found[0], found[1], <Py_ssize_t>found[2]


def has_fractions(const double[::1] values):
    """Of values that are NaN, or from 0 to 2**51."""
    cdef int found
    kernels().any_fraction(&values[0], values.shape[0], &found)
    return found != 0


def climb(const double[::1] values, const double[::1] cuts, uint8_t[::1] rungs):
    """Fill in how many of the cuts each value lies above; one more than all of them for NaN."""
    kernels().climb(&values[0], values.shape[0], &cuts[0], <int>cuts.shape[0], &rungs[0])


def running_medians(const double[::1] values, double[::1] medians):
    """Fill in that of each window of finite values, which is as wide as leaves so many."""
    cdef Py_ssize_t width = values.shape[0] - medians.shape[0] + 1
    if not 0 < width <= MAX_MEDIAN_WIDTH:
        raise ValueError(f"a running median takes 1 to {MAX_MEDIAN_WIDTH} values, not {width}")
    kernels().running_medians(&values[0], medians.shape[0], <int>width, &medians[0])
